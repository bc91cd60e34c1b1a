"""A block of flights, stepped until each has ended, and the record of their steps.

It is not left to diffrax, whose adaptive steps are slower on an ordinary entry, far slower in a
stiff descent, slower to differentiate and to compile, and not smooth in the inputs.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int32

from jaxheat.flight.atmosphere import Level
from jaxheat.flight.motion import FlightState, FrameVector, PointMass, airspeed
from jaxheat.flight.step_length import PlannedStep, plan_step
from jaxheat.flight.stepping import gas_at, take_step
from jaxheat.numerics.arrays import Batch, Mask, Points
from jaxheat.numerics.marching import march


class PathNode(NamedTuple):
    """The flight between two steps. `step_rate` is steps per second.

    `heating` is a broad measure of the heat flux, and `exposure` is its sum over the steps.
    """

    time: Points
    step_rate: Points
    heating: Points
    exposure: Points
    altitude: Points
    velocity: FrameVector
    acceleration: FrameVector


class Zenith(NamedTuple):
    """The upward unit vector in the planet's axes: x at the starting meridian, and z north."""

    x: Points
    y: Points
    z: Points


class ZenithNode(NamedTuple):
    """The place on the globe between two steps."""

    zenith: Zenith
    rate: Zenith


class PackedNodes(NamedTuple):
    """The leaves of each `PathNode` and `ZenithNode` side by side, to be fetched in one gather.

    The `exposure` is there again by itself, with no derivative, to be searched.
    """

    flight: Float[Array, "*node batch 11"]
    place: Float[Array, "*node batch 6"]
    exposure: Float[Array, "*node batch"]


class FlightPath(NamedTuple):
    """A block of flights. Each ends between node `last` and the next, if it has `ended`."""

    nodes: PackedNodes
    last: Int32[Array, " batch"]
    ended: Mask
    skipped_out: Mask


class _FlightProgress(NamedTuple):
    state: FlightState
    gas: Level
    step: PlannedStep
    time: Batch
    heating: Batch
    exposure: Batch
    steps: Int32[Array, " batch"]
    ended: Mask
    skipped_out: Mask


def follow_path(
    craft: PointMass,
    start: FlightState,
    *,
    floor: Batch,
    ceiling: Batch,
    resolution: Batch,
    max_steps: int,
    reversible: bool,
) -> FlightPath:
    """Fly until each element falls to `floor` or climbs through `ceiling`."""

    def one_step(old: _FlightProgress) -> tuple[_FlightProgress, PackedNodes]:
        state, gas, slope, acceleration_squared = take_step(craft, old.state, old.gas, old.step)
        moved = old.step.interval > 0
        skips = moved & _climbs_out(old.state, state, ceiling)
        ended = old.ended | skips | (state.altitude <= floor)

        speed = airspeed(state.velocity)
        step, step_rate = plan_step(
            craft,
            state,
            gas,
            speed=speed,
            acceleration_squared=acceleration_squared,
            resolution=resolution,
        )
        heating = _heating_measure(gas, speed)
        exposure = old.exposure + jnp.where(moved, (old.heating + heating) / 2, 0.0)
        time = old.time + old.step.interval
        node = PathNode(
            time, step_rate, heating, exposure, state.altitude, state.velocity, slope.velocity
        )
        new = _FlightProgress(
            state=state,
            gas=gas,
            step=step._replace(interval=jnp.where(ended, 0.0, step.interval)),
            time=time,
            heating=heating,
            exposure=exposure,
            steps=old.steps + (moved & ~ended).astype(np.int32),
            ended=ended,
            skipped_out=old.skipped_out | skips,
        )
        place = ZenithNode(_zenith(state), _zenith(slope))
        return new, PackedNodes(_pack(node), _pack(place), jax.lax.stop_gradient(exposure))

    # A first step of no length gives the starting node its slopes.
    zero, no = jnp.zeros_like(floor), jnp.zeros(floor.shape, bool)
    gas, step = gas_at(craft, start.altitude), PlannedStep(zero, zero + 1, zero + 1)
    first = _FlightProgress(start, gas, step, zero, zero, zero, no.astype(np.int32), no, no)
    end, nodes = march(
        one_step, first, running=lambda now: ~now.ended, max_steps=max_steps, reversible=reversible
    )
    last = jnp.minimum(end.steps, len(nodes.flight) - 2)
    return FlightPath(nodes, last, end.ended, end.skipped_out)


def _climbs_out(before: FlightState, after: FlightState, ceiling: Batch) -> Mask:
    """Whether a step passes up through the ceiling. The first may dip below it and leave again."""
    grazes = (before.altitude == ceiling) & (before.velocity.up < 0) & (after.altitude > ceiling)
    return grazes | ((before.altitude < ceiling) & (after.altitude >= ceiling))


def _heating_measure(gas: Level, speed: Batch) -> Batch:
    """(ρ V⁴)^⅜, a broad bump over both the heating pulse and the deceleration after it."""
    return jnp.exp(0.375 * gas.log_density) * speed * jnp.sqrt(speed)


def _zenith(state: FlightState) -> Zenith:
    x, y = state.equator.up
    return Zenith(x, y, state.pole.up)


def _pack(node: PathNode | ZenithNode) -> Float[Array, "batch quantity"]:
    return jnp.stack(jax.tree.leaves(node), axis=-1)


def unpack_flight(rows: Float[Array, "... 11"]) -> PathNode:
    """The nodes in some rows of `PackedNodes.flight`."""
    time, step_rate, heating, exposure, altitude, *vectors = jnp.unstack(rows, axis=-1)
    velocity, acceleration = FrameVector(*vectors[:3]), FrameVector(*vectors[3:])
    return PathNode(time, step_rate, heating, exposure, altitude, velocity, acceleration)


def unpack_place(rows: Float[Array, "... 6"]) -> ZenithNode:
    """The nodes in some rows of `PackedNodes.place`."""
    parts = jnp.unstack(rows, axis=-1)
    return ZenithNode(Zenith(*parts[:3]), Zenith(*parts[3:]))
