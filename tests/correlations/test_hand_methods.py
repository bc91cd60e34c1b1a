import numpy as np
import pytest
from scipy.integrate import quad, solve_bvp

from jaxheat import correlations as c
from tests.assertions import assert_allclose

BTU_FLUX, BTU_PER_POUND, ATMOSPHERE = 11356.53, 2326.0, 101325.0


def test_the_air_fits_give_the_heating_of_mills_section_8_4():
    """20,000 ft/s, 1 atm, du_e/ds = 5000/s, air at 450 °R and a wall at 540 °R."""
    total, wall = (0.25 * 450 + 20_000**2 / 50_100) * BTU_PER_POUND, c.air_enthalpy(temperature=300)
    products = c.air_density_viscosity(pressure=ATMOSPHERE, enthalpy=np.array([total, wall]))
    flux = c.mills(
        edge_density_viscosity=products[0],
        wall_density_viscosity=products[1],
        velocity_gradient=5000.0,
        enthalpy_potential=total - wall,
    )
    assert_allclose(flux / BTU_FLUX, 272.9, rtol=1e-3)
    assert_allclose(products[1], 1.177 * 1.854e-5, rtol=0.04)  # measured air at 300 K


def test_air_enthalpy_against_the_ideal_gas_tables():
    assert_allclose(c.air_enthalpy(temperature=[300, 1e3, 2e3]), [300e3, 1046e3, 2252e3], rtol=0.01)


def test_dissociation_enthalpy_is_that_of_the_bonds_broken():
    found = c.air_dissociation_enthalpy(compressibility=[0.99, 1.0, 1.1, 1.21, 1.5, 2.0, 3.0])
    oxygen, nitrogen = [0, 0, 0.1, 0.21, 0.21, 0.21, 0.21], [0, 0, 0, 0, 0.29, 0.79, 0.79]
    bonds = (493.6e3 * np.array(oxygen) + 941.6e3 * np.array(nitrogen)) / 0.02884
    assert_allclose(found, bonds, rtol=0.005)
    assert_allclose(found[-1] / BTU_PER_POUND, 12_595, rtol=1e-4)


def plate_shear(wall_stream_function, wall=1.0, mach=0.0, exponent=0.7, prandtl=0.72):
    """(C f'')_w of the compressible plate, with T/T_e as the thermal unknown."""

    def slopes(_, y):
        f, u, shear, temperature, heat = y
        product = np.abs(temperature) ** (exponent - 1)
        du, dt = shear / product, prandtl * heat / product
        return np.array([u, du, -f * du, dt, -f * dt - 0.4 * mach**2 * shear * du])

    def ends(a, b):
        return np.array([a[0] - wall_stream_function, a[1], a[3] - wall, b[1] - 1, b[3] - 1])

    eta = np.linspace(0, 10, 60)
    u = np.tanh(eta / 2)
    guess = [eta * u, u, (1 - u**2) / 2, wall + (1 - wall) * u, 0 * u]
    solution = solve_bvp(slopes, ends, eta, np.array(guess), tol=1e-4)
    assert solution.success
    return solution.y[2, 0]


@pytest.mark.parametrize(("mach", "wall"), [(0.0, 0.1), (5.0, 0.6), (10.0, 10.0)])
def test_the_reference_state_makes_a_fast_blown_plate_a_slow_one(mach, wall):
    factor = float(c.chapman_rubesin_factor(mach=mach, wall_temperature_ratio=wall))
    unblown = plate_shear(0.0, wall, mach)
    assert_allclose(0.4696 * np.sqrt(factor), unblown, rtol=0.03)

    blowing = {"blowing_fraction": 1e-3, "reynolds": 2e4}  # f_w = −0.2 with the edge's properties
    equivalent = float(c.plate_stream_function(**blowing, chapman_rubesin=factor))
    exact = plate_shear(-0.2, wall, mach) / unblown
    assert_allclose(plate_shear(equivalent) / 0.4696, exact, atol=0.015)


