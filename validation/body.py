"""Heating along bodies against exact solutions, friction laws, simulations and measurements."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import linprog

import jaxheat as jh
from jaxheat import correlations
from validation.checks import Check, interpolate, read_columns, worst, worst_relative

_INCH, _BTU_FLUX, _PSI = 0.0254, 11356.53, 6894.757
_AIR, _PERFECT, _PLATE = jh.Gas("air"), jh.PerfectGas(), jh.FlatPlate(length=1.0)

# A slow stream over a wall at its own temperature has constant properties.
SPEED, VISCOSITY, TEMPERATURE = 1.0, 1.716e-5, 273.15
SLOW: dict[str, Any] = {"temperature": TEMPERATURE, "wall_temperature": TEMPERATURE}

# Hartree's f''(0) by β.
FALKNER_SKAN = {0.0: 0.469600, 0.5: 0.927680, 1.0: 1.232588, -0.1: 0.319270}


def slow_layer(velocity: Any, *, length: Any = 1.0, **options: Any) -> jh.BodyHeating:
    """A laminar layer under the edge velocity that this function of arc length gives."""
    rows = np.geomspace(1e-6, np.max(length), 3000)
    edge = jh.EdgeConditions(arc_length=rows, velocity=velocity(rows))
    plate = jh.FlatPlate(length=length)
    return jh.body_heating(
        _PERFECT, plate, velocity=SPEED, density=1.0, edge=edge, **SLOW, **options
    )


def falkner_skan_error(beta: float) -> float:
    layer = slow_layer(lambda s: SPEED * s ** (beta / (2 - beta)))
    scale = np.sqrt(VISCOSITY * layer.edge_velocity**3 / ((2 - beta) * layer.arc_length))
    return worst_relative(layer.wall_shear / scale, FALKNER_SKAN[beta])


def exact_solutions() -> Iterator[Check]:
    for beta in FALKNER_SKAN:
        yield Check(f"Falkner-Skan wall shear, β = {beta:g}", falkner_skan_error(beta), 2e-3)
    place = slow_layer(lambda s: SPEED * (1 - s), length=0.13).separation
    yield Check("Howarth's retarded flow separates at 0.1198", worst_relative(place, 0.1198), 0.02)


def _order(values: Any) -> float:
    coarse, middle, fine = values
    return float(np.log2((coarse - middle) / (middle - fine)))


def order_along_the_layer() -> float:
    # Stations go as the square of their number, so a plate four times as long doubles the step.
    layers = slow_layer(lambda s: SPEED * (1 + s / (1 + s)), length=np.array([16.0, 4.0, 1.0]))
    return _order(layers.wall_shear[np.arange(3), np.array([19, 39, 79])])


def _shortfall(direction: str, order: float) -> Check:
    name = f"order of convergence {direction} the layer, {order:.2f}, short of 2"
    return Check(name, float(np.maximum(2 - order, 0)), 0.1)


def convergence() -> Iterator[Check]:
    yield _shortfall("along", order_along_the_layer())
    methods = (jh.MarchingLayer(intervals=count) for count in (24, 48, 96))
    shears = [slow_layer(lambda s: SPEED * (1 + s), method=m).wall_shear[-1] for m in methods]
    yield _shortfall("across", _order(shears))


def integral_errors(layer: jh.BodyHeating) -> tuple[float, float]:
    """What the momentum and energy integrals of a body of revolution leave over at its end."""
    s, r, u = layer.arc_length, layer.radius, layer.edge_velocity
    flux = r * layer.edge_density * u
    drag = np.trapezoid(r * layer.wall_shear, s)
    pushed = np.trapezoid(flux * layer.displacement_thickness, u)
    momentum = (flux * u * layer.momentum_thickness)[-1] + pushed
    heat = cumulative_trapezoid(r * layer.heat_flux, s)[-1]
    return worst_relative(momentum, drag), worst_relative((r * layer.enthalpy_deficit)[-1], heat)


def integral_balances() -> Iterator[Check]:
    cone = jh.SphereCone(nose_radius=0.05, half_angle=0.25, length=0.6)
    flight: dict[str, Any] = {"velocity": 6e3, "density": 0.05, "temperature": 220.0}
    for name, transition in (("laminar", None), ("turbulent", 0.1)):
        layer = jh.body_heating(
            _AIR,
            cone,
            **flight,
            wall_temperature=1e3,
            transition=transition,
            entropy_swallowing=False,
        )
        for kind, error in zip(("momentum", "energy"), integral_errors(layer), strict=True):
            yield Check(f"{kind} integral of a {name} sphere-cone at 6 km/s", error, 5e-3)
    nose = jh.stagnation_heating(_AIR, **flight, nose_radius=0.05, wall_temperature=1e3)
    error = worst_relative(layer.heat_flux[0], nose.heat_flux)
    yield Check("its first station against stagnation_heating", error, 0.01)


def turbulent_plate(reynolds: Any, gas: Any = _PERFECT, **options: Any) -> tuple[Any, Any, Any]:
    """A slow layer that is turbulent from its start and ends at this Re_x, with c_f and St."""
    speed, density = 20.0, np.asarray(reynolds) * VISCOSITY / 20.0
    layer = jh.body_heating(
        gas,
        _PLATE,
        velocity=speed,
        density=density,
        temperature=TEMPERATURE,
        wall_temperature=0.9 * TEMPERATURE if "injection" in options else TEMPERATURE,
        transition=0.0,
        **options,
    )
    flux = density[..., None] * speed
    return layer, 2 * layer.wall_shear / (flux * speed), layer.heat_flux / flux


def blown_plates() -> Iterator[Check]:
    reynolds, shares = 3e6, np.array([0.0, 0.2, 0.4, 0.7, 1.0])
    for name, greatest in (("air", 4e-3), ("He", 1e-3)):
        coolant, fraction = jh.Gas(name), greatest * shares
        injection = jh.Injection(coolant, fraction * reynolds * VISCOSITY)
        layer, friction, stanton = turbulent_plate(reynolds, _AIR, injection=injection)
        if name == "air":
            level = layer.momentum_reynolds[0, -1]
            pairs = zip(layer.momentum_reynolds, friction, strict=True)
            same = np.array([interpolate(level, *pair) for pair in pairs])
            law = correlations.blown_friction_ratio(blowing=2 * fraction / same[0])
            error = float(np.max(np.abs(same / same[0] - law)))
            yield Check("blown plate, c_f/c_f0 at equal Re_θ less eq. 9.3-25", error, 0.1)
        factors = correlations.turbulent_blowing_factors(
            molar_mass_ratio=_AIR.molar_mass / coolant.molar_mass
        )
        cooling = 1004.5 * 0.1 * TEMPERATURE
        for symbol, own, factor in (
            ("c_f", friction[:, -1] / 2, factors.friction),
            ("St", stanton[:, -1] / cooling, factors.heat),
        ):
            law = correlations.blown_friction_ratio(blowing=fraction / own[0], factor=factor)
            error = float(np.max(np.abs(own / own[0] - law)))
            yield Check(f"{name} blown into air, {symbol}/{symbol}0 less Table 9.2", error, 0.1)


def rough_plates() -> Iterator[Check]:
    height = np.array([1e-4, 3e-4, 1e-3])
    method = jh.MarchingLayer(roughness=jh.Roughness(height=height))
    layer, friction, _ = turbulent_plate(1e8, method=method)
    law = correlations.fully_rough_friction(relative_thickness=layer.thickness[:, -1] / height)
    error = worst_relative(friction[:, -1], law)
    yield Check("fully rough plate against Nikuradse's law, eq. 9.3-30", error, 0.1)
    error = worst_relative(friction[:, -1], (2.87 - 1.58 * np.log10(height)) ** -2.5)
    yield Check("the same against Prandtl and Schlichting's formula", error, None)


GRADIENT_POINT = np.array([0.05, 0.2, 0.15, 0.41, 26.0])


def heat_rate(numbers: Any, stations: int = 100) -> Any:
    """∫q r ds on a sphere-cone, for its nose, angle, transition and two turbulence constants."""
    nose, angle, transition, karman, damping = (numbers[..., k] for k in range(5))
    layer = jh.body_heating(
        _AIR,
        jh.SphereCone(nose_radius=nose, half_angle=angle, length=0.6),
        velocity=5e3,
        density=0.05,
        temperature=220.0,
        wall_temperature=jh.RadiativeEquilibrium(),
        transition=transition,
        method=jh.MarchingLayer(turbulence=jh.MixingLength(karman=karman, damping_length=damping)),
        stations=stations,
    )
    return jax.numpy.trapezoid(layer.heat_flux * layer.radius, layer.arc_length)


def differenced_gradient(step: float = 1e-4) -> np.ndarray:
    shifts = step * np.diag(GRADIENT_POINT)
    ahead, behind = heat_rate(GRADIENT_POINT + np.stack([shifts, -shifts]))
    return np.asarray(ahead - behind) / (2 * step * GRADIENT_POINT)


def gradients() -> Iterator[Check]:
    names = "nose radius", "half angle", "transition", "κ", "damping length"
    exact = jax.jit(jax.grad(heat_rate))(GRADIENT_POINT)
    for name, ours, differenced in zip(names, exact, differenced_gradient(), strict=True):
        error = worst_relative(ours, differenced)
        yield Check(f"gradient by {name} against finite differences", error, 0.01)


def straight_line_error(x: np.ndarray, y: np.ndarray) -> float:
    """The worst error of the straight line that has the smallest such error."""
    line, ones = np.vander(x, 2), np.ones((len(x), 1))
    # The unknowns are the slope, the intercept and a bound on the error, which is minimised.
    sides = np.block([[line, -ones], [-line, -ones]])
    return float(linprog([0, 0, 1], A_ub=sides, b_ub=np.r_[y, -y], bounds=(None, None)).fun)


def hemisphere(reference: Path) -> Iterator[Check]:
    folder = reference / "blunt_body"
    # Most of the measurements were made behind a Mach 12 shock running into 1 cm of mercury.
    speed = 12 * 344.3
    shock = jh.equilibrium_shock(_AIR, velocity=speed, density=0.01574, temperature=295.0)
    layer = jh.body_heating(
        _AIR,
        jh.Sphere(diameter=0.02),
        velocity=speed - shock.velocity,
        density=shock.downstream.density,
        temperature=shock.downstream.temperature,
        wall_temperature=300.0,
    )
    # Rounding keeps the last station at 90°.
    stations = np.degrees(np.asarray(layer.arc_length) / 0.01).round(9)
    ratio = layer.heat_flux / layer.heat_flux[0]

    # Their curve was read off a plot, which is good to about 2 % of the stagnation flux. Its
    # first row is 1 by definition.
    (angles, theory), allowed = np.loadtxt(folder / "kemp_theory.dat")[1:].T, 0.02
    error = worst(interpolate(angles, stations, ratio) - theory)
    yield Check("hemisphere, q/q0 less the theory of Kemp et al.", error, allowed)
    # No straight line may pass that check.
    line = straight_line_error(angles, theory)
    yield Check(f"  that limit over the {line:.3f} of the best straight line", allowed / line, 1.0)

    # The measurements scatter too much to tell the curve from a straight line.
    gauges, measured = np.loadtxt(folder / "kemp_experiment.dat").T
    for whose, curve in (("ours", (stations, ratio)), ("their theory", (angles, theory))):
        errors = measured / interpolate(gauges, *curve) - 1
        label = f"  their measurements over {whose}, less 1, scatter {errors.std():.2f}: mean"
        yield Check(label, float(errors.mean()), None)

    table = read_columns(folder / "vandyke_gordon_sphere_standoff.csv")
    fast = table["Mach"] >= 4
    velocity = table["Mach"][fast] * np.sqrt(1.4 * 287.05 * TEMPERATURE)
    sphere = jh.body_heating(
        _PERFECT, jh.Sphere(diameter=2.0), velocity=velocity, density=0.1, **SLOW
    )
    error = worst_relative(np.asarray(sphere.shock_standoff), table["standoff_over_R"][fast])
    yield Check("stand-off against Van Dyke and Gordon, Mach 4 and above", error, 0.1)


def low_speed_friction(reference: Path) -> Iterator[Check]:
    folder = reference / "turbulent"
    layer, friction, _ = turbulent_plate(2e7)
    path = folder / "schultz_grunow_1940_wall_shear_stresses.csv"
    decades, measured = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T
    ours = interpolate(10**decades, 2e7 * layer.arc_length, friction)
    yield Check("c_f against Schultz-Grunow", worst_relative(ours, 10 ** (measured - 10)), 0.05)
    reynolds, law = np.loadtxt(folder / "tmr_cf_K-S.dat", skiprows=3).T
    error = worst_relative(interpolate(reynolds[2:], layer.momentum_reynolds, friction), law[2:])
    yield Check("c_f against Kármán-Schoenherr, Re_θ from 600", error, 0.05)


def _simulated(path: Path) -> dict[str, float]:
    """The conditions and wall values in the header of a simulation."""
    lines = [line[1:].split() for line in path.read_text("utf-8").splitlines()[:40]]
    starts = [
        k
        for k, words in enumerate(lines)
        if words[:2] in (["Minf", "Uinf(m/s)"], ["x_a/delta_i", "Retheta"])
    ]
    pairs = (pair for k in starts for pair in zip(lines[k], lines[k + 1], strict=True))
    return {name.partition("(")[0]: float(value) for name, value in pairs}


def simulations(reference: Path) -> Iterator[Check]:
    for name in ("M2p5", "M6Tw025", "M6Tw076"):
        case = _simulated(reference / "turbulent" / f"dns_zhang2018_{name}_Stat.dat")
        layer = jh.body_heating(
            _PERFECT,
            jh.FlatPlate(length=2 * case["theta"]),  # millimetres as metres, so 2000 θ
            velocity=case["Uinf"],
            density=case["rhoinf"],
            temperature=case["Tinf"],
            wall_temperature=case["Tw"],
            transition=0.0,
        )
        shear, heat = (
            interpolate(case["Retheta"], layer.momentum_reynolds, values)
            for values in (layer.wall_shear, layer.heat_flux)
        )
        flux = case["rhoinf"] * case["Tinf"] / case["Tw"] * case["utau"]
        yield Check(f"DNS {name}, wall shear", worst_relative(shear, flux * case["utau"]), 0.08)
        if case["-B_q"]:
            # B_q is given to two decimals, whose rounding matters on a barely cooled wall.
            error = worst_relative(heat, case["-B_q"] * flux * 1004.5 * case["Tw"])
            yield Check(f"DNS {name}, heat flux", error, max(0.1, 0.005 / case["-B_q"]))


def _tunnel_run(reference: Path, run: int, body: jh.Body | None, onset: float) -> jh.BodyHeating:
    """`onset` is the distance in inches at which the measured heating starts to rise."""
    table = read_columns(reference / "turbulent" / "holden_conditions.csv")
    row = {name: column[table["run"] == run][0] for name, column in table.items()}
    nose = row["nose_radius_mm"] / 1e3
    return jh.body_heating(
        _AIR,
        body or jh.SphereCone(nose_radius=nose, half_angle=np.radians(7), length=44 * _INCH),
        velocity=row["U_m_s"],
        density=row["rho_kg_m3"],
        temperature=row["T_K"],
        wall_temperature=float(row["Tw_R"] or 540) / 1.8,
        transition=onset * _INCH,
    )


def _against(layer: jh.BodyHeating, values: Any, inches: Any, measured: Any) -> np.ndarray:
    return interpolate(inches * _INCH, layer.axial_distance, values) / measured - 1


def hifire_cone(reference: Path) -> Iterator[Check]:
    table = read_columns(reference / "blunt_body" / "hifire1_cubrc_cone_heating.csv")
    x = table["x_in"]
    for run, onset, zones in (
        (30, 16.9, {"laminar": (0, 17), "turbulent": (24, 44)}),
        (36, 6.0, {"turbulent": (13, 44)}),
    ):
        layer = _tunnel_run(reference, run, None, onset)
        errors = _against(layer, layer.heat_flux / _BTU_FLUX, x, table[f"q_run{run}_Btu_ft2_s"])
        for zone, (start, end) in zones.items():
            error = worst(errors[(x > start) & (x < end)])
            allowed = 0.15 if zone == "laminar" else 0.2
            yield Check(f"HIFiRE-1 cone, run {run}, worst {zone} gauge", error, allowed)


def mach_11_plate(reference: Path) -> Iterator[Check]:
    """The gauges imply 2 St/c_f near 0.9, and the cold-wall DNS near 1.2, as the model does."""
    for run, heating_miss in ((7, 0.335), (10, 0.395)):
        layer = _tunnel_run(reference, run, jh.FlatPlate(length=52 * _INCH), 7.0)
        for name, values, column, allowed, miss in (
            ("heating", layer.heat_flux / _BTU_FLUX, "q_Btu_ft2_s", 0.2, heating_miss),
            ("shear", layer.wall_shear / _PSI, "tau_psi", 0.2, None),
        ):
            table = read_columns(reference / "turbulent" / f"holden_M11_flatplate_{name}.csv")
            rows = (table["run"] == run) & (table["x_in"] >= 16)
            errors = _against(layer, values, table["x_in"][rows], table[column][rows])
            label = f"Mach 11 plate, run {run}, turbulent {name}"
            yield Check(f"{label}, worst gauge", worst(errors), allowed, miss)
            yield Check(f"{label}, mean", float(np.mean(errors)), None)


CASES = (exact_solutions, convergence, integral_balances, blown_plates, rough_plates, gradients)
REFERENCE_CASES = (hemisphere, low_speed_friction, simulations, hifire_cone, mach_11_plate)
