"""Fly a batch of vehicles through a batch of atmospheres."""

import dataclasses
import functools
import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import Atmosphere
from jaxheat.flight.motion import (
    FlightState,
    PointMass,
    aerodynamic_deceleration,
    airspeed,
    horizontal_speed_squared,
    starting_state,
)
from jaxheat.flight.path import Zenith, follow_path
from jaxheat.flight.planet import J2, Planet
from jaxheat.flight.stations import AtStations, FlightStations, place_stations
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
from jaxheat.numerics.angles import arctan2
from jaxheat.numerics.arrays import Batch, Flags, Mask
from jaxheat.numerics.forward_mode import map_marches
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range, admit, require
from jaxheat.numerics.status import Status, blank_failures, failed, flag, merge_along
from jaxheat.runtime.precision import is_traced

USUAL_STATIONS = 96

_BLOCK = 128
_RESOLUTION = Range(0.5, 1000.0)


class _FlightInputs(NamedTuple):
    radius: Array
    gravitational_parameter: Array
    rotation_rate: Array
    j2: Array
    atmosphere: Atmosphere
    vehicle: Vehicle
    entry: Entry
    resolution: Array


class _FlightSettings(eqx.Module):
    tables: _FlightInputs
    points: int = eqx.field(static=True)
    max_steps: int = eqx.field(static=True)


def fly(
    planet: Planet,
    vehicle: Vehicle,
    entry: Entry,
    *,
    stations: int = USUAL_STATIONS,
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
    if is_traced(vehicle.nose_radius):  # It shapes the batch, but must not cost a derivative.
        vehicle = eqx.tree_at(lambda v: v.nose_radius, vehicle, replace_fn=jax.lax.stop_gradient)
    flight = _FlightInputs(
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
    shared = _FlightSettings(tables, int(stations), int(max_steps))
    return map_marches(_fly_block, elements, shared, block=_BLOCK)


class _Launch(NamedTuple):
    """A block of flights in numbers that are all usable. `status` says where they stand in."""

    craft: PointMass
    start: FlightState
    longitude: Batch
    floor: Batch
    ceiling: Batch
    resolution: Batch
    status: Flags


def _fly_block(elements: _FlightInputs, shared: _FlightSettings, reversible: bool) -> Trajectory:
    launch = _admit(join_tables(elements, shared.tables))
    invalid = failed(launch.status)
    # An invalid flight is made short, so that it does not hold up its block.
    floor = jnp.where(invalid, launch.start.altitude - 1e3, launch.floor)
    path = follow_path(
        launch.craft,
        launch.start,
        floor=floor,
        ceiling=launch.ceiling,
        resolution=launch.resolution,
        max_steps=shared.max_steps,
        reversible=reversible,
    )
    end_altitude = jnp.where(path.skipped_out, launch.ceiling, floor)
    flown = _report(launch, place_stations(path, end_altitude, shared.points), path.skipped_out)
    finite = jnp.isfinite(flown.deceleration[-1] + flown.time[-1])
    status = jnp.where(invalid, launch.status, flag(~path.ended | ~finite, Status.NOT_CONVERGED))
    status = jnp.where(failed(status), status, flown.status)
    flown = dataclasses.replace(
        flown, skipped_out=path.skipped_out & ~failed(status), status=status
    )
    return blank_failures(flown, status, batch_last=True)


def _admit(flight: _FlightInputs) -> _Launch:
    vehicle, entry = flight.vehicle, flight.entry
    profile = flight.atmosphere.profile()
    drag, bad_drag = drag_area_per_mass(vehicle)
    flags = [profile.status, bad_drag]

    def admitted(value: Batch, allowed: Range, stand_in: ArrayLike) -> Batch:
        value, status = admit(value, allowed, stand_in)
        flags.append(status)
        return value

    lift = admitted(vehicle.lift_to_drag, LIFT_TO_DRAG, 0.0)
    bank = admitted(vehicle.bank_angle, FINITE, 0.0)
    craft = PointMass(
        radius=admitted(flight.radius, POSITIVE, 6e6),
        gravitational_parameter=admitted(flight.gravitational_parameter, NON_NEGATIVE, 4e14),
        rotation_rate=admitted(flight.rotation_rate, FINITE, 0.0),
        j2=admitted(flight.j2, J2, 0.0),
        profile=profile,
        drag_area_per_mass=drag,
        upward_lift=lift * jnp.cos(bank),
        rightward_lift=lift * jnp.sin(bank),
    )
    altitude = admitted(entry.altitude, ALTITUDE, 1e5)
    ceiling = altitude
    if entry.exit_altitude is not None:
        ceiling = admitted(entry.exit_altitude, ALTITUDE, altitude)
    floor = admitted(entry.final_altitude, ALTITUDE, 0.0)
    ordered = (floor < jnp.minimum(altitude, ceiling)) & (floor > -craft.radius)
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
    return _Launch(craft, start, longitude, floor, ceiling, resolution, status)


def _report(launch: _Launch, stations: FlightStations, skipped_out: Mask) -> Trajectory:
    """With the stations first, and as its status the flags that the atmosphere raised."""
    craft, velocity = launch.craft, stations.velocity
    gas = craft.profile.at(stations.altitude)
    ambient = craft.profile.ambient(stations.altitude, gas)
    speed, horizontal_squared = airspeed(velocity), horizontal_speed_squared(velocity)
    return Trajectory(
        time=stations.time,
        altitude=stations.altitude,
        velocity=speed,
        density=ambient.density,
        temperature=ambient.temperature,
        deceleration=aerodynamic_deceleration(craft, gas, speed, horizontal_squared),
        flight_path_angle=_elevation(velocity.up, horizontal_squared),
        latitude=_elevation(stations.zenith.z, stations.zenith.x**2 + stations.zenith.y**2),
        longitude=_longitude(stations.zenith, launch.longitude),
        mach=speed / ambient.sound_speed,
        skipped_out=skipped_out,
        status=merge_along(ambient.status, axis=0),
    )


def _elevation(normal: AtStations, in_plane_squared: AtStations) -> AtStations:
    """The angle of a vector above a plane, with a finite derivative at the right angle."""
    return arctan2(normal, jnp.sqrt(in_plane_squared + 1e-30))


def _longitude(zenith: Zenith, at_start: Batch) -> AtStations:
    """λ = λ₀ + arctan(y/x), from −π to π. At a pole it is λ₀."""
    x, y, _ = zenith
    east = at_start + arctan2(y, jnp.where(x**2 + y**2 > 1e-30, x, 1.0))
    return east - 2 * math.pi * jnp.round(east / (2 * math.pi))
