"""Compilation dominates, so nearly every flight here has the structure that `uniform` gives it."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxheat.flight import (
    DragTable,
    Entry,
    PerturbedAtmosphere,
    Planet,
    TabulatedAtmosphere,
    Vehicle,
    fly,
)
from jaxheat.numerics import Status, member_keys
from tests.assertions import assert_allclose, assert_array_equal
from tests.gpu import as_on_a_gpu
from validation.entries import Flight, entries, flight
from validation.flight import allen_eggers
from validation.point_mass import fly_with_scipy, outcome

quick_jit = functools.partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})


def uniform(case, **changes):
    """The flight with a drag table and perturbed layers, and with some numbers replaced."""
    planet, vehicle, entry = case
    if not isinstance(planet.atmosphere, PerturbedAtmosphere):
        calm = {"key": member_keys(1, 1)[0], "sigma": 0.0, "correlation_length": 1e9}
        planet = planet.with_atmosphere(PerturbedAtmosphere(planet.atmosphere, **calm))
    if not isinstance(vehicle.drag_coefficient, DragTable):
        table = DragTable(mach=[0.5, 3.0], drag_coefficient=[0.7, 1.0])
        vehicle = eqx.tree_at(lambda v: v.drag_coefficient, vehicle, table)
    parts = [planet, vehicle, entry]
    for name, value in changes.items():
        (index,) = (i for i, part in enumerate(parts) if hasattr(part, name))
        value = np.asarray(value, dtype=float)
        parts[index] = eqx.tree_at(lambda part, n=name: getattr(part, n), parts[index], value)
    return Flight(*parts)


MARS = flight("mars", 145, 125, 5800, -15.5, 5, lift_to_drag=0.24, bank_degrees=-45, sigma=0.1)
HARD = {
    "lifting and perturbed": MARS,
    "skip-out": flight("mars", 145, 125, 6500, -9.5, 5, lift_to_drag=0.3),
    "over the pole": flight("mars", 63, 125, 6000, -14, 0, latitude=1.5, heading=0.0),
    "vertical at the pole": flight("mars", 20, 125, 3000, -90, 0, latitude=-np.pi / 2),
    "lift down": flight("mars", 20, 125, 5000, -10, 0, lift_to_drag=0.4, bank_degrees=180),
    "several pulses": flight("mars", 100, 125, 3300, -3, 5, lift_to_drag=1.5),
    "stiff descent": flight("titan", 35, 1270, 6000, -65, 0),
    "fast spin": flight("saturn", 200, 1500, 27000, -18, 100, latitude=-0.6, heading=1.0),
}


@pytest.mark.parametrize("name", HARD)
def test_against_scipy(name):
    case = uniform(HARD[name])
    ours, expected = outcome(fly(*case)), fly_with_scipy(*case, rtol=1e-8)
    assert ours.skipped_out == expected.skipped_out == (name == "skip-out")
    assert_allclose(ours[:5], expected[:5], rtol=1e-3)
    assert np.linalg.norm(ours.place - expected.place) * case.planet.radius < 300.0


def test_allen_eggers():
    assert [check for check in allen_eggers() if check.verdict != "ok"] == []


def test_the_steps_are_of_fourth_order():
    case = uniform(flight("mars", 63, 125, 7000, -14, 25))
    # Within one layer, where the density has no corner to hide the order.
    case = uniform(case, altitude=47e3, velocity=5000)
    speed = fly(*case, resolution=np.array([1.0, 4.0, 32.0])).velocity[:, -1]
    assert abs(speed[0] - speed[2]) > 4**3 * abs(speed[1] - speed[2])


def test_a_coast_keeps_the_jacobi_integral():
    angles = np.radians([-30.0, 40.0])
    case = uniform(
        MARS, mass=1e30, velocity=2000, flight_path_angle=angles, latitude=0.9, heading=0.7
    )
    planet, path = case.planet, jax.device_get(fly(*case))
    radius, sine = planet.radius + path.altitude, np.sin(path.latitude)
    oblate = planet.j2 * (planet.radius / radius) ** 2 * (3 * sine**2 - 1) / 2
    spin = (planet.rotation_rate * radius) ** 2 * (1 - sine**2) / 2
    energy = path.velocity**2 / 2 - planet.gravitational_parameter / radius * (1 - oblate) - spin
    assert np.ptp(energy, axis=1).max() < 1e-6 * 2000**2
    # The one that starts upward is no skip-out. It leaves the top of the model, and says so.
    assert path.status.tolist() == [0, Status.OUT_OF_RANGE]
    assert not path.skipped_out.any()


def test_a_positive_bank_turns_right():
    path = fly(*uniform(MARS, bank_angle=[0.5, -0.5], longitude=3.1))
    assert path.latitude[0, -1] < 0 < path.latitude[1, -1]
    assert np.all(path.longitude[:, -1] < -2.9)


def test_a_spiral_to_the_surface_of_venus_ends_at_terminal_speed():
    planet, *_ = case = uniform(entries()["Venus, spiral to the ground"])
    path = fly(*case)
    terminal = np.sqrt(2 * 190 * 8.87 / (path.density[-1] * 0.7 * np.hypot(1, 0.3 * 0.5)))
    assert_allclose(path.velocity[-1], terminal, rtol=1e-3)
    assert_allclose(np.tan(-path.flight_path_angle[-1]), 1 / (0.3 * 0.5), rtol=1e-3)
    assert_allclose(path.density, planet.atmosphere(path.altitude).density)
    assert path.status == Status.OK


@given(
    planet=st.sampled_from(["mars", "venus", "titan", "neptune"]),
    log_mass=st.floats(0.0, 4.0),
    speed=st.floats(0.0, 0.9),
    angle=st.floats(-90.0, 0.0),
    lift=st.floats(0.0, 1.0),
    bank=st.floats(-180.0, 180.0),
    latitude=st.floats(-np.pi / 2, np.pi / 2),
)
def test_any_suborbital_flight_ends(planet, log_mass, speed, angle, lift, bank, latitude):
    top = {"mars": 125, "venus": 180, "titan": 1000, "neptune": 800}[planet]
    body = Planet(planet)
    speed *= 0.85 * np.sqrt(body.gravitational_parameter / (body.radius + 1e3 * top))
    options = {"lift_to_drag": lift, "bank_degrees": bank, "latitude": latitude}
    case = uniform(flight(planet, 10**log_mass, top, speed, angle, 0, **options))
    path = jax.device_get(fly(*case))
    assert path.status == Status.OK
    assert np.all(np.diff(path.time) > 0)
    assert path.altitude[-1] == (1e3 * top if path.skipped_out else 0.0)
    assert path.deceleration.max() <= path.peak_deceleration < 1.05 * path.deceleration.max()


def test_failures_stay_in_their_own_element():
    case = uniform(
        MARS,
        mass=[145, -1, 145, 145, 145, 145],
        velocity=[5800, 5800, np.nan, 5800, 9000, 5800],
        final_altitude=[5e3, 5e3, 5e3, 200e3, 5e3, 5e3],
        flight_path_angle=np.radians([-15.5, -15.5, -15.5, -15.5, 30, -15.5]),
    )
    path, sound = jax.device_get((fly(*case), fly(*uniform(MARS, mass=[145, 145]))))
    assert path.status.tolist() == [0, *3 * [Status.INVALID_INPUT], Status.NOT_CONVERGED, 0]
    assert np.isnan(path.velocity[1:5]).all() and np.isnan(path.peak_deceleration[1:5]).all()
    assert_array_equal(path.velocity[[0, 5]], sound.velocity)


def test_the_peak_is_smooth_as_stations_slide_past_it():
    angles = np.radians(np.linspace(-15.0, -16.0, 128))
    figures = np.array(outcome(fly(*uniform(MARS, flight_path_angle=angles)))[:4])
    slopes = np.diff(figures)
    assert np.all(np.abs(np.diff(slopes)) < 0.02 * np.abs(slopes).max(axis=1, keepdims=True))


def test_new_numbers_and_batch_shapes_do_not_recompile(caplog):
    fly(*uniform(MARS, mass=[140, 150]))
    other = uniform(entries()["Titan, perturbed"], mass=[[30.0], [40.0]], nose_radius=[1, 2, 3])
    with jax.log_compiles():
        assert fly(*other).time.shape == (2, 3, 96)
    assert "Compiling" not in caplog.text


ROWS = np.linspace(0.0, 130e3, 27)
FREE = np.array([350.0, 0.3, 11e3, 120e3, 12e3, 1.0, 7200.0, 3.986e14])


def total(free, weights):
    """Over a landing, a skip-out, a bad profile and an escape, which share all of `free`."""
    mass, lift, speed, top, bottom, angle, height, gravity = free
    density = np.array([[1.2], [1.3], [-1.0], [1.2]]) * jnp.exp(-ROWS / height)
    air = TabulatedAtmosphere(altitude=ROWS, density=density, temperature=np.full(27, 245.0))
    path = fly(
        Planet("earth", atmosphere=air, gravitational_parameter=gravity),
        Vehicle(
            mass=mass,
            reference_area=1,
            drag_coefficient=1,
            nose_radius=1,
            lift_to_drag=lift,
            bank_angle=1.2,
        ),
        Entry(
            altitude=top,
            velocity=speed,
            flight_path_angle=angle * np.radians([-7.7, -4.8, -7.7, 30.0]),
            final_altitude=bottom,
        ),
    )
    flux = jnp.sqrt(path.density) * path.velocity**3
    figures = jnp.stack(
        [path.peak(flux), path.integral(flux), path.peak_deceleration, path.flight_time]
    )
    return jnp.sum(weights * jnp.log(figures[:, :2])), path


@pytest.mark.slow
def test_gradients_match_differences_beside_failed_members():
    gradient = quick_jit(jax.value_and_grad(total, has_aux=True))
    for weights in np.eye(8).reshape(8, 4, 2):
        (_, path), slope = gradient(FREE, weights)
        expected = [
            (gradient(FREE + step, weights)[0][0] - gradient(FREE - step, weights)[0][0]) / 2e-6
            for step in 1e-6 * np.diag(FREE)
        ]
        assert_allclose(slope * FREE, expected, rtol=1e-4, atol=1e-8)
    assert path.status.tolist() == [0, 0, Status.INVALID_INPUT, Status.NOT_CONVERGED]
    assert path.skipped_out.tolist() == [False, True, False, False]


def test_forward_slopes_match_differences_beside_failed_members():
    """With the atmosphere and most numbers fixed, the gradient is not taken in reverse."""

    def of_two(free):
        mass, angle = free
        return total([mass, *FREE[1:5], angle, *FREE[6:]], np.arange(8.0).reshape(4, 2))[0]

    gradient, free = quick_jit(jax.value_and_grad(of_two)), FREE[[0, 5]]
    expected = [
        (gradient(free + x)[0] - gradient(free - x)[0]) / 2e-6 for x in 1e-6 * np.diag(free)
    ]
    assert_allclose(gradient(free)[1] * free, expected, rtol=1e-5)


def test_a_gpus_program_flies_the_same_path():
    case = uniform(MARS, flight_path_angle=np.radians([-15.5, -6.0]))
    with as_on_a_gpu():
        found = fly(*case)
    assert found.skipped_out.tolist() == [False, True]
    for ours, expected in zip(*map(jax.tree.leaves, (found, fly(*case))), strict=True):
        assert_allclose(ours, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("places", [(0, 5), (0, 6, 7)], ids=["forward", "reverse"])
def test_a_gpus_program_has_the_same_gradient(places):
    def of_some(values):
        free = dict(enumerate(FREE)) | dict(zip(places, values, strict=True))
        return total(free.values(), np.arange(8.0).reshape(4, 2))[0]

    start = FREE[list(places)]
    with as_on_a_gpu():
        found = quick_jit(jax.grad(of_some))(start)
    steps = 1e-6 * np.diag(start)
    expected = [(of_some(start + x) - of_some(start - x)) / 2e-6 for x in steps]
    assert_allclose(found * start, expected, rtol=1e-4)


def test_float32_under_vmap():
    cases = [
        uniform(HARD[name]) for name in ("lifting and perturbed", "stiff descent", "fast spin")
    ]
    expected = np.transpose([outcome(fly(*case))[:5] for case in cases])
    # Only the name and the gas tell the planets' trees apart.
    leaves = [
        jax.tree.leaves(eqx.tree_at(lambda c: c.planet.gas, c, cases[0].planet.gas)) for c in cases
    ]
    stacked = jax.tree.structure(cases[0]).unflatten(map(np.stack, zip(*leaves, strict=True)))
    with jax.enable_x64(False):
        path = quick_jit(jax.vmap(lambda case: fly(*case)))(stacked)
        assert path.time.dtype == np.float32
        assert_allclose(outcome(path)[:5], expected, rtol=1e-4)


def test_bad_scalars_are_refused():
    good = {"altitude": 1e5, "velocity": 7e3, "flight_path_angle": -0.1, "final_altitude": 0.0}
    for change, message in (
        ({"flight_path_angle": -8.2}, "flight_path_angle must be at least -1.5708"),
        ({"final_altitude": 2e5}, "final_altitude must be below altitude"),
        ({"velocity": "7 km/s"}, "velocity must be a number"),
    ):
        with pytest.raises(ValueError, match=message):
            Entry(**good | change)
    with pytest.raises(ValueError, match="mach must rise strictly"):
        DragTable(mach=[2.0, 1.0], drag_coefficient=[1.0, 1.0])
    with pytest.raises(ValueError, match="stations must be a whole number"):
        fly(*MARS, stations=1)
    with pytest.raises(TypeError, match="planet must be"):
        fly("mars", MARS.vehicle, MARS.entry)
    with pytest.raises(ValueError, match=r"do not broadcast.*mass \(2,\).*velocity \(3,\)"):
        fly(*uniform(MARS, mass=[1, 2], velocity=[1, 2, 3]))
