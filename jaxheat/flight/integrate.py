"""Fly a batch of vehicles through a batch of atmospheres."""

import functools
import math
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import Atmosphere
from jaxheat.flight.motion import Model, drag_rate, faded_level_speed, speed_of, starting_state
from jaxheat.flight.planet import J2, Planet
from jaxheat.flight.stations import Stations, place_stations
from jaxheat.flight.stepping import integrate
from jaxheat.flight.table_fields import join_tables, split_tables
from jaxheat.flight.trajectory import Trajectory
from jaxheat.flight.vehicle import (
    ALTITUDE,
    LIFT_TO_DRAG,
    RIGHT_ANGLE,
    SPEED,
    Entry,
    Vehicle,
    drag_area_per_mass,
)
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range, admit, require
from jaxheat.numerics.status import Status, failed, flag, merge_along
from jaxheat.runtime.blocks import map_blocks
from jaxheat.runtime.fusion import junction

_BLOCK = 256
_RESOLUTION = Range(0.5, 1000.0)


class _Flight(NamedTuple):
    radius: Array
    gravitational_parameter: Array
    rotation_rate: Array
    j2: Array
    atmosphere: Atmosphere
    vehicle: Vehicle
    entry: Entry
    resolution: Array


class _Shared(eqx.Module):
    tables: _Flight
    points: int = eqx.field(static=True)
    max_steps: int = eqx.field(static=True)


def fly(
    planet: Planet,
    vehicle: Vehicle,
    entry: Entry,
    *,
    stations: int = 96,
    resolution: ArrayLike = 1.0,
    max_steps: int = 512,
) -> Trajectory:
    """The three-degree-of-freedom flight from `entry` to its final altitude, or to skip-out.

    The forces are drag, lift at a constant bank angle, and gravity with J2. The atmosphere turns
    with the planet. All numbers of the three arguments broadcast together into the batch.

    The `stations` that are reported gather where the heating is. They do not affect the path.
    `resolution` divides the length of every step. A flight that has not ended after `max_steps`
    steps, such as one that stays in orbit, is `NOT_CONVERGED`.
    """
    for name, value, kind in (
        ("planet", planet, Planet),
        ("vehicle", vehicle, Vehicle),
        ("entry", entry, Entry),
    ):
        if not isinstance(value, kind):
            raise TypeError(f"{name} must be a jaxheat.{kind.__name__}, got {type(value).__name__}")
    for name, count, least in (("stations", stations, 2), ("max_steps", max_steps, 2)):
        if not hasattr(count, "__index__") or count < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, got {count!r}")
    flight = _Flight(
        planet.radius,
        planet.gravitational_parameter,
        planet.rotation_rate,
        planet.j2,
        planet.atmosphere,
        vehicle,
        entry,
        require("resolution", resolution, _RESOLUTION),
    )
    elements, tables = split_tables(flight)
    shared = _Shared(tables, int(stations), int(max_steps))
    return map_blocks(_fly_block, elements, shared, block=_BLOCK)


def _fly_block(elements: _Flight, shared: _Shared) -> Trajectory:
    flight = join_tables(elements, shared.tables)
    vehicle, entry = flight.vehicle, flight.entry
    profile = flight.atmosphere.profile()
    drag, bad_drag = drag_area_per_mass(vehicle)
    flags = [profile.status, bad_drag]

    def admitted(value: Array, allowed: Range, stand_in: ArrayLike) -> Array:
        value, status = admit(value, allowed, stand_in)
        flags.append(status)
        return value

    lift = admitted(vehicle.lift_to_drag, LIFT_TO_DRAG, 0.0)
    bank = admitted(vehicle.bank_angle, FINITE, 0.0)
    model = Model(
        admitted(flight.radius, POSITIVE, 6e6),
        admitted(flight.gravitational_parameter, NON_NEGATIVE, 4e14),
        admitted(flight.rotation_rate, FINITE, 0.0),
        admitted(flight.j2, J2, 0.0),
        profile,
        drag,
        lift * jnp.cos(bank),
        lift * jnp.sin(bank),
    )
    altitude = admitted(entry.altitude, ALTITUDE, 1e5)
    ceiling = altitude
    if entry.exit_altitude is not None:
        ceiling = admitted(entry.exit_altitude, ALTITUDE, altitude)
    floor = admitted(entry.final_altitude, ALTITUDE, 0.0)
    ordered = (floor < jnp.minimum(altitude, ceiling)) & (floor > -model.radius)
    flags.append(flag(~ordered, Status.INVALID_INPUT))
    start = starting_state(
        altitude=jnp.where(ordered, altitude, 1e5),
        speed=admitted(entry.velocity, SPEED, 1e3),
        flight_path_angle=admitted(entry.flight_path_angle, RIGHT_ANGLE, -1.0),
        latitude=admitted(entry.latitude, RIGHT_ANGLE, 0.0),
        heading=admitted(entry.heading, FINITE, 0.0),
    )
    longitude = admitted(entry.longitude, FINITE, 0.0)
    resolution = admitted(flight.resolution, _RESOLUTION, 1.0)
    status = functools.reduce(jnp.bitwise_or, flags)

    # An invalid flight is made short, so that it does not hold up its block.
    floor = jnp.where(failed(status), start.altitude - 1e3, floor)
    path = integrate(
        model,
        start,
        floor=floor,
        ceiling=ceiling,
        resolution=resolution,
        max_steps=shared.max_steps,
    )
    stations = place_stations(path, jnp.where(path.skipped_out, ceiling, floor), shared.points)
    columns, outside = _report(model, stations, longitude)
    finite = columns["deceleration"][-1] + columns["time"][-1]
    unfinished = flag(~path.ended | ~jnp.isfinite(finite), Status.NOT_CONVERGED)
    status = jnp.where(failed(status), status, unfinished)
    status = jnp.where(failed(status), status, outside)
    columns = {name: jnp.where(failed(status), jnp.nan, x) for name, x in columns.items()}
    return Trajectory(**columns, skipped_out=path.skipped_out & ~failed(status), status=status)


def _report(model: Model, stations: Stations, longitude: Array) -> tuple[dict[str, Any], Array]:
    """The columns of a `Trajectory`, and the flags that the atmosphere raised along it."""
    altitude, velocity = junction((stations.altitude, stations.velocity))
    level = model.profile.at(altitude)
    ambient = model.profile.ambient(altitude, level)
    forward, left, up = velocity
    speed = junction(speed_of(velocity))
    level_squared = forward**2 + left**2
    lift_squared = model.upward_lift**2 + model.rightward_lift**2
    force_per_drag = jnp.sqrt(
        1 + lift_squared * level_squared / faded_level_speed(level_squared, speed) ** 2
    )
    x, y, z = stations.zenith
    east = longitude + jnp.arctan2(y, jnp.where(x**2 + y**2 > 1e-30, x, 1.0))
    columns = {
        "time": stations.time,
        "altitude": altitude,
        "velocity": speed,
        "density": ambient.density,
        "temperature": ambient.temperature,
        "deceleration": drag_rate(model, level, speed) * speed * force_per_drag,
        "flight_path_angle": jnp.arctan2(up, jnp.sqrt(level_squared + 1e-30)),
        "latitude": jnp.arctan2(z, jnp.sqrt(x**2 + y**2 + 1e-30)),
        "longitude": east - 2 * math.pi * jnp.round(east / (2 * math.pi)),
        "mach": speed / ambient.sound_speed,
    }
    return columns, merge_along(ambient.status, axis=0)
