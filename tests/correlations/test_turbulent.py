import numpy as np
import pytest
from scipy.integrate import quad

from jaxheat import correlations as c
from tests.assertions import assert_allclose


def test_wake_law_reproduces_table_9_1():
    friction = c.wake_law_friction(momentum_reynolds=np.array([305, 2480, 19400, 149e3, 1134e3]))
    assert_allclose(np.sqrt(2 / friction), [20, 25, 30, 35, 40], rtol=1e-3)
    displacement, momentum = c.wake_law_thicknesses(velocity=np.array([20.0, 30.0, 40.0]))
    assert_allclose(displacement / momentum, [1.493, 1.282, 1.198], rtol=1e-3)


def test_wake_thicknesses_are_integrals_of_the_wake_law():
    y = np.linspace(0, 1, 20_001)[1:] ** 3
    u = np.asarray(c.wake_law(distance=1e4 * y, relative_distance=y, wake=1.5))
    integrals = [np.trapezoid(weight * (1 - u / u[-1]), y) for weight in (1, u / u[-1])]
    assert_allclose(c.wake_law_thicknesses(velocity=u[-1], wake=1.5), integrals, rtol=1e-3)


def test_spalding_friction_is_the_double_integral_of_his_law():
    u = np.linspace(0, 20, 4001)
    slope = np.asarray(c.spalding_viscosity(velocity=u))
    assert_allclose(np.trapezoid(slope, u), c.spalding_distance(velocity=20.0), rtol=1e-5)
    reynolds = np.trapezoid((20 - u) * u * u * slope, u)
    assert_allclose(c.spalding_local_friction(reynolds=reynolds), 2 / 20**2, rtol=1e-5)


def test_friction_laws_agree_with_one_another():
    reynolds = np.geomspace(3e5, 1e9, 8)
    white = c.turbulent_plate_local_friction(reynolds=reynolds)
    assert_allclose(c.spalding_local_friction(reynolds=reynolds), white, rtol=0.03)
    assert_allclose(c.power_law_local_friction(reynolds=reynolds), white, rtol=0.1)
    assert_allclose(c.karman_schoenherr_friction(momentum_reynolds=1e3), 0.0042542, rtol=1e-4)


def test_blown_laws_satisfy_their_implicit_forms():
    v, y = np.array([0.01, 0.1, 0.4]), 200.0
    u = c.wall_law(distance=y, blowing=v)
    assert_allclose(2 / v * (np.sqrt(1 + v * u) - 1), 2.5 * np.log(y) + 5.5)
    u = c.simpson_wall_law(distance=y, blowing=v)
    assert_allclose(2 / v * (np.sqrt(1 + v * u) - np.sqrt(1 + 11 * v)), np.log(y / 11) / 0.44)


def test_rough_laws_meet_nikuradse():
    assert_allclose(c.wall_law(distance=1e5, height=1e5), 8.5, atol=0.02)
    assert_allclose(c.roughness_velocity(spacing=np.array([3.23, 4.68])), [8.5, 3.95], atol=0.01)
    assert_allclose(c.healzer_mixing_length(height=np.array([0, 30, 55.0])), 0, atol=3e-3)
    drag = c.blown_roughness_drag(blowing_fraction=0.002, drag_coefficient=0.027)
    assert_allclose(drag, 0.030, rtol=0.01)


def test_analogies_are_reynoldss_at_unit_prandtl_number():
    assert_allclose(c.temperature_law(distance=99.0, prandtl=1.0), c.wall_law(distance=99.0))
    assert_allclose(c.extended_analogy_stanton(friction=0.004, prandtl=1.0), 0.002)
    assert_allclose(c.turbulent_mass_stanton(friction=0.004, schmidt=1.0), 0.002)
    assert_allclose(c.rough_wall_stanton(friction=0.004, sublayer_stanton=1 / 8.5), 0.002)


@pytest.mark.parametrize(("mach", "wall"), [(0.0, 1.0), (0.0, 0.3), (6.0, 2.0), (10.0, 19.0)])
def test_van_driest_against_quadrature_of_croccos_temperature(mach, wall):
    heating = 0.89 * 0.2 * mach**2
    mean = quad(lambda u: (wall + (1 + heating - wall) * u - heating * u * u) ** -0.5, 0, 1)[0]
    expected = mean**2 * 0.455 / np.log(0.06 * 1e7 * mean**2 / wall**0.76) ** 2
    found = c.van_driest_local_friction(reynolds=1e7, mach=mach, wall_temperature_ratio=wall)
    assert_allclose(found, expected, rtol=1e-6)


def test_light_gases_block_more_than_air():
    for factors in (c.turbulent_blowing_factors, c.warm_wall_blowing_factors):
        assert all(light > air for air, light in factors(molar_mass_ratio=np.array([1.0, 14.4])))


def test_wilkinsons_shock_lies_near_seiffs_and_is_blunter_than_the_body():
    ratio = np.array([5.0, 6.0, 12.0])
    shock = c.wilkinson_shock(density_ratio=ratio)
    assert_allclose(shock.standoff, 0.78 / ratio, rtol=0.06)
    assert np.all(shock.radius > 1 + shock.standoff)
    assert_allclose(c.wilkinson_shock(density_ratio=6.0, bluntness=1e5).bluntness, 2.09, rtol=3e-3)
