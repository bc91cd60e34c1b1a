import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxheat as jh
from tests.assertions import assert_allclose
from tests.boundary_layer.marching.bodies import AIR, FLIGHT, PERFECT, PLATE, SOUND, heating
from validation import body as cases


@pytest.mark.parametrize("case", [cases.exact_solutions, cases.integral_balances])
def test_exact_solutions_and_conservation(case):
    checks = list(case())
    assert checks and [check for check in checks if check.verdict != "ok"] == []


def test_second_order_along_the_layer():
    assert cases.order_along_the_layer() > 1.9


def test_separation_is_flagged_and_not_marched_through():
    layer = cases.slow_layer(lambda s: 1 - s, length=0.2)
    attached = layer.arc_length < layer.separation
    assert_allclose(layer.separation, 0.1198, rtol=0.05)  # Howarth's
    assert layer.status == jh.Status.NOT_CONVERGED.value
    assert np.array_equal(np.isfinite(layer.wall_shear), attached)
    assert np.array_equal(layer.station_status == 0, attached)


def test_an_adiabatic_plate_recovers_as_the_classical_powers_of_the_prandtl_number():
    given = {"velocity": 2 * SOUND, "density": 0.5, "wall_temperature": jh.Adiabatic()}
    layer = heating(PLATE, PERFECT, **given, transition=np.array([5.0, 0.0]))
    recovery = (layer.wall_temperature[:, -1] / 220 - 1) / 0.8
    assert_allclose(recovery, [0.71**0.5, 0.71 ** (1 / 3)], rtol=0.015)


def test_a_wall_temperature_that_rises_along_the_plate_has_its_similarity_solution():
    # Levy (1952): for T_w − T_e ∝ x at Pr = 0.7, Nu/√Re is 0.478.
    wall = jh.AlongSurface(arc_length=[0.0, 1.0], values=[273.15, 275.15])
    gas = jh.PerfectGas(prandtl=0.7)
    layer = heating(
        PLATE, gas, velocity=0.5, density=1.0, temperature=273.15, wall_temperature=wall
    )
    conductivity = 1.716e-5 * 1004.7 / 0.7
    assert_allclose(
        -layer.heat_flux[-1] / 2 / conductivity / (0.5 / 1.716e-5) ** 0.5, 0.478, rtol=0.01
    )


def test_far_along_a_blunt_cone_the_edge_is_a_sharp_cones():
    given = {"gas": PERFECT, "velocity": 8 * SOUND}
    body = jh.SphereCone(nose_radius=1e-3, half_angle=0.2, length=3.0)
    swallowed, isentropic = (heating(body, **given, entropy_swallowing=on) for on in (True, False))
    assert_allclose(swallowed.edge_mach[-1], jh.conical_shock(8.0, half_angle=0.2).mach, rtol=0.02)
    assert isentropic.edge_mach[-1] < 3


@pytest.mark.slow
def test_blowing_at_the_nose_is_that_of_stagnation_heating():
    injection = jh.Injection(jh.Gas("He"), np.array([0.0, 0.1, 0.3]))
    layer = heating(injection=injection, stations=8, profiles=True)
    nose = jh.stagnation_heating(AIR, **FLIGHT, nose_radius=0.05, injection=injection)
    assert_allclose(layer.heat_flux[:, 0], nose.heat_flux, rtol=0.02)
    assert_allclose(layer.profiles.temperature[:, 0, 0], 1e3, rtol=1e-3)
    assert np.all(np.diff(layer.profiles.mass_fraction[:, 0, 0]) > 0)


def test_a_plate_blows_off_where_catherall_found():
    # Uniform blowing lifts the layer at (v_w/u_e)² Re_x = 0.7456.
    given = {"velocity": 1.0, "density": 1.0, **cases.SLOW}
    viscosity = jh.transport(jh.equilibrium(AIR, density=1.0, temperature=273.15)).viscosity
    layer = heating(PLATE, **given, injection=jh.Injection(AIR, np.sqrt(viscosity)))
    assert_allclose(layer.separation, 0.7456, rtol=0.1)


@settings(max_examples=4)
@given(st.integers(0, 2**32), st.sampled_from([AIR, PERFECT]))
def test_any_sphere_cone_is_solved_to_its_end(seed, gas):
    low, high = np.log([[3e-3, 0.02, 0.5, 1.5e3, 1e-4, 0.01], [1, 1.3, 100, 1.2e4, 1, 1]])
    nose, angle, size, velocity, density, share = np.exp(
        np.random.default_rng(seed).uniform(low, high, (8, 6))
    ).T
    body = jh.SphereCone(nose_radius=nose, half_angle=angle, length=nose * size)
    layer = heating(body, gas, velocity=velocity, density=density, transition=share * body.length)
    assert np.all(layer.heat_flux > 0)
    assert np.all(layer.wall_shear > 0)
