"""Diffusion and film theory: the worked examples of Mills (1978), Cantera, and identities.

The examples are in the report's units, in which these relations hold as well. Where its arithmetic
slips, the expected value is the example reworked from its own inputs. Allowed errors are the
rounding of the figures given.
"""

from collections.abc import Iterator
from typing import Any

import cantera
import jax
import jax.numpy as jnp
import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_ivp

import jaxheat as jh
from jaxheat import diffusion, film
from validation.checks import Check, worst_relative

# Example 4.6: O, Ar and CO over burning carbon, with the factors relative to argon.
_MASSES, _FACTORS = np.array([0.016, 0.040, 0.028]), np.array([0.655, 1.0, 0.848])
CARBON_IN_ARGON: dict[str, Any] = {
    "edge_mole_fractions": np.array([0.2, 0.8, 0.0]),
    "transferred_mass_fractions": np.array([-4 / 3, 0.0, 7 / 3]),
    "molar_masses": _MASSES,
    "binary_diffusivities": 1e-3 / np.outer(_FACTORS, _FACTORS),
    "pressure": 1e5,
    "temperature": 3000.0,
    "thickness": 1e-3,
    "known_species": 0,
}


def _example(name: str, computed: Any, expected: Any, allowed: float) -> Check:
    return Check(f"Mills {name}", worst_relative(computed, expected), allowed)


def examples_of_diffusion() -> Iterator[Check]:
    noble = [4.003, 39.95, 131.3]
    both = [
        convert(np.ones(3), molar_masses=noble)
        for convert in (diffusion.to_mass_fractions, diffusion.to_mole_fractions)
    ]
    error = np.abs(np.array(both) - [[0.023, 0.228, 0.749], [0.884, 0.088, 0.028]]).max()
    yield Check("Mills example 3.1: mass and mole fractions, absolute", error, 1.1e-3)

    masses, mass_fractions = np.array([2.0, 32.0, 18.0]), np.array([0.2, 0.4, 0.4])
    fluxes = diffusion.split_fluxes(
        0.01338 * mass_fractions * [-10.0, -2.0, 12.0],
        mole_fractions=diffusion.to_mole_fractions(mass_fractions, molar_masses=masses),
        molar_masses=masses,
    )
    expected = [
        [-0.01338, -3.345e-4, 3.568e-3],
        [-0.03212, -0.02141, 0.05353],
        [-5.849e-3, 6.07e-4, 5.242e-3],
    ]
    yield _example("example 3.2: fluxes by mass and mole", jax.tree.leaves(fluxes), expected, 1e-3)

    bulbs = diffusion.binary_flux(
        mole_fraction=0.4,
        molar_mass=0.029,
        other_molar_mass=0.004,
        pressure=1e5,
        temperature=400.0,
        diffusivity=1e-4,
        mole_fraction_gradient=1.0,
        temperature_gradient=400.0 * np.log(2.0),
        thermal_diffusion_factor=0.51,
    )
    yield _example("example 3.4: thermal separation", bulbs.thermal / bulbs.ordinary, 0.085, 6e-3)

    steam = np.array([0.253, 0.185, 0.234, 0.118, 0.059, 0.151])
    masses = np.array([1.0, 2.0, 18.0, 16.0, 32.0, 17.0])
    factors = diffusion.tabulated_factors(["H", "H2", "H2O", "O", "O2", "OH"])
    z = diffusion.driving_fractions(steam * masses, factors=factors)
    expected_z = [0.0763, 0.0814, 0.3358, 0.1719, 0.1258, 0.2089]
    yield _example("example 3.6: z fractions of dissociated steam", z, expected_z, 1e-3)
    thermal = diffusion.thermal_diffusion_coefficients(
        steam, molar_masses=masses, density=0.00243, reference_diffusivity=0.0498, factors=factors
    )
    error = np.abs(1e6 * thermal - np.array([-7.56, -6.80, 5.78, -0.42, 6.07, 2.93])).max() / 7.56
    yield Check("Mills example 3.6: thermal diffusion, against the largest", float(error), 1e-3)


