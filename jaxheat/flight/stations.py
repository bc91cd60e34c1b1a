"""Where a flight ends, and the stations at which it is reported.

Stations are evenly spaced in a blend of two measures: the count of steps, which spreads them over
everything that happens, and that count weighted by the heating, which gathers them in its pulses.
They slide smoothly along the path as the inputs change.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.flight.motion import Vector
from jaxheat.flight.stepping import Node, Path
from jaxheat.numerics.hermite import Cubic
from jaxheat.numerics.lookup import last_true
from jaxheat.runtime.fusion import junction

_HEATING_SHARE = 0.7


class Stations(NamedTuple):
    """Stations are on the first axis, and the block on the second."""

    time: Array
    altitude: Array
    velocity: Vector
    zenith: Vector


def place_stations(path: Path, end_altitude: Array, points: int) -> Stations:
    """`points` stations from the start to where the last step passes `end_altitude`."""
    start, end = _nodes(path, path.last)
    ending = _altitude(start, end).crossing(end_altitude)
    # Each measure is scaled by its total at the very end of the flight, to fix its share.
    speedup = end.pace / start.pace
    steps = path.last.astype(ending.dtype)
    one = jnp.ones_like(steps)
    per_step = (1 - _HEATING_SHARE) / Cubic.through(steps, steps + 1, one, speedup)(ending)
    exposure = Cubic.through(start.exposure, end.exposure, start.heating, speedup * end.heating)
    per_exposure = _HEATING_SHARE / exposure(ending)

    def measure(index: Array, exposure: Array) -> Array:
        return per_step * index.astype(exposure.dtype) + per_exposure * exposure

    def clock(start: Node, end: Node) -> tuple[Array, Cubic]:
        """The measure of a step, and the fraction of its time against the fraction of that."""
        first, second = (per_step + per_exposure * node.heating for node in (start, end))
        size = (first + second) / 2
        # Slopes above 3 would turn time backwards.
        slopes = (
            jnp.minimum(x, 3.0) for x in (size / first, size * start.pace / (second * end.pace))
        )
        return size, Cubic.through(jnp.zeros_like(size), jnp.ones_like(size), *slopes)

    size, timing = clock(start, end)
    reach = measure(path.last, start.exposure) + size * timing.crossing(ending)
    targets = np.linspace(0.0, 1.0, points, dtype=reach.dtype)[:, None] * reach
    exposures = jax.lax.stop_gradient(path.nodes[..., Node._fields.index("exposure")])

    def passed(trial: Array) -> Array:
        reached = measure(trial, _fetch(exposures, jnp.minimum(trial, path.last)))
        return (trial <= path.last) & (reached <= targets)

    index = last_true(passed, len(exposures) - 1, targets.shape)
    start, end = _nodes(path, index)
    size, timing = clock(start, end)
    fraction = junction(
        timing(junction((targets - measure(index, start.exposure)) / junction(size)))
    )
    width = 1 / start.pace

    def between(start: Array, end: Array, start_rate: Array, end_rate: Array) -> Array:
        return Cubic.through(start, end, width * start_rate, width * end_rate)(fraction)

    here, there = (jnp.unstack(_fetch(path.zenith, row), axis=-1) for row in (index, index + 1))
    # Exactly the altitude asked for, so that rounding cannot flag a landing as out of range.
    is_last = (np.arange(points) == points - 1)[:, None]
    return Stations(
        start.time + fraction * width,
        jnp.where(is_last, end_altitude, _altitude(start, end)(fraction)),
        jax.tree.map(between, start.velocity, end.velocity, start.acceleration, end.acceleration),
        jax.tree.map(between, here[:3], there[:3], here[3:], there[3:]),
    )


def _fetch(record: Array, index: Array) -> Array:
    """Row `index` of each element's own part of the record."""
    _, block, *quantities = record.shape
    rows = record.reshape(-1, *quantities).at[index * block + np.arange(block, dtype=np.int32)]
    return rows.get(mode="promise_in_bounds", wrap_negative_indices=False)


def _nodes(path: Path, index: Array) -> tuple[Node, Node]:
    """The nodes at the two ends of step `index`."""
    start, end = jnp.unstack(_fetch(path.nodes, jnp.stack([index, index + 1])))
    return _unpack(start), _unpack(end)


def _unpack(rows: Array) -> Node:
    time, pace, heating, exposure, altitude, u, v, w, du, dv, dw = jnp.unstack(rows, axis=-1)
    return Node(time, pace, heating, exposure, altitude, (u, v, w), (du, dv, dw))


def _altitude(start: Node, end: Node) -> Cubic:
    width = 1 / start.pace
    return Cubic.through(
        start.altitude, end.altitude, width * start.velocity[2], width * end.velocity[2]
    )
