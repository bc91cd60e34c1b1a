import jax
import numpy as np
import pytest

import jaxheat as jh
from tests.assertions import assert_allclose

AIR, HELIUM = jh.Gas("air"), jh.Gas("He")
POINT = {"velocity": 7e3, "density": 3e-4, "temperature": 230.0, "nose_radius": 0.5}
HELIUM_CP, SIGMA = 5193.16, 5.670374e-8


def test_air_blown_into_warm_air_follows_the_perfect_gas_layer():
    warm = POINT | {"velocity": 900.0, "density": 0.1, "wall_temperature": 400.0}
    plain, blowing = jh.stagnation_heating(AIR, **warm), np.array([0, 0.3, 1.0, 1e3, -1])
    edge = jh.equilibrium(AIR, pressure=plain.pressure, temperature=plain.edge_temperature)
    unit = np.sqrt(2 * edge.density * jh.transport(edge).viscosity * plain.velocity_gradient)
    # Between the wall's 400 K and the edge's 630 K, air has Pr = 0.717 and μ ∝ T^0.70.
    blown = jh.stagnation_heating(AIR, **warm, injection=jh.Injection(AIR, blowing * unit))
    ideal = jh.similarity(
        beta=0.5,
        prandtl=0.717,
        wall_enthalpy_ratio=0.63,
        viscosity_exponent=0.70,
        wall_stream_function=-blowing[:3],
    ).wall_heat_flux
    assert blown.heat_flux[0] == pytest.approx(float(plain.heat_flux), rel=1e-9)
    assert_allclose(blown.heat_flux[:4] / plain.heat_flux, [*ideal / ideal[0], 0], atol=3e-3)
    assert blown.status.tolist() == [0, 0, 0, jh.Status.OUT_OF_RANGE, jh.Status.INVALID_INPUT]


def test_a_correlation_is_blocked_as_in_example_8_2_and_its_inverse_balances():
    cold = POINT | {
        "method": jh.Zoby(),
        "wall_temperature": np.array([200.0, 500.0, 1500.0, 3000.0]),
    }
    plain = jh.stagnation_heating(AIR, **cold)
    held = jh.stagnation_heating(AIR, **cold, injection=jh.Transpiration(HELIUM))
    force = (plain.total_enthalpy - plain.wall_enthalpy) / (
        HELIUM_CP * (cold["wall_temperature"] - 300)
    )
    rate = plain.conductance * np.log1p(2.1322 * np.abs(force)) / 2.1322
    assert_allclose(held.injection_rate[1:], rate[1:], rtol=1e-3)
    assert held.status[0] == jh.Status.INVALID_INPUT

    options = {"supply_temperature": 250.0, "latent_heat": 1e6}
    held = jh.stagnation_heating(
        AIR, **cold, injection=jh.Transpiration(HELIUM, emissivity=0.8, **options)
    )
    taken = held.injection_rate * (HELIUM_CP * (cold["wall_temperature"] - 250) + 1e6)
    assert_allclose(
        (taken + 0.8 * SIGMA * cold["wall_temperature"] ** 4)[:3], held.heat_flux[:3], rtol=1e-4
    )
    assert held.injection_rate[3] == 0
    free = cold | {"wall_temperature": jh.RadiativeEquilibrium(emissivity=0.8)}
    back = jh.stagnation_heating(
        AIR, **free, injection=jh.Injection(HELIUM, held.injection_rate, **options)
    )
    assert_allclose(back.wall_temperature[:3], cold["wall_temperature"][:3], rtol=1e-6)
    with pytest.raises(ValueError, match="wall_temperature to hold"):
        jh.stagnation_heating(AIR, **free, injection=jh.Transpiration(HELIUM))


def test_a_flooded_wall_is_flagged_and_ablation_refuses_a_frozen_layer():
    water = jh.Injection(jh.Gas("H2O"), np.array([0.02, 0.3]), latent_heat=2.44e6)
    nose = jh.stagnation_heating(
        AIR, **POINT, wall_temperature=jh.RadiativeEquilibrium(), method=jh.Zoby(), injection=water
    )
    assert nose.status.tolist() == [0, jh.Status.OUT_OF_RANGE] and nose.wall_temperature[1] < 300
    with pytest.raises(ValueError, match="fully catalytic"):
        jh.stagnation_heating(
            AIR,
            **POINT,
            wall_temperature=jh.AblatingWall(jh.Graphite()),
            method=jh.FrozenBoundaryLayer(),
        )


def test_the_rate_has_a_gradient_also_where_none_is_needed():
    def rate(x):
        walls = {"wall_temperature": x * np.array([900.0, 3500.0]), "method": jh.Zoby()}
        return jh.stagnation_heating(
            AIR, **POINT, **walls, injection=jh.Transpiration(HELIUM, emissivity=0.8)
        ).injection_rate.sum()

    assert jax.jit(jax.grad(rate))(1.0) == pytest.approx(
        float(rate(1.0001) - rate(0.9999)) / 2e-4, rel=1e-5
    )


def test_catalysis_runs_from_sensible_heat_to_all_of_it():
    def flux(velocity, method):
        return jh.stagnation_heating(
            AIR, **POINT | {"velocity": velocity}, wall_temperature=600.0, method=method
        ).heat_flux

    speeds, frozen = (
        np.array([[0.0], [1500.0], [6e3]]),
        jh.FrozenBoundaryLayer(recombination=np.array([0, 1e-3, 0.03, 1])),
    )
    still, warm, hot = flux(speeds, frozen)
    assert np.all(still == 0)
    assert_allclose(warm, float(flux(1500.0, jh.BoundaryLayer())), rtol=2e-3)
    assert np.all(np.diff(hot) > 0) and 0.25 < hot[0] / hot[-1] < 0.4
    assert hot[-1] == pytest.approx(float(flux(6e3, jh.FayRiddell(frozen=True))), rel=0.1)
