import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxheat as jh
from jaxheat.boundary_layer.marching.turbulence import WallUnits
from tests.assertions import assert_allclose
from validation import body as cases

AIR, PERFECT, PLATE = jh.Gas("air"), jh.PerfectGas(), jh.FlatPlate(length=1.0)
CONE = jh.SphereCone(nose_radius=0.05, half_angle=0.25, length=0.6)
FLIGHT = {"velocity": 6e3, "density": 0.05, "temperature": 220.0, "wall_temperature": 1e3}
SOUND = np.sqrt(1.4 * 8.314462618 / 0.028965 * 220.0)


def heating(body=CONE, gas=AIR, **changes):
    return jh.body_heating(gas, body, **FLIGHT | changes)


@pytest.mark.parametrize("case", [cases.exact_solutions, cases.integral_balances])
def test_exact_solutions_and_conservation(case):
    assert [check for check in case() if check.verdict != "ok"] == []


def test_second_order_along_the_layer():
    assert cases.order_along_the_layer() > 1.9


def test_separation_is_flagged_and_not_marched_through():
    layer = cases.slow_layer(lambda s: 1 - s, length=0.2)
    attached = layer.arc_length < layer.separation
    assert layer.status == jh.Status.NOT_CONVERGED.value
    assert np.array_equal(np.isfinite(layer.wall_shear), attached)
    assert np.array_equal(layer.station_status == 0, attached)


def test_sharp_bodies_have_their_shocks_pressure_and_manglers_factor():
    given = {"gas": PERFECT, "velocity": 6 * SOUND}
    ambient = 0.05 * SOUND**2 / 1.4
    cone = heating(jh.Cone(half_angle=0.2, length=1.0), **given)
    shock = jh.conical_shock(6.0, half_angle=0.2)
    assert_allclose(cone.pressure / ambient, shock.pressure_ratio, rtol=1e-4)
    assert_allclose(cone.edge_mach, shock.mach, rtol=1e-4)
    edge = {
        name: getattr(cone, f"edge_{name}")[0] for name in ("velocity", "density", "temperature")
    }
    plate = heating(jh.FlatPlate(length=cone.arc_length[-1]), PERFECT, **edge)
    assert_allclose(cone.heat_flux / plate.heat_flux, np.sqrt(3), rtol=1e-4)
    wedges = heating(jh.Wedge(half_angle=np.array([0.2, 1.0]), length=1.0), **given)
    shock = jh.oblique_shock(6.0, half_angle=0.2)
    assert_allclose(wedges.pressure[0] / ambient, shock.pressure_ratio, rtol=1e-4)
    assert wedges.status.tolist() == [0, 1]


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


@pytest.mark.parametrize("method", [jh.MarchingLayer(), jh.LocalSimilarity()])
def test_a_radiating_wall_loses_what_it_gets(method):
    wall = jh.RadiativeEquilibrium(emissivity=0.8)
    layer = heating(wall_temperature=wall, transition=0.1, method=method)
    assert_allclose(layer.heat_flux, 0.8 * 5.670374e-8 * layer.wall_temperature**4, rtol=1e-3)


def test_local_similarity_follows_the_march():
    given = {"transition": np.array([9.0, 0.1])}
    ratio = heating(method=jh.LocalSimilarity(), **given).heat_flux / heating(**given).heat_flux
    assert_allclose(ratio[0], 1, atol=0.12)
    # The reference enthalpy overstates a barely turbulent layer on a cold wall, as documented.
    assert_allclose(ratio[1], 1.15, atol=0.3)


def test_turbulent_friction_follows_karman_schoenherr():
    layer, friction, _ = cases.turbulent_plate(np.array([1e6, 1e7, 1e8, 1e9]))
    law = jh.correlations.karman_schoenherr_friction(momentum_reynolds=layer.momentum_reynolds)
    assert_allclose(friction[:, 40:], law[:, 40:], rtol=0.05)


