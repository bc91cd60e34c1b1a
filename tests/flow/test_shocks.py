import jax
import numpy as np
import pytest

import jaxheat as jh
from tests.assertions import assert_allclose

AIR = jh.Gas("air")
STREAM = {"density": 1e-3, "temperature": 230.0}


def test_perfect_shock_matches_the_naca_1135_tables():
    shock = jh.perfect_shock(np.array([1.0, 2.0, 5.0]))
    assert_allclose(shock.mach, [1, 0.5774, 0.4152], rtol=2e-4)
    assert_allclose(shock.pressure_ratio, [1, 4.5, 29.0])
    assert_allclose(shock.density_ratio, [1, 2.667, 5.0], rtol=2e-4)
    assert_allclose(shock.temperature_ratio, [1, 1.6875, 5.8])
    assert_allclose(shock.total_pressure_ratio, [1, 0.7209, 0.06172], rtol=2e-4)


def test_subsonic_flow_passes_unchanged_and_bad_input_fails_alone():
    shock = jh.perfect_shock(np.array([0.5, -1.0]))
    assert (shock.mach[0], shock.pressure_ratio[0]) == (0.5, 1)
    assert np.isnan(shock.mach[1])
    assert shock.status[0] == jh.Status.OUT_OF_RANGE
    with pytest.raises(ValueError, match="gamma must be above 1"):
        jh.perfect_shock(2.0, gamma=1.0)


@pytest.mark.parametrize("solve", [jh.frozen_shock, jh.equilibrium_shock])
def test_real_shocks_conserve_mass_momentum_and_energy(solve):
    velocity = np.array([0.0, 200.0, 306.0, 400.0, 2e3, 4e3, 6e3, -1.0])
    shock = solve(AIR, velocity=velocity, **STREAM)
    assert shock.status.tolist() == [4, 4, 0, 0, 0, 0, 0, 2]
    assert np.isnan(shock.downstream.temperature[-1])

    def fluxes(state, u):
        mass = state.density * u
        return np.array([mass, state.pressure + mass * u, state.enthalpy + u**2 / 2])[:, :-1]

    assert_allclose(
        fluxes(shock.downstream, shock.velocity), fluxes(shock.upstream, velocity), 1e-8
    )
    assert np.all(shock.downstream.entropy[2:-1] > shock.upstream.entropy)


def test_frozen_argon_is_a_perfect_gas():
    mach = np.array([1.01, 1.5, 4.0])
    argon = jh.Gas("N2:0, O2:0, Ar:1")
    shock = jh.frozen_shock(argon, velocity=mach * np.sqrt(5 / 3 * 208.132 * 230), **STREAM)
    expected = jh.perfect_shock(mach, gamma=5 / 3).temperature_ratio
    assert_allclose(shock.downstream.temperature / 230, expected, rtol=1e-4)


def test_equilibrium_density_ratio_matches_mills_at_60000_feet():
    velocity = np.array([2, 5, 10, 20, 25]) * 295.07
    shock = jh.equilibrium_shock(AIR, velocity=velocity, density=0.11628, temperature=216.65)
    assert_allclose(velocity / shock.velocity, [2.67, 5.38, 7.89, 11.28, 12.87], rtol=4e-3)


def test_equilibrium_shock_derivative_matches_differences():
    def temperature(velocity):
        return jh.equilibrium_shock(AIR, velocity=velocity, **STREAM).downstream.temperature

    slope = jax.jit(jax.grad(temperature))(7000.0)
    assert_allclose(slope, (temperature(7001.0) - temperature(6999.0)) / 2, rtol=1e-6)


def cold_flow(mach, geometry="sphere"):
    """Below 200 K the species' heat capacities are constant, so that air is a perfect gas."""
    still = jh.frozen(AIR, density=1e-2, temperature=50.0)
    velocity = mach * still.sound_speed
    flow = jh.stagnation_flow(
        AIR, velocity=velocity, density=1e-2, temperature=50.0, nose_radius=0.5, geometry=geometry
    )
    return flow, still, velocity


def test_stagnation_pressure_is_isentropic_and_then_rayleighs():
    mach = np.array([0.0, 0.3, 0.99, 1.0, 1.01, 2.0, 3.5])
    flow, still, _ = cold_flow(mach)
    gamma = still.gamma
    total = (1 + (gamma - 1) / 2 * mach**2) ** (gamma / (gamma - 1))
    loss = jh.perfect_shock(mach, gamma=gamma).total_pressure_ratio
    assert_allclose(flow.pressure / still.pressure, total * loss, rtol=1e-4)
    assert_allclose(flow.mach, mach, rtol=1e-4)


def test_hypersonic_stagnation_state_lies_on_the_isentrope_behind_the_exact_shock():
    velocity = np.array([1e3, 3e3, 7e3, 12e3])
    behind = jh.equilibrium_shock(AIR, velocity=velocity, **STREAM)
    flow = jh.stagnation_flow(AIR, velocity=velocity, **STREAM, nose_radius=1.0)
    exact = jh.equilibrium(AIR, pressure=flow.pressure, entropy=behind.downstream.entropy)
    assert_allclose(exact.enthalpy, behind.upstream.enthalpy + velocity**2 / 2, rtol=1e-4)
    assert_allclose(flow.temperature, exact.temperature, rtol=2e-4)


@pytest.mark.parametrize(("geometry", "potential_flow"), [("sphere", 1.5), ("cylinder", 2.0)])
def test_velocity_gradient_runs_from_potential_flow_to_newtonian_with_no_jump(
    geometry, potential_flow
):
    flow, still, velocity = cold_flow(np.linspace(1e-3, 3, 1000), geometry)
    gradient = np.asarray(flow.velocity_gradient)
    assert_allclose(gradient[0], potential_flow * velocity[0] / 0.5, rtol=1e-5)
    newtonian = np.sqrt(2 * (flow.pressure[-1] - still.pressure) / flow.density[-1]) / 0.5
    assert_allclose(gradient[-1], newtonian, rtol=1e-9)
    assert np.max(np.abs(np.diff(gradient, 2))) < 2e-4 * gradient[-1]
