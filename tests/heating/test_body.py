import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxheat as jh
from jaxheat.boundary_layer.marching.station import StationProfiles, StationSolution
from tests.assertions import assert_allclose
from tests.boundary_layer.marching.bodies import PERFECT, PLATE, SOUND, heating
from tests.gpu import as_on_a_gpu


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


@pytest.mark.parametrize("method", [jh.MarchingLayer(), jh.LocalSimilarity()])
def test_a_radiating_wall_loses_what_it_gets(method):
    wall = jh.RadiativeEquilibrium(emissivity=0.8)
    layer = heating(wall_temperature=wall, transition=0.1, method=method)
    assert_allclose(layer.heat_flux, 0.8 * 5.670374e-8 * layer.wall_temperature**4, rtol=1e-3)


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


@pytest.mark.slow
def test_a_gpus_program_gives_the_same_fluxes_and_gradient_and_holds_in_single_precision():
    def total(density):
        flux = heating(PLATE, PERFECT, density=density, transition=0.1, stations=30).heat_flux
        return flux.sum(), flux

    density = np.array([0.02, 0.5])
    _, flux = total(density)
    rise = total(density * 1.0001)[1] - total(density * 0.9999)[1]
    with as_on_a_gpu():
        gradient, found = jax.grad(total, has_aux=True)(density)
        with jax.enable_x64(False):
            _, single = total(density)
    assert_allclose(found, flux, rtol=1e-9)
    assert_allclose(gradient, rise.sum(axis=1) / (2e-4 * density), rtol=5e-3)
    assert_allclose(single, flux, rtol=5e-3)


class Blasius(jh.BodyMethod):
    """Blasius's shear at every station, with a straight profile."""

    gives_profiles = True

    def initial_memory(self, growth, gases, *, turbulent):
        return None

    def solve_station(self, memory, station):
        one = jnp.ones_like(station.beta)
        u = jnp.linspace(0, 1, 3)[:, None] * one
        return None, StationSolution(
            shear=0.4696 * one,
            heat_flux=0 * one,
            wall_temperature=station.wall.temperature,
            thickness=3.5 * one,
            displacement_thickness=1.217 * one,
            momentum_thickness=0.4696 * one,
            enthalpy_deficit=0 * one,
            stream_function=2.3 * one,
            attached=station.attached,
            profiles=StationProfiles(3.5 * u, u, (1 - station.dissipation) + 0 * u, None),
        )


def test_a_method_of_ones_own_is_marched_and_may_give_profiles():
    given = {"velocity": 10.0, "density": 1.0, "temperature": 273.15}
    layer = heating(PLATE, PERFECT, **given, method=Blasius(), profiles=True)
    reynolds = 10.0 * layer.arc_length / 1.716e-5
    assert_allclose(layer.wall_shear, 0.33206 * 10.0**2 / np.sqrt(reynolds), rtol=1e-3)
    assert_allclose(layer.profiles.velocity[-1], [0, 5, 10], rtol=1e-6)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"body": jh.Wire(diameter=1.0)}, TypeError, "body must be"),
        ({"gas": "air"}, TypeError, "gas must be"),
        ({"transition": -1.0}, ValueError, "transition must be at least 0"),
        ({"wall_temperature": "adiabatic"}, ValueError, "wall_temperature must be"),
        ({"wall_temperature": jh.AblatingWall(jh.Graphite())}, ValueError, "wall_temperature must"),
        ({"stations": 10**6}, ValueError, "stations must be"),
        ({"profiles": True, "method": jh.LocalSimilarity()}, ValueError, "profiles need"),
    ],
)
def test_bad_arguments_are_named(changes, error, message):
    with pytest.raises(error, match=message):
        heating(**changes)