def test_transition_starts_where_its_criterion_is_met():
    laminar = heating(PLATE, transition=9.0)
    assert laminar.transition == np.inf
    reynolds, mach = laminar.momentum_reynolds[50], laminar.edge_mach[50]
    limits = {"momentum_reynolds": reynolds, "momentum_reynolds_per_mach": reynolds / mach}
    for name, limit in limits.items():
        layer = heating(PLATE, transition=jh.Transition(**{name: limit}))
        assert_allclose(layer.transition, laminar.arc_length[50], rtol=1e-3)
        assert layer.heat_flux[-1] > 2 * laminar.heat_flux[-1]


def test_far_along_a_blunt_cone_the_edge_is_a_sharp_cones():
    given = {"gas": PERFECT, "velocity": 8 * SOUND}
    body = jh.SphereCone(nose_radius=1e-3, half_angle=0.2, length=3.0)
    swallowed, isentropic = (heating(body, **given, entropy_swallowing=on) for on in (True, False))
    assert_allclose(swallowed.edge_mach[-1], jh.conical_shock(8.0, half_angle=0.2).mach, rtol=0.02)
    assert isentropic.edge_mach[-1] < 3


def test_its_own_pressure_given_back_changes_nothing():
    layer = heating(entropy_swallowing=False)
    edge = jh.EdgeConditions(arc_length=np.r_[0, layer.arc_length[1:]], pressure=layer.pressure)
    assert_allclose(heating(edge=edge).heat_flux[3:], layer.heat_flux[3:], rtol=2e-3)


@pytest.mark.parametrize(("name", "own"), [("pressure", "pressure"), ("velocity", "edge_velocity")])
def test_a_table_that_starts_behind_the_nose_is_extended_to_it(name, own):
    layer = heating(entropy_swallowing=False)

    def from_row(first):
        rows = np.minimum(np.arange(len(layer.arc_length)) + first, len(layer.arc_length) - 1)
        # Rows beyond the body keep the table's length, and so the compiled program.
        places = np.r_[layer.arc_length[first:], layer.arc_length[-1] + np.arange(1.0, first + 1)]
        return heating(
            edge=jh.EdgeConditions(arc_length=places, **{name: getattr(layer, own)[rows]})
        )

    near, far = from_row(2), from_row(8)
    assert_allclose(near.heat_flux[:-1], layer.heat_flux[:-1], rtol=5e-3)
    assert (near.status, far.status) == (layer.status, jh.Status.OUT_OF_RANGE)


@pytest.mark.slow
def test_blowing_at_the_nose_is_that_of_stagnation_heating():
    injection = jh.Injection(jh.Gas("He"), np.array([0.0, 0.1, 0.3]))
    layer = heating(injection=injection, stations=8, profiles=True)
    nose = jh.stagnation_heating(AIR, **FLIGHT, nose_radius=0.05, injection=injection)
    assert_allclose(layer.heat_flux[:, 0], nose.heat_flux, rtol=0.02)
    assert_allclose(layer.profiles.temperature[:, 0, 0], 1e3, rtol=1e-3)
    assert np.all(np.diff(layer.profiles.mass_fraction[:, 0, 0]) > 0)


def test_local_similarity_takes_the_blockage_and_flags_a_flooded_wall():
    given = {"method": jh.LocalSimilarity(), "transition": 9.0}
    plain = heating(**given).heat_flux[0]
    blockage = jh.Blockage(heat=np.array([1.0, 2.0, 1.0]), heat_exponent=0, capacity_exponent=0)
    liquid = jh.Injection(
        AIR,
        np.array([0.4, 0.2, 0.2]),
        supply_temperature=np.array([300.0, 300.0, 1100.0]),
        latent_heat=2e6,
        blockage=blockage,
    )
    layer = heating(**given, injection=liquid)
    # Only the product of the factor and the rate counts.
    assert_allclose(layer.heat_flux[0, 0], layer.heat_flux[1, 0], rtol=1e-9)
    assert layer.heat_flux[0, 0] < layer.heat_flux[2, 0] < plain
    assert layer.station_status[:, 0].tolist() == [0, 0, jh.Status.OUT_OF_RANGE]