def examples_of_mass_transfer() -> Iterator[Check]:
    wall = film.vapour_mass_fraction(9.34, pressure=14.7, vapour_molar_mass=18, gas_molar_mass=29)
    force = film.driving_force(edge=0.0, wall=wall, transferred=1.0)
    flux = film.mass_flux(force, conductance=0.0272 * 300 * 0.0046 * (0.85 / 0.56) ** 0.4)
    yield _example("example 4.1: evaporation", [wall, force, flux], [0.5196, 1.0816, 0.03252], 3e-4)

    carbon = film.oxidation_rate(0.232, stoichiometric_ratio=4 / 3)
    life = film.particle_lifetime(carbon, diameter=1, particle_density=1, density=1, diffusivity=1)
    yield _example("example 4.2: life of a carbon particle", [carbon, life], [0.174, 0.779], 7e-4)

    force = film.driving_force(edge=0.232, wall=0.0, transferred=-2 / 3)
    char = film.mass_flux(force, conductance=1.0) / 2
    yield _example("example 4.3: char with pyrolysis gas", [force, char], [0.348, 0.1493], 4e-4)

    wet = film.element_mass_fractions(
        jh.Gas({"O2": 0.232, "H2O": 0.0261, "N2": 0.7419}, basis="mass")
    )
    gain = film.oxidation_rate(wet["O"]) / film.oxidation_rate(0.232) - 1
    yield _example("example 4.4: rain raises B' by 10 %", gain, 0.1, 2e-3)

    nozzle = film.oxidation_rate(0.560, fuel_mass_fraction=0.256, stoichiometric_ratio=4 / 3)
    yield _example("example 4.5: a graphite nozzle", nozzle, 0.164, 3e-3)

    flame = jax.tree.leaves(film.flame_sheet(0.232, stoichiometric_ratio=4 / 3))
    yield _example("§4.4: the flame sheet", flame, [0.174, 1.923, 0.2935, 0.3458], 3e-4)

    force = film.driving_force(edge=0.99, wall=0.0, transferred=1.0)
    cutting = [film.blowing_correction(force), film.mass_flux(force, conductance=1.0)]
    yield _example("example 5.3: suction by burning iron", cutting, [4.652, -4.605], 2e-4)


def example_of_unequal_diffusion() -> Iterator[Check]:
    edge, wall = CARBON_IN_ARGON["edge_mole_fractions"], np.array([0.0, 0.75, 0.25])
    oxygen = diffusion.to_mass_fractions(edge, molar_masses=_MASSES)[0]
    binary = film.mass_flux(film.oxidation_rate(oxygen, stoichiometric_ratio=4 / 3), conductance=1)

    # The report's way: eq. 4.5-5, with properties a third of the way from its guess at the wall.
    z_edge = diffusion.driving_fractions(edge * _MASSES, factors=_FACTORS)[0]
    third = (edge + 2 * wall) / 3
    z_third = third[0] * _MASSES[0] / _FACTORS[0] / np.sum(third * _MASSES / _FACTORS)
    force = film.driving_force(edge=z_edge, wall=0.0, transferred=-4 * z_third / oxygen)
    gain = film.mass_flux(force, conductance=1 / np.sum(third * _FACTORS)) / binary
    yield _example("example 4.6: gain over binary diffusion, by z", gain, 1.075, 1e-3)

    exact = film.multicomponent(**CARBON_IN_ARGON)
    density = 1e5 * np.sum(edge * _MASSES) / (8.314462618 * 3000.0)
    gain = exact.mass_flux / (density / _FACTORS[0] * binary)
    found = [gain, exact.wall_mole_fractions[2]]
    yield _example("example 4.6: gain and wall CO, by Stefan-Maxwell", found, [1.07, 0.247], 5e-3)


def examples_of_cooling() -> Iterator[Check]:
    helium = film.transpiration(
        enthalpy_potential=0.24 * 2200, conductance=120.0, sensible_heat=1.24 * 700
    )
    expected = [0.6083, 57.02, 49_494, 0.3782]
    yield _example("example 6.1: cooling by helium", jax.tree.leaves(helium), expected, 2e-4)

    water = film.transpiration(
        enthalpy_potential=0.24 * 2600, conductance=120.0, sensible_heat=300.0, latent_heat=825.0
    )
    found = [water.driving_force, water.mass_flux]
    yield _example("example 6.2: cooling by water", found, [0.5547, 52.95], 2e-4)

    whole, split = film.transpiration(
        enthalpy_potential=1.0, conductance=1.0, sensible_heat=2425.0, dissociation_heat=[0, 3324.0]
    ).driving_force
    yield _example("example 6.3: gain from dissociating CuF2", whole / split - 1, 1.37, 4e-3)

    recovery = film.blown_recovery_factor(prandtl=0.7, blowing=np.array([0.0, 0.1, 1.0, 2.0]))
    expected = [0.7, 0.693054, 0.636967, 0.591872]
    yield _example("eq. 6.5-15: the recovery factor with blowing", recovery, expected, 1e-6)

    temperature = np.linspace(273.16, 647.0, 50)
    theirs = PropsSI("P", "T", temperature, "Q", 0, "Water")
    error = worst_relative(film.water_vapour_pressure(temperature), theirs)
    yield Check("vapour pressure of water against CoolProp, 273 to 647 K", error, 1e-4)


