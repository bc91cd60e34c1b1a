"""Layers with injection and catalysis against Mills's tables, SciPy, limits and conservation."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.integrate import simpson

import jaxheat as jh
from jaxheat.numerics.constants import GAS_CONSTANT
from validation import binary_peer, blockage, film
from validation.checks import Check, worst, worst_relative

# Mills §7.2, model-transcribed: −f_w, the total and the conducted flux, and K_w. His row for 0.25
# is left out, since its K_w disagrees with its own two fluxes.
HYDROGEN = np.array(
    [
        [0.00, 0.6509, 0.6509, 0.0],
        [0.05, 0.5773, 0.6403, 0.0459],
        [0.10, 0.4534, 0.5699, 0.1171],
        [0.15, 0.3302, 0.4841, 0.2231],
        [0.20, 0.2295, 0.3969, 0.3661],
        [0.30, 0.1219, 0.2398, 0.7021],
        [0.35, 0.0994, 0.1761, 0.8341],
        [0.40, 0.0812, 0.1237, 0.9195],
        [0.45, 0.0625, 0.0831, 0.9653],
        [0.50, 0.0444, 0.0533, 0.9866],
    ]
)
SPREAD: dict[str, Any] = {
    "injectant": np.array(["H2", "H2", "He", "H", "CO2", "Xe", "CH4", "air"]),
    "beta": np.array([0.5, 1.0, 0.0, 0.5, 0.25, 0.5, 0.0, -0.1]),
    "wall_to_total_temperature": np.array([0.5, 0.9, 0.5, 0.1, 0.3, 0.1, 0.9, 0.5]),
    "wall_stream_function": -np.array([0.5, 0.3, 0.1, 0.2, 0.6, 1.2, 0.3, 0.1]),
    "dissipation": np.array([0.0, 0.0, 0.9, 0.0, 0.5, 0.0, 0.5, 0.0]),
}
_AIR = jh.RigidSphereGas.of("air")
_ENTRY: dict[str, Any] = {
    "velocity": 7e3,
    "density": 3e-4,
    "temperature": 230.0,
    "nose_radius": 0.5,
}


def _spread(**options: Any) -> jh.BinarySolution:
    given = SPREAD | options
    return jh.binary_layer(_AIR, jh.RigidSphereGas.of(given.pop("injectant")), **given)


def _wall(layer: jh.BinarySolution) -> Array:
    return jnp.stack([layer.wall_shear, layer.wall_heat_flux, layer.wall_mass_fraction], axis=-1)


def worked_examples() -> Iterator[Check]:
    wet = jh.constant_property_layer(
        prandtl=0.85, schmidt=0.56, driving_force=np.array([0.0, 1.09])
    )
    ours = wet.mass_stanton[1] / wet.mass_stanton[0], wet.wall_stream_function[1]
    yield Check(
        "Example 8.1: C_M/C_M0 0.549 and f(0) −0.4080", worst_relative(ours, [0.549, -0.4080]), 1e-3
    )
    helium = jh.Blockage()(
        molar_mass=4 / 29 * 0.028965, specific_heat=2.5 * GAS_CONSTANT / (4 / 29 * 0.028965)
    )
    ours = helium.heat, helium.ratios(heat=46.80 / 120)[2]
    yield Check(
        "Example 8.2: a_H 2.133 and C_H/C_H0 0.6411", worst_relative(ours, [2.133, 0.6411]), 1e-3
    )
    angles = np.radians([0, 27.73, 40.33, 50.11, 58.22, 65.20, 71.31, 76.74, 81.60, 86.00, 90])
    error = np.abs(jh.cone_flow(angles).exponent - np.linspace(0, 1, 11)).max()
    yield Check("Cone flow against the table of §8.2, with 76.74° for 76.84°", float(error), 5e-4)


def hydrogen_table() -> Iterator[Check]:
    air, hydrogen = (
        jh.RigidSphereGas(molar_mass=mass, specific_heat=3.5 * GAS_CONSTANT / mass, diameter=size)
        for mass, size in ((0.02897, 3.617e-10), (0.002016, 2.915e-10))
    )
    blowing, total, conducted, fraction = HYDROGEN.T
    layer = jh.binary_layer(
        air, hydrogen, beta=0.5, wall_to_total_temperature=0.1, wall_stream_function=-blowing
    )
    yield Check(
        "§7.2 hydrogen table: conducted flux",
        worst_relative(layer.wall_heat_flux, conducted),
        0.015,
    )
    yield Check(
        "§7.2 hydrogen table: total flux", worst_relative(layer.wall_energy_flux, total), 0.015
    )
    error = float(np.abs(layer.wall_mass_fraction - fraction).max())
    yield Check("§7.2 hydrogen table: wall mass fraction", error, 0.002)


def against_scipy_and_finer_grids() -> Iterator[Check]:
    cases = [dict(zip(SPREAD, row, strict=True)) for row in zip(*SPREAD.values(), strict=True)]
    theirs = [
        binary_peer.solve(_AIR, jh.RigidSphereGas.of(case.pop("injectant")), **case)
        for case in cases
    ]
    usual, finer = _spread(), _spread(intervals=96)
    # One of these heat fluxes is passing through zero, so small values are judged against 0.1.
    errors = [
        np.max(np.abs(_wall(x) - np.array(theirs)) / np.maximum(np.abs(theirs), 0.1))
        for x in (usual, finer)
    ]
    yield Check("Eight binary layers against solve_bvp", float(errors[0]), 1e-3)
    yield Check("The same with 96 intervals", float(errors[1]), 1e-4)

    # Integrated across the layer, 8.5-2 and 8.5-3 say that what crosses the wall flows on in it.
    gases, blowing = (
        jh.RigidSphereGas.of(SPREAD["injectant"][:, None]),
        -SPREAD["wall_stream_function"],
    )
    u, fraction, eta = map(np.asarray, (finer.velocity, finer.mass_fraction, finer.eta))
    error = worst_relative(simpson(u * fraction, x=eta), blowing)
    yield Check("Conservation of the injectant, from the profiles", error, 2e-3)
    capacity = 1 + fraction * (gases.specific_heat / _AIR.specific_heat - 1)
    deficit = 1 - capacity * np.asarray(finer.temperature) - SPREAD["dissipation"][:, None] * u**2
    error = np.abs(simpson(u * deficit, x=eta) - finer.wall_energy_flux - blowing * deficit[:, 0])
    yield Check(
        "Conservation of energy, over the flux with no blowing",
        worst(error / _spread(wall_stream_function=0.0).conductive_stanton),
        5e-3,
    )


def real_gases() -> Iterator[Check]:
    """The solver in `stagnation_heating`, against two routes that share none of its properties."""
    air, shares = jh.Gas("air"), np.array([0.1, 0.3, 0.6, 1.0])
    warm: dict[str, Any] = _ENTRY | {"velocity": 1400.0, "density": 0.05, "wall_temperature": 350.0}
    plain = jh.stagnation_heating(air, **warm)
    edge = jh.equilibrium(air, pressure=plain.pressure, temperature=plain.edge_temperature)
    unit = np.sqrt(2 * edge.density * jh.transport(edge).viscosity * plain.velocity_gradient)
    for name in ("air", "He", "CO2"):
        rate = shares * plain.conductance
        blown = jh.stagnation_heating(air, **warm, injection=jh.Injection(jh.Gas(name), rate))
        layer = jh.binary_layer(
            air,
            jh.Gas(name),
            beta=0.5,
            wall_to_total_temperature=350.0 / plain.edge_temperature,
            wall_stream_function=-np.r_[0, rate] / unit,
            total_temperature=plain.edge_temperature,
        )
        error = np.abs(
            blown.heat_flux / plain.heat_flux - layer.wall_heat_flux[1:] / layer.wall_heat_flux[0]
        )
        yield Check(
            f"{name} at 1,200 K: q/q0 by Injection, less by binary_layer",
            float(error.max()),
            0.02,
            known_miss=0.0204 if name == "He" else None,
        )
    yield Check(
        "binary_layer with no blowing against BoundaryLayer",
        worst_relative(layer.conductive_stanton[0] * unit, plain.conductance),
        1e-3,
    )

    walls = np.array([400.0, 800.0, 1500.0, 2000.0])
    cooled: Any = jh.stagnation_heating(
        air, **_ENTRY, wall_temperature=walls, injection=jh.Transpiration(jh.Gas("He"))
    )
    blown = jh.stagnation_heating(
        air,
        **_ENTRY,
        wall_temperature=walls,
        injection=jh.Injection(jh.Gas("He"), cooled.injection_rate),
    )
    carried = cooled.injection_rate * 2.5 * GAS_CONSTANT / 4.002602e-3 * (walls - 300)
    yield Check(
        "Transpiration: the flux at its rate, against what helium carries off",
        worst_relative(blown.heat_flux, carried),
        1e-3,
    )


def catalysis() -> Iterator[Check]:
    air = jh.Gas("air")
    stream: dict[str, Any] = {
        "velocity": np.array([3e3, 4e3, 5e3, 6e3, 6.9e3])[:, None, None],
        "density": np.array([3e-4, 7e-3, 0.1])[:, None],
        "temperature": 230.0,
        "nose_radius": 0.3,
        "wall_temperature": np.array([300.0, 1500.0]),
    }
    full, theirs, none = (
        jh.stagnation_heating(air, **stream, method=method)
        for method in (
            jh.FrozenBoundaryLayer(),
            jh.FayRiddell(frozen=True),
            jh.FrozenBoundaryLayer(recombination=0.0),
        )
    )
    yield Check(
        "A fully catalytic wall against frozen Fay-Riddell, 3 to 6.9 km/s",
        worst_relative(full.heat_flux, theirs.heat_flux),
        0.1,
    )
    edge = jh.equilibrium(air, pressure=full.pressure, enthalpy=full.total_enthalpy)
    cooled = jh.frozen(
        jh.Gas({name: edge.mole_fraction(name) for name in air.species}),
        pressure=full.pressure,
        temperature=full.wall_temperature,
    )
    sensible = (full.total_enthalpy - cooled.enthalpy) / (full.total_enthalpy - full.wall_enthalpy)
    # An inert wall gets the sensible heat alone. A catalytic one also gets the heat of
    # recombination, times Le^0.63 with Fay and Riddell's Le = 1.4, so their 10 % applies.
    yield Check(
        "An inert wall against Goulard's share of the heat",
        worst_relative(
            none.heat_flux / full.heat_flux, sensible / (sensible + 1.4**0.63 * (1 - sensible))
        ),
        0.1,
    )


def _derivative_errors(function: Any, count: int) -> float:
    ones, step = np.ones(count), 1e-4
    differences = np.array(
        [function(ones + h) - function(ones - h) for h in step * np.eye(count)]
    ) / (2 * step)
    return float(
        np.max(
            np.abs(jax.jit(jax.grad(function))(ones) - differences)
            / np.maximum(np.abs(differences), 0.01)
        )
    )


def gradients() -> Iterator[Check]:
    air, helium = jh.Gas("air"), jh.Gas("He")

    def layer(x: Any) -> Array:
        gas = jh.RigidSphereGas(
            molar_mass=0.004 * x[0], specific_heat=5193 * x[1], diameter=2.5e-10 * x[2]
        )
        conditions = {
            "beta": 0.5 * x[3],
            "wall_to_total_temperature": 0.3 * x[4],
            "dissipation": 0.5 * x[5],
        }
        return jnp.log(
            _wall(jh.binary_layer(_AIR, gas, **conditions, wall_stream_function=-0.3 * x[6]))
        ).sum()

    def nose(x: Any, **options: Any) -> Array:
        stream = _ENTRY | {
            "velocity": 7e3 * x[0],
            "density": 3e-4 * x[1],
            "wall_temperature": 900 * x[2],
        }
        return jnp.log(jh.stagnation_heating(air, **stream, **options).heat_flux)

    for name, function, count in (
        ("binary_layer", layer, 7),
        ("Injection", lambda x: nose(x, injection=jh.Injection(helium, 0.03 * x[3])), 4),
        (
            "catalysis",
            lambda x: nose(x, method=jh.FrozenBoundaryLayer(recombination=0.01 * x[3])),
            4,
        ),
    ):
        yield Check(
            f"Gradient of {name} against finite differences",
            _derivative_errors(function, count),
            1e-4,
        )


CASES = (
    *film.CASES,
    worked_examples,
    hydrogen_table,
    against_scipy_and_finer_grids,
    *blockage.CASES,
    real_gases,
    catalysis,
    gradients,
)
REFERENCE_CASES = ()