def test_a_plate_blows_off_where_catherall_found():
    # Uniform blowing lifts the layer at (v_w/u_e)² Re_x = 0.7456.
    given = {"velocity": 1.0, "density": 1.0, **cases.SLOW}
    viscosity = jh.transport(jh.equilibrium(AIR, density=1.0, temperature=273.15)).viscosity
    layer = heating(PLATE, **given, injection=jh.Injection(AIR, np.sqrt(viscosity)))
    assert_allclose(layer.separation, 0.7456, rtol=0.1)


def test_rough_walls_run_from_smooth_to_nikuradses_law():
    height = np.array([0.0, 1e-8, 3e-4])
    method = jh.MarchingLayer(roughness=jh.Roughness(height=height))
    layer, friction, _ = cases.turbulent_plate(1e8, method=method)
    assert_allclose(friction[:2, -1], cases.turbulent_plate(1e8)[1][-1], rtol=5e-3)
    law = jh.correlations.fully_rough_friction(relative_thickness=layer.thickness[2, -1] / 3e-4)
    assert_allclose(friction[2, -1], law, rtol=0.1)


def test_dampings_are_van_driests_on_a_plate_and_cebecis_is_the_sublayers_stress():
    plain = WallUnits(*jnp.array([10.0, 0.0, 0.0, 1.0]))
    for damping in (jh.VanDriest(), jh.StressDamping(), jh.Cebeci(), jh.LandisMills()):
        assert_allclose(damping._thinning(plain), 1, rtol=1e-3)
    blown = plain._replace(blowing=0.05, pressure_gradient=-0.02)
    assert_allclose(jh.Cebeci()._thinning(blown) ** 2, 1.482, rtol=1e-3)
    assert_allclose(jh.VariablePrandtl()._at(jnp.array([1.0, 200.0])), [1.26, 0.86])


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


def test_new_numbers_do_not_recompile_and_stations_do_not_lengthen_the_program():
    def size(stations):
        return len(
            jax.jit(lambda v: heating(velocity=v, stations=stations))
            .lower(6e3)
            .as_text()
            .splitlines()
        )

    assert size(500) < 1.02 * size(50)
    heating()
    with jax.no_tracing():
        heating(jh.SphereCone(nose_radius=0.07, half_angle=0.3, length=1.0), velocity=5e3)


@pytest.mark.slow
def test_gradients_match_differences_despite_failed_and_still_neighbours():
    def total(numbers):
        nose, angle, transition, karman = numbers
        layer = heating(
            jh.SphereCone(nose_radius=nose, half_angle=angle, length=0.6),
            velocity=np.array([5e3, np.nan, 0.0, 5e3]),
            density=np.array([0.05, 0.05, 0.05, 0.0]),
            transition=transition,
            method=jh.MarchingLayer(turbulence=jh.MixingLength(karman=karman)),
        )
        return jnp.nansum(layer.heat_flux), layer

    point = np.array([0.05, 0.2, 0.15, 0.41])
    gradient, layer = jax.jit(jax.grad(total, has_aux=True))(point)
    assert layer.status.tolist() == [0, 2, 4, 4]
    assert np.isnan(layer.heat_flux[1]).all()
    assert not np.any(layer.heat_flux[2:])
    differences = [total(point + h)[0] - total(point - h)[0] for h in np.diag(1e-4 * point)]
    assert_allclose(gradient, np.array(differences) / (2e-4 * point), rtol=5e-3)


def test_single_precision():
    double = heating(gas=PERFECT, transition=0.1).heat_flux
    with jax.enable_x64(False):
        single = heating(gas=PERFECT, transition=0.1).heat_flux
    assert single.dtype == np.float32
    assert_allclose(single, double, rtol=5e-3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"body": jh.Wire(diameter=1.0)}, TypeError, "body must be"),
        ({"gas": "air"}, TypeError, "gas must be"),
        ({"transition": -1.0}, ValueError, "transition must be at least 0"),
        ({"wall_temperature": "adiabatic"}, ValueError, "wall_temperature must be"),
        ({"stations": 10**6}, ValueError, "stations must be"),
        ({"profiles": True, "method": jh.LocalSimilarity()}, ValueError, "profiles need"),
    ],
)
def test_bad_arguments_are_named(changes, error, message):
    with pytest.raises(error, match=message):
        heating(**changes)
