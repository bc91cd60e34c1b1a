import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxheat as jh
from jaxheat.gas import diffusion
from tests.assertions import assert_allclose
from validation import film as validation

MASSES = np.array([0.002, 0.018, 0.028, 0.044])
FACTORS = np.array([0.3, 0.8, 1.05, 1.3])
BINARY = 1e-4 / np.outer(FACTORS, FACTORS)
GRADIENTS = np.array([3.0, -1.0, 2.0, -4.0])

mixtures = st.lists(st.sampled_from([0.0, 1e-20, 1e-3, 0.3, 1.0]), min_size=4, max_size=4).filter(
    any
)


def exact(mole_fractions, binary=BINARY, density=1.0):
    return diffusion.stefan_maxwell_fluxes(
        GRADIENTS,
        mole_fractions=mole_fractions,
        molar_masses=MASSES,
        density=density,
        binary_diffusivities=binary,
    )


@pytest.mark.parametrize(
    "case", [validation.examples_of_diffusion, validation.fluxes_against_cantera]
)
def test_worked_examples_and_cantera(case):
    checks = list(case())
    assert checks
    assert [check for check in checks if check.verdict == "MISS"] == []


@given(mixtures)
def test_bifurcation_solves_stefan_maxwell_when_the_diffusivities_factorise(x):
    fluxes = diffusion.bifurcation_fluxes(
        GRADIENTS,
        mole_fractions=x,
        molar_masses=MASSES,
        density=1.0,
        reference_diffusivity=1e-4,
        factors=FACTORS,
    )
    assert_allclose(fluxes, exact(x), rtol=1e-10, atol=1e-16)


@given(mixtures)
def test_fractions_convert_back(x):
    mass = diffusion.to_mass_fractions(x, molar_masses=MASSES)
    assert_allclose(diffusion.to_mole_fractions(mass, molar_masses=MASSES), x / np.sum(x))


def test_all_laws_agree_for_two_species_also_when_one_is_absent():
    x = np.array([[0.0, 1.0], [0.3, 0.7], [1.0, 0.0]])
    mixture = {"mole_fractions": x, "molar_masses": MASSES[:2]}
    density = 1e5 * (x @ MASSES[:2]) / (8.314462618 * 300)
    effective = diffusion.effective_diffusivities(BINARY[:2, :2], **mixture)
    assert_allclose(effective, BINARY[0, 1])
    fick = diffusion.fick_fluxes([1, -1], **mixture, density=density, diffusivities=effective)
    both = diffusion.stefan_maxwell_fluxes(
        [1, -1], **mixture, density=density, binary_diffusivities=BINARY[:2, :2]
    )
    one = diffusion.binary_flux(
        mole_fraction=x[:, 0],
        mole_fraction_gradient=1.0,
        molar_mass=MASSES[0],
        other_molar_mass=MASSES[1],
        pressure=1e5,
        temperature=300.0,
        diffusivity=BINARY[0, 1],
    )
    assert_allclose(fick, both)
    assert_allclose(one.mass_flux, both[:, 0])
    moles = diffusion.split_fluxes(both, **mixture).diffusive_mole_fluxes
    assert_allclose(moles[:, 0], -1e5 / (8.314462618 * 300) * BINARY[0, 1])  # eq. 3.4-6


def test_nothing_diffuses_when_each_species_is_in_its_own_barometric_balance():
    x, masses, forces = np.array([0.3, 0.7]), MASSES[2:], np.array([-9.8, 40.0])
    partial_gradients = 1e5 * x * masses * forces / (8.314462618 * 300)
    flux = diffusion.binary_flux(
        mole_fraction=x[0],
        molar_mass=masses[0],
        other_molar_mass=masses[1],
        pressure=1e5,
        temperature=300.0,
        diffusivity=1e-5,
        mole_fraction_gradient=(partial_gradients[0] - x[0] * partial_gradients.sum()) / 1e5,
        pressure_gradient=partial_gradients.sum(),
        excess_force=forces[0] - forces[1],
    )
    assert abs(flux.mass_flux) < 1e-9 * min(abs(flux.pressure), abs(flux.forced))


