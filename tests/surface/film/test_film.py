import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad

import jaxheat as jh
from jaxheat.surface import film
from tests.assertions import assert_allclose
from validation import film as validation
from validation.film import CARBON_IN_ARGON


@pytest.mark.parametrize(
    "case",
    [
        validation.examples_of_mass_transfer,
        validation.example_of_unequal_diffusion,
        validation.examples_of_cooling,
        validation.film_conserves_species,
        validation.gradients_of_films,
    ],
)
def test_worked_examples_and_identities(case):
    checks = list(case())
    assert any(check.verdict == "ok" for check in checks)
    assert [check for check in checks if check.verdict == "MISS"] == []


@given(st.floats(-0.99, 1e3), st.floats(0.0, 1.0))
def test_the_forms_of_the_blowing_correction_agree(force, factor):
    flux = film.mass_flux(force, conductance=0.3, blowing_factor=factor)
    blown = film.blown_conductance(flux, conductance=0.3, blowing_factor=factor)
    assert_allclose(blown, 0.3 * film.blowing_correction(force, blowing_factor=factor))
    assert_allclose(blown * force, flux, atol=1e-300)
    wall = film.wall_value(force, edge=0.2, transferred=1.0)
    assert_allclose(film.driving_force(edge=0.2, wall=wall, transferred=1.0), force, atol=1e-12)


def test_the_profile_carries_a_constant_flux():
    position, force = np.linspace(0, 1, 5), np.array([[-0.9], [0.0], [5.0]])
    value, slope = jax.jvp(
        lambda y: film.profile(y, driving_force=force), (position,), (np.ones(5),)
    )
    assert_allclose(value[:, [0, -1]], [[0, 1]] * 3)
    conducted = slope - np.log1p(force) * value
    assert_allclose(conducted, np.broadcast_to(film.blowing_correction(force), (3, 5)))


def test_limits_of_no_blowing_and_no_flow():
    assert jax.value_and_grad(film.blowing_correction)(0.0) == (1.0, -0.5)
    flux = np.array([-1.0, 0.0, 1.0])
    assert_allclose(film.blown_conductance(flux, conductance=0.0), [1, 0, 0])
    assert film.flame_sheet(0.0).radius_ratio == 2.0
    slope = jax.grad(lambda a: film.blown_recovery_factor(prandtl=0.7, blowing=a))(0.0)
    assert_allclose(slope, 0.7 * (0.7 - 1) / 3)  # eq. 6.5-16


def test_the_recovery_factor_is_the_integral_of_the_dissipation():
    def by_quadrature(prandtl, a, position=0):
        def heating(s, y):
            return np.exp(a * prandtl * (y - s)) * (a * np.exp(a * s) / np.expm1(a)) ** 2

        return 2 * prandtl * dblquad(heating, position, 1, 0, lambda y: y, epsabs=1e-13)[0]

    prandtl, blowing = np.meshgrid([0.5, 1.0, 2.0, 7.0], [-8.0, -0.049, 1e-6, 0.051, 3.0])
    found = film.blown_recovery_factor(prandtl=prandtl, blowing=blowing)
    assert_allclose(found, np.vectorize(by_quadrature)(prandtl, blowing), rtol=1e-9)
    inside = film.adiabatic_profile(0.6, prandtl=prandtl, blowing=blowing)
    assert_allclose(inside, np.vectorize(by_quadrature)(prandtl, blowing, 0.6), 1e-9, 1e-12)
    with jax.enable_x64(False):
        strong = film.blown_recovery_factor(prandtl=0.7, blowing=np.array([-500.0, 0.06, 500.0]))
    assert_allclose(strong[::2], [1.0, 0.7 / 1.3], rtol=1e-5)


def test_vapour_pressure_over_ice_and_at_the_ends_of_the_liquid():
    found = film.water_vapour_pressure(np.array([230.0, 273.16 - 1e-9, 273.16, 647.096, 700.0]))
    assert_allclose(
        found, [8.947352740, 611.657, 611.657, 22.064e6, np.nan], rtol=1e-6, nan=np.arange(5) == 4
    )
    assert np.isfinite(jax.grad(film.water_vapour_pressure)(647.096))


def test_impossible_combinations_are_nan_and_spare_the_gradient_of_the_rest():
    def total(edge):
        force = film.driving_force(edge=edge, wall=np.array([0.5, 1.0, 0.0]), transferred=1.0)
        return jnp.nansum(film.mass_flux(force, conductance=1.0, blowing_factor=[1, 1, 9]))

    assert_allclose(jax.value_and_grad(total)(0.2), [np.log(1.6), -1 / 0.8])
    assert np.isnan(film.vapour_mass_fraction(2e5, pressure=1e5))


def test_oxygen_in_carbon_dioxide_burns_half_as_much_carbon():
    elements = film.element_mass_fractions(jh.Gas("CO2"))
    found = film.oxidation_rate(elements["O"], fuel_mass_fraction=elements["C"])
    assert_allclose(found, 12.0107 / 44.0095)
    steam = film.oxidation_rate(0.0, pyrolysis_rate=2.0, pyrolysis_oxygen_mass_fraction=16 / 18)
    assert_allclose(steam, 2 * 12 / 18, rtol=2e-3)


def test_a_film_of_two_species_is_stefan_flow_for_evaporation_and_condensation():
    wall = np.array([0.0, 0.2, 0.3, 0.999])
    found = film.multicomponent(
        [0.2, 0.8],
        transferred_mass_fractions=[1, 0],
        molar_masses=[0.018, 0.029],
        binary_diffusivities=np.full((2, 2), 3e-5),
        pressure=1e5,
        temperature=350.0,
        thickness=1e-3,
        known_species=0,
        wall_mole_fraction=wall,
    )
    molar_conductance = 1e5 / (8.314462618 * 350) * 3e-5 / 1e-3
    expected = 0.018 * molar_conductance * np.log(0.8 / (1 - wall))
    assert_allclose(found.mass_flux, expected, rtol=1e-9, atol=1e-15)


def test_a_film_without_a_solution_is_flagged_alone_also_in_single_precision():
    def flux(thickness, wall):
        changes = {"thickness": thickness, "wall_mole_fraction": wall}
        found = film.multicomponent(**CARBON_IN_ARGON | changes)
        return jnp.nansum(found.mass_flux), found.status

    expected = film.multicomponent(**CARBON_IN_ARGON).mass_flux
    with jax.enable_x64(False):
        # More oxygen at the wall than in the stream would take CO that is not there.
        both = jax.value_and_grad(flux, has_aux=True)(1e-3, np.array([0.0, 0.9, 2.0]))
    (value, status), slope = both
    assert status.tolist() == [0, jh.Status.NOT_CONVERGED, jh.Status.INVALID_INPUT]
    assert_allclose(value, expected, rtol=1e-4)
    assert_allclose(slope, -expected / 1e-3, rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: film.blowing_correction(-1.0), "driving_force must be above -1"),
        (lambda: film.water_vapour_pressure(700.0), "temperature must be .* at most 647"),
        (lambda: film.flame_sheet(23.2), "oxygen_mass_fraction must be .* at most 1"),
        (lambda: film.multicomponent(**CARBON_IN_ARGON | {"known_species": 3}), "one of 3 species"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
