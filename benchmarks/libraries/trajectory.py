"""`fly` beside diffrax, on a capsule at Earth and on a probe that falls to the ground of Titan.

diffrax integrates jaxheat's own equations of motion in the same atmosphere, and its dense output
gives the same number of stations. The results are the peak and the load of √ρ V³, the peak
deceleration, the flight time and the final speed. Tsit5 is the best solver found: Dopri5 and Bosh3
are slower at Earth, and Kvaerno5 at Titan.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import optimistix
from jax import Array

import jaxheat as jh
from benchmarks.libraries.comparison import Inputs, Job, Results, Setting, Solver
from jaxheat.flight import motion
from jaxheat.flight.motion import FlightState, FrameVector, PointMass
from jaxheat.numerics.series import peak_of_rows
from validation.entries import Flight, entries
from validation.point_mass import fly_with_scipy

BLOCK, STATIONS = 256, 96
TOLERANCES = np.logspace(-4, -8, 9).tolist()

# The state is h, V, the pole and the heat load. Each is integrated in units that make it about 1.
_UNITS = np.array([1e4, 1e3, 1e3, 1e3, 1.0, 1.0, 1.0, 1e11])


def jobs() -> Iterator[Job]:
    capsule, probe = (entries()[name] for name in ("Earth, sample return", "Titan, to the ground"))
    yield _job("fly, a sample-return capsule", capsule, members=1024, max_steps=96, block=BLOCK)
    descent = _job("fly, a stiff descent on Titan", probe, members=BLOCK, max_steps=1536, block=64)
    yield dataclasses.replace(descent, differentiable=False)  # it takes a minute to compile


def _job(name: str, nominal: Flight, *, members: int, max_steps: int, block: int) -> Job:
    """The inputs are the mass and the flight-path angle, each within 5 % of the nominal one.

    `max_steps` and `block` are for diffrax, and are about the best for it.
    """

    def member(inputs: Any) -> Flight:
        mass, angle = inputs
        vehicle = dataclasses.replace(nominal.vehicle, mass=mass)
        entry = dataclasses.replace(nominal.entry, flight_path_angle=angle)
        return Flight(nominal.planet, vehicle, entry)

    def ours(inputs: Inputs) -> Results:
        flight = jh.fly(*member(inputs))
        flux = jnp.sqrt(flight.density) * flight.velocity**3
        ending = flight.flight_time, flight.velocity[:, -1]
        return jnp.stack(
            [flight.peak(flux), flight.integral(flux), flight.peak_deceleration, *ending]
        )

    centre = np.array([[nominal.vehicle.mass], [nominal.entry.flight_path_angle]])
    return Job(
        name,
        "diffrax",
        centre * np.random.default_rng(0).uniform(0.95, 1.05, (2, members)),
        BLOCK,
        ours,
        {"Tsit5": Setting(_diffrax(nominal, diffrax.Tsit5(), max_steps), TOLERANCES, block)},
        lambda inputs: np.array(fly_with_scipy(*member(inputs))[:5]),
        checked=6,
    )


def _state(y: Array) -> FlightState:
    """The equator only gives the longitude, which is not asked for."""
    altitude, *parts, _ = (unit * part for unit, part in zip(_UNITS.tolist(), y, strict=True))
    pole = FrameVector(*parts[3:])
    return FlightState(altitude, FrameVector(*parts[:3]), pole, pole)


def _vector(state: FlightState, load: Array) -> Array:
    return jnp.stack([state.altitude, *state.velocity, *state.pole, load]) / _UNITS


def _diffrax(nominal: Flight, solver: Any, max_steps: int) -> Solver:
    """For a ballistic vehicle whose C_D A is 1 m²."""
    planet, entry, zero = nominal.planet, nominal.entry, jnp.zeros(())

    def fly(inputs: Array, tolerance: Array) -> Array:
        (mass, angle), profile = inputs, planet.atmosphere.profile()
        constants = planet.radius, planet.gravitational_parameter, planet.rotation_rate, planet.j2
        craft = PointMass(*constants, profile, lambda mach: 1 / mass, zero, zero)

        def flux(state: FlightState) -> Array:
            log_density = profile.at(state.altitude).log_density
            return jnp.exp(log_density / 2) * motion.airspeed(state.velocity) ** 3

        def slope(time: Any, y: Array, _: None) -> Array:
            state = _state(y)
            rates = motion.rates(craft, state, profile.at(state.altitude), zero, zero + 1)
            return _vector(rates, flux(state))

        start = motion.starting_state(
            altitude=entry.altitude,
            speed=entry.velocity,
            flight_path_angle=angle,
            latitude=entry.latitude,
            heading=entry.heading,
        )
        solution: Any = diffrax.diffeqsolve(
            diffrax.ODETerm(slope),
            solver,
            0.0,
            1e6,
            2.0,
            _vector(start, zero),
            saveat=diffrax.SaveAt(t1=True, dense=True),
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
            event=diffrax.Event(
                lambda t, y, args, **_: y[0] - entry.final_altitude / _UNITS[0],
                optimistix.Newton(rtol=1e-6, atol=1e-6),
            ),
            adjoint=diffrax.RecursiveCheckpointAdjoint(checkpoints=max_steps),
            max_steps=max_steps,
            throw=False,
        )
        # The stations are even in the count of steps, which gathers them where much happens. But
        # most stay within the first 60 steps, so that a long descent cannot draw them off the peak.
        ends = jax.lax.stop_gradient(jnp.minimum(solution.interpolation.ts, solution.ts[0]))
        steps = solution.stats["num_accepted_steps"]
        corners = jnp.array([0.0, jnp.minimum(0.8 * steps, 60.0), steps])
        counts = jnp.interp(np.linspace(0, 1, STATIONS), np.array([0.0, 0.8, 1.0]), corners)
        time = jnp.interp(counts, np.arange(max_steps + 1.0), ends)
        state = _state(jax.vmap(solution.evaluate, out_axes=1)(time))
        speed = motion.airspeed(state.velocity)
        deceleration = motion.drag_rate(craft, profile.at(state.altitude), speed) * speed
        _, peaks = peak_of_rows(time, jnp.stack([flux(state), deceleration]), rough=False)
        end = solution.ys[0]
        final_speed = motion.airspeed(_state(end).velocity)
        return jnp.stack([peaks[0], end[-1] * _UNITS[-1], peaks[1], solution.ts[0], final_speed])

    return jax.vmap(fly, (-1, None), -1)