def test_the_measured_speeds_are_the_published_ones():
    angle = np.linspace(-1.3, 1.3, 8)
    arc = angle * 9.75 / 2  # Hiemenz's cylinder in centimetres, in a stream of 19.2 cm/s
    hiemenz = (7.151 * arc - 0.04497 * arc**3 - 0.00033 * arc**5) / 19.2
    assert_allclose(c.hiemenz_cylinder_velocity(angle=angle), hiemenz, rtol=1e-4)
    fage = 1.5 * angle - 0.4371 * angle**3 + 0.1481 * angle**5 - 0.0423 * angle**7
    assert_allclose(c.fage_sphere_velocity(angle=angle), fage, rtol=3e-4)


def test_eckerts_speed_gives_his_nusselt_series():
    """By the universal functions of Blasius's series at Pr = 0.7, 0.4959 and 0.4476."""
    place = 0.02
    slope = c.eckert_cylinder_velocity(angle=np.array([1e-6, 2 * place])) / np.array([5e-7, place])
    first, third = slope[0], (slope[1] - slope[0]) / place**2
    assert_allclose(np.sqrt(first) * 0.4959, 0.9450, rtol=2e-4)
    assert_allclose(np.sqrt(first) * 0.4476 * third / first, -0.7696, rtol=1e-3)


def test_plate_thicknesses_against_mills_table_9_1_and_the_momentum_integral():
    reynolds = (19_400 / 0.0142) ** (7 / 6)
    delta, displacement, momentum = c.turbulent_plate_thicknesses(reynolds=reynolds)
    assert_allclose(delta * reynolds, 199_000, rtol=0.04)
    assert_allclose(displacement / momentum, 1.282, rtol=0.02)
    assert_allclose(2 * 6 / 7 * momentum, 0.00222, rtol=0.05)


def test_the_blown_sublayer_carries_the_stress_of_couette_flow():
    blowing = np.array([-0.1, 0.0, 0.2])
    low, u, high = c.sublayer_velocity(distance=[[4 - 1e-4], [4], [4 + 1e-4]], blowing=blowing)
    assert_allclose((high - low) / 2e-4, 1 + blowing * u, rtol=1e-8)
    assert u[1] == 4


def test_the_temperature_law_from_the_wall_to_the_logarithmic_region():
    prandtl = np.array([0.7, 2.0, 5.0])
    near, far = c.spalding_temperature(velocity=[[0.1], [40.0]], prandtl=prandtl)
    assert_allclose(near, 0.1 * prandtl, rtol=1e-6)
    assert_allclose(far - 40 + 5.5, [2.56, 13.35, 30.9], atol=0.03)

    def slope(u):
        z = 0.41 * u
        eddy = 0.41 * np.exp(-0.41 * 5) * (np.expm1(z) - z - z * z / 2)
        return (1 + eddy) / (1 / 7 + eddy / 0.9)

    constants = {"turbulent_prandtl": 0.9, "karman": 0.41, "intercept": 5.0}
    found = c.spalding_temperature(velocity=25.0, prandtl=7.0, **constants)
    assert_allclose(found, quad(slope, 0, 25)[0], rtol=1e-8)


def test_burning_carbon_has_the_energy_balance_of_equation_7_1_4():
    """At 2000 K, with the JANAF enthalpies of O2, N2, graphite and CO in J/kg."""
    oxygen, nitrogen, carbon, monoxide = 59175 / 0.032, 56137 / 0.028, 35525 / 0.012, -53783 / 0.028
    conductance, total, blowing = 0.3, 20e6, 0.232 * 12 / 16
    wall = (0.768 * nitrogen + (0.232 + blowing) * monoxide) / (1 + blowing)
    released = (16 * oxygen + 12 * carbon - 28 * monoxide) / 16
    flux = c.burning_wall_heat_flux(
        conductance=conductance,
        enthalpy_potential=total - 0.232 * oxygen - 0.768 * nitrogen,
        heat_of_oxidation=released,
    )
    assert_allclose(flux, conductance * (total - wall + blowing * (carbon - wall)))
    assert_allclose(released, 7.4e6, rtol=0.01)
