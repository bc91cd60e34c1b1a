import jax
import numpy as np
import pytest
from scipy.integrate import quad

from jaxheat import correlations as c
from tests.assertions import assert_allclose

SLUG_PER_SQUARE_FOOT, BTU_FLUX, BTU_PER_POUND = 157.0875, 11356.53, 2326.0


def test_zobys_check_value():
    flux = c.zoby(pressure=101325.0, nose_radius=1.0, enthalpy_potential=1e7)
    assert_allclose(flux, 1.24264e6, rtol=1e-5)


def test_mills_section_8_4_worked_through_with_his_property_fits():
    """20,000 ft/s, 1 atm, du_e/ds = 5000/s, air at 450 °R and a wall at 540 °R."""
    total, wall = 0.25 * 450 + 20_000**2 / 50_100, 540 * (0.234 + 540e-5)
    edge_product, wall_product = (
        52.06e-10 * h**-0.358 * SLUG_PER_SQUARE_FOOT**2 for h in (total, wall)
    )
    shared = {"wall_density_viscosity": wall_product, "velocity_gradient": 5000.0}
    layer = shared | {
        "edge_density_viscosity": edge_product,
        "enthalpy_potential": (total - wall) * BTU_PER_POUND,
    }
    fluxes = [
        c.fay_riddell(**layer, dissociated_share=0.5, lewis=1.0),
        c.mills(**layer),
        c.hoshizaki(
            **shared, velocity=6096.0, wall_temperature=300.0, wall_enthalpy_ratio=wall / total
        ),
    ]
    assert_allclose(np.array(fluxes) / BTU_FLUX, [282.7, 272.9, 254.3], rtol=1e-3)
    ratio = c.fay_riddell(**layer, dissociated_share=0.5) / fluxes[0]
    assert_allclose(ratio, 1 + (1.4**0.52 - 1) / 2)


def test_cohens_factor_starts_at_29000_feet_a_second():
    total = np.array([10_000, 29_000, 40_000]) ** 2 / 50_100 * BTU_PER_POUND
    assert_allclose(c.cohen_factor(total), [1, 1, 1.24], atol=5e-3)


def test_brandis_johnston_has_its_two_branches_and_no_jump():
    velocity = np.linspace(9000, 10_000, 201)
    flux = c.brandis_johnston(velocity=velocity, density=3e-4, nose_radius=2.0) / 1e4 * 2**0.52
    assert_allclose(flux[0], 7.455e-9 * 3e-4**0.4705 * 9000**3.089)
    assert_allclose(flux[-1], 1.27e-6 * 3e-4**0.4678 * 10_000**2.524)
    assert np.all((np.diff(np.log(flux)) > 0) & (np.diff(np.log(flux)) < 2e-3))


@pytest.mark.parametrize(("radius", "cap"), [(0.5, 1.0), (1.5, 0.6), (2.5, 0.5)])
def test_tauber_sutton_for_earth(radius, cap):
    density = np.array([1e-6, 1e-4, 6e-4])
    exponent = np.minimum(1.072e6 * 11_000**-1.88 * density**-0.325, cap)
    flux = c.tauber_sutton_earth(velocity=11e3, density=density, nose_radius=radius)
    assert_allclose(flux, 4.736e8 * radius**exponent * density**1.22 * 151)


def test_tauber_sutton_for_mars():
    flux = c.tauber_sutton_mars(velocity=7000.0, density=2e-4, nose_radius=2.0)
    assert_allclose(flux, 2.35e8 * 2**0.526 * 2e-4**1.19 * 8.1)


@pytest.mark.parametrize("fit", [c.tauber_sutton_earth, c.tauber_sutton_mars])
def test_radiation_rises_from_zero_with_finite_gradients(fit):
    def flux(velocity, density):
        return fit(velocity=velocity, density=density, nose_radius=1.0)

    velocity = np.linspace(0, 20_000, 2001)
    assert flux(5000.0, 1e-4) == 0
    assert np.all(np.diff(flux(velocity, 1e-4)) >= 0)
    for density in (0.0, 1e-4):
        assert np.isfinite(jax.vmap(jax.grad(flux, (0, 1)), (0, None))(velocity, density)).all()


def test_effective_radius_meets_ellisons_points_and_the_hemisphere():
    curvature, corner = np.array([[0, 0.417, 0.707, 1, 0], [0, 0.2, 0.4, 0.1, 1]])
    radius = c.effective_radius(2.0, curvature_ratio=curvature, corner_ratio=corner)
    assert_allclose(2 / radius, [0.317, 0.609, 0.817, 1, 1])
    sweep = c.effective_radius(1.0, curvature_ratio=np.linspace(0, 1, 50), corner_ratio=0.3)
    assert np.all(np.diff(sweep) < 0)


@pytest.mark.parametrize("velocity", [0.0, 300.0, 5000.0])
def test_free_molecule_flux_is_the_integral_over_a_maxwellian(velocity):
    work, wall_work, internal = 287.05 * 250, 287.05 * 600, 1.0

    def brought(u):
        weight = u * np.exp(-((u - velocity) ** 2) / (2 * work)) / np.sqrt(2 * np.pi * work)
        return weight * (u**2 / 2 + (1 + internal) * work - (2 + internal) * wall_work)

    flux = c.free_molecule_stagnation(
        velocity=velocity,
        density=1e-9,
        temperature=250.0,
        wall_temperature=600.0,
        accommodation=0.8,
    )
    assert_allclose(flux, 0.8e-9 * quad(brought, 0, velocity + 4000, points=[velocity])[0])


def test_bad_scalars_are_refused_and_bad_elements_are_nan():
    with pytest.raises(ValueError, match="nose_radius must be above 0"):
        c.zoby(pressure=1.0, nose_radius=0.0, enthalpy_potential=1.0)
    flux = c.zoby(pressure=np.array([0.0, -1.0]), nose_radius=1.0, enthalpy_potential=1.0)
    assert flux[0] == 0
    assert np.isnan(flux[1])
    assert c.brandis_johnston.valid_range["density"].contains(1e-4)