def test_soret_and_dufour_effects_obey_onsager_and_match_the_bifurcation_form():
    x, masses, factors, temperature = np.array([0.4, 0.6]), MASSES[[2, 0]], FACTORS[[2, 0]], 1500.0
    ratio = 1 - factors[0] / factors[1]
    alpha = diffusion.thermal_diffusion_factor(
        mole_fraction=x[0], factor=factors[0], other_factor=factors[1]
    )
    assert_allclose(alpha, -0.5 * ratio / (1 - x[0] * ratio))  # eq. 3.8-7 as printed
    state = {
        "mole_fraction": x[0],
        "molar_mass": masses[0],
        "other_molar_mass": masses[1],
        "pressure": 1e5,
        "temperature": temperature,
        "diffusivity": BINARY[2, 0],
        "thermal_diffusion_factor": alpha,
    }
    soret = diffusion.binary_flux(**state, temperature_gradient=temperature).mass_flux
    dufour = diffusion.binary_flux(**state, mole_fraction_gradient=1.0).dufour_heat_flux
    potential_gradient = 8.314462618 * temperature * np.sum(1 / (x * masses))
    assert_allclose(dufour / potential_gradient, soret)

    coefficients = diffusion.thermal_diffusion_coefficients(
        x,
        molar_masses=masses,
        density=1e5 * (x @ masses) / (8.314462618 * temperature),
        reference_diffusivity=1e-4,
        factors=factors,
    )
    assert_allclose(coefficients, [-soret, soret])


@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_fit_recovers_the_factors(count):
    fitted = diffusion.fitted_factors(BINARY[:count, :count], reference_diffusivity=1e-4)
    assert_allclose(fitted, FACTORS[:count])


def test_a_fit_is_the_least_squares_one_and_near_the_published_factors():
    names = ["O2", "O", "N", "N2", "CO", "CO2", "C", "CN"]
    state = jh.frozen(jh.Gas("O2", species=names), pressure=101325.0, temperature=6667.0)
    binary = np.asarray(jh.binary_diffusion(state, jh.LennardJones()))
    fitted = diffusion.fitted_factors(binary, reference_diffusivity=binary[0, 0])
    i, j = np.triu_indices(len(names), 1)
    pairs = np.eye(len(names))[i] + np.eye(len(names))[j]
    best = np.linalg.lstsq(pairs, np.log(binary[0, 0] / binary[i, j]))[0]
    assert_allclose(np.log(fitted), best, atol=1e-12)
    assert_allclose(fitted, diffusion.tabulated_factors(names), rtol=0.05)
    assert_allclose(diffusion.molar_mass_factors([0.026, 0.032]), [1.0, 1.10], rtol=1e-3)


def test_the_gradient_at_an_absent_species_is_the_one_sided_one():
    x, step = np.array([0.0, 0.2, 0.8, 0.0]), np.array([1e-8, 0, 0, 0])
    assert_allclose(jax.jacrev(exact)(x)[:, 0], (exact(x + step) - exact(x)) / 1e-8, rtol=1e-4)


def test_a_bad_mixture_leaves_its_neighbours_alone():
    x = np.array([[0.1, 0.2, 0.3, 0.4], [0.1, -0.2, 0.3, 0.4], [0, 0, 0, 0], [np.nan, 1, 1, 1]])
    assert np.isnan(exact(x)).all(axis=1).tolist() == [False, True, True, True]
    shared = jax.grad(lambda density: jnp.nansum(exact(x, density=density)[:, 0]))(1.0)
    assert_allclose(shared, exact(x[0])[0])


def test_single_precision():
    x = np.array([0.0, 1e-20, 0.3, 0.7])
    with jax.enable_x64(False):
        single = exact(x, BINARY.copy())
        mixture = {"mole_fractions": [0, 0, 1, 0], "molar_masses": MASSES.copy()}
        assert np.isfinite(diffusion.effective_diffusivities(BINARY.copy(), **mixture)).all()
    assert single.dtype == np.float32
    assert_allclose(single, exact(x), rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exact([0.5, 0.5]), "mole_fractions has 2, molar_masses has 4"),
        (lambda: exact(0.5), "mole_fractions must have the species on its last axis"),
        (lambda: exact(np.ones(4), BINARY[0]), "binary_diffusivities must have the species on"),
        (lambda: exact(np.ones(4), density=-1.0), "density must be above 0"),
        (lambda: exact(np.ones((3, 4)), density=np.ones(2)), "do not broadcast"),
        (lambda: diffusion.tabulated_factors(["O2", "Xe"]), "no diffusion factor .* 'Xe'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