def cantera_mixtures(count: int) -> tuple[dict[str, np.ndarray], ...]:
    """Random mixtures of twelve species with gradients, and what Cantera makes of them."""
    names = ["H2", "H", "O", "O2", "OH", "H2O", "CH4", "CO", "CO2", "C2H2", "N2", "AR"]
    species = [s for s in cantera.Species.list_from_file("gri30.yaml") if s.name in names]
    gas = cantera.Solution(thermo="ideal-gas", species=species, transport_model="multicomponent")
    random, masses = np.random.default_rng(4), gas.molecular_weights
    given, found = [], []
    for _ in range(count):
        gas.TPX = random.uniform(300, 3000), 10 ** random.uniform(3, 7), random.random(12) ** 4
        gradients = random.normal(size=12)
        gradients -= gradients.mean()
        given.append(
            {
                "mole_fraction_gradients": gradients,
                "mole_fractions": gas.X,
                "molar_masses": masses / 1000,
                "density": gas.density,
                "binary_diffusivities": gas.binary_diff_coeffs,
            }
        )
        weights = gas.density * masses / gas.mean_molecular_weight**2
        fluxes = weights * (gas.multi_diff_coeffs @ (masses * gradients))
        found.append({"fluxes": fluxes, "effective": gas.mix_diff_coeffs_mass})
    return tuple(
        {k: np.array([row[k] for row in rows]) for k in rows[0]} for rows in (given, found)
    )


def fluxes_against_cantera() -> Iterator[Check]:
    given, theirs = cantera_mixtures(200)
    largest = np.abs(theirs["fluxes"]).max(axis=-1, keepdims=True)

    def error(fluxes: Any) -> float:
        return float(np.max(np.abs(fluxes - theirs["fluxes"]) / largest))

    exact = diffusion.stefan_maxwell_fluxes(**given)
    yield Check("Stefan-Maxwell fluxes against Cantera, 200 mixtures of 12", error(exact), 1e-9)

    binary = given.pop("binary_diffusivities")
    effective = diffusion.effective_diffusivities(
        binary, mole_fractions=given["mole_fractions"], molar_masses=given["molar_masses"]
    )
    worst = worst_relative(effective, theirs["effective"])
    yield Check("effective diffusivities against Cantera", worst, 1e-9)

    fick = diffusion.fick_fluxes(**given, diffusivities=effective)
    yield Check("Fick fluxes with those, against the largest exact flux", error(fick), None)
    reference = binary[:, 3, 3]
    factors = diffusion.fitted_factors(binary, reference_diffusivity=reference)
    split = diffusion.bifurcation_fluxes(**given, reference_diffusivity=reference, factors=factors)
    yield Check("bifurcation fluxes with fitted factors, likewise", error(split), None)
    drift = np.max(np.abs(np.sum([exact, fick, split], axis=-1, keepdims=True)) / largest)
    yield Check("all three conserve mass", float(drift), 1e-12)


def film_conserves_species() -> Iterator[Check]:
    """Integrating the Stefan-Maxwell equations from the wall must arrive at the edge."""
    given = CARBON_IN_ARGON
    found = film.multicomponent(**given)
    moles = float(found.mass_flux) * given["transferred_mass_fractions"] / _MASSES
    conductivities = 1e5 / (8.314462618 * 3000.0) * given["binary_diffusivities"]

    def slopes(_: float, x: np.ndarray) -> np.ndarray:
        return np.sum((np.outer(x, moles) - np.outer(moles, x)) / conductivities, axis=1)

    wall = np.asarray(found.wall_mole_fractions)
    edge = solve_ivp(slopes, (0, given["thickness"]), wall, rtol=1e-12, atol=1e-14).y[:, -1]
    error = np.abs(edge - given["edge_mole_fractions"]).max()
    yield Check("multicomponent film: constant fluxes lead from wall to edge", error, 1e-9)


def gradients_of_films() -> Iterator[Check]:
    mixture = {name: value[0] for name, value in cantera_mixtures(1)[0].items()}

    def outputs(x: Any) -> Any:
        shifted = mixture | {"mole_fractions": mixture["mole_fractions"] * x[0] ** np.arange(12.0)}
        edge: Any = jnp.array([0.2 * x[0], 0.8, 0.1 * x[1]])
        wall = film.vapour_mass_fraction(
            film.water_vapour_pressure(350 * x[0]), pressure=1e5 * x[1]
        )
        force = film.driving_force(edge=0.01, wall=wall, transferred=1.0)
        return jnp.array(
            [
                1e3 * diffusion.stefan_maxwell_fluxes(**shifted)[0] * x[1],
                film.multicomponent(**CARBON_IN_ARGON | {"edge_mole_fractions": edge}).mass_flux,
                film.mass_flux(force, conductance=1.0),
                film.mass_flux(x[0] - 1, conductance=1.0) + film.blowing_correction(x[1] - 1),
                film.blown_recovery_factor(prandtl=2 * x[0], blowing=x[1] - 1),
            ]
        )

    compiled, point = jax.jit(outputs), np.ones(2)
    differences = [(compiled(point + d) - compiled(point - d)) / 2e-6 for d in 1e-6 * np.eye(2)]
    error = worst_relative(jax.jit(jax.jacrev(outputs))(point).T, differences)
    yield Check("gradients of fluxes and films against finite differences", error, 1e-6)


CASES = (
    examples_of_diffusion,
    examples_of_mass_transfer,
    example_of_unequal_diffusion,
    examples_of_cooling,
    fluxes_against_cantera,
    film_conserves_species,
    gradients_of_films,
)
