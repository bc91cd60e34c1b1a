"""Where a flight ends, and the stations at which it is reported.

Stations are evenly spaced in a blend of two measures: the count of steps, which spreads them over
everything that happens, and that count weighted by the heating, which gathers them in its pulses.
They slide smoothly along the path as the inputs change.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.flight.motion import Vector
from jaxheat.flight.stepping import Node, Path
from jaxheat.numerics.hermite import Cubic, last_true

_HEATING_SHARE = 0.7


class Stations(NamedTuple):
    """Stations are on the first axis."""

    time: Array
    altitude: Array
    velocity: Vector
    zenith: Vector


def place_stations(path: Path, end_altitude: Array, points: int) -> Stations:
    """`points` stations from the start to where the last step passes `end_altitude`."""
    nodes, last = path.nodes, path.last
    before, after = _ends(nodes, last)
    width = after.time - before.time
    ending = _altitude(before, after).crossing(end_altitude)

    def total(start: Array, end: Array, start_rate: Array, end_rate: Array) -> Array:
        return Cubic.through(start, end, width * start_rate, width * end_rate)(ending)

    per_step = (1 - _HEATING_SHARE) / total(before.steps, after.steps, before.pace, after.pace)
    per_exposure = _HEATING_SHARE / total(
        before.exposure, after.exposure, before.focus, after.focus
    )

    def measure(node: Node) -> Array:
        return per_step * node.steps + per_exposure * node.exposure

    def clock(before: Node, after: Node) -> Cubic:
        """The fraction of a step's time against the fraction of its measure."""
        start, end = (per_step * node.pace + per_exposure * node.focus for node in (before, after))
        # The measure grew by the trapezoid rule. Slopes above 3 would turn time backwards.
        slopes = (jnp.minimum((start + end) / (2 * rate), 3.0) for rate in (start, end))
        return Cubic.through(jnp.zeros_like(start), jnp.ones_like(start), *slopes)

    reach = measure(before) + clock(before, after).crossing(ending) * (
        measure(after) - measure(before)
    )
    targets = jnp.linspace(0.0, 1.0, points, dtype=reach.dtype)[:, None] * reach
    passed, wanted = jax.lax.stop_gradient((measure(nodes), targets))
    index = last_true(
        lambda trial: (trial <= last) & (_rows(passed, trial) <= wanted),
        passed.shape[0] - 1,
        targets.shape,
    )

    before, after = _ends(nodes, index)
    width = after.time - before.time
    fraction = clock(before, after)(
        (targets - measure(before)) / (measure(after) - measure(before))
    )

    def between(start: Array, end: Array, start_rate: Array, end_rate: Array) -> Array:
        return Cubic.through(start, end, width * start_rate, width * end_rate)(fraction)

    # Exactly the altitude asked for, so that rounding cannot flag a landing as out of range.
    is_last = (jnp.arange(points) == points - 1)[:, None]
    return Stations(
        before.time + fraction * width,
        jnp.where(is_last, end_altitude, _altitude(before, after)(fraction)),
        jax.tree.map(
            between, before.velocity, after.velocity, before.acceleration, after.acceleration
        ),
        jax.tree.map(between, before.zenith, after.zenith, before.zenith_rate, after.zenith_rate),
    )


def _rows(column: Array, index: Array) -> Array:
    """Row `index` of each element's own column."""
    block = column.shape[-1]
    flat = index * block + jnp.arange(block, dtype=index.dtype)
    return column.ravel().at[flat].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _ends(nodes: Node, index: Array) -> tuple[Node, Node]:
    before = jax.tree.map(lambda column: _rows(column, index), nodes)
    return before, jax.tree.map(lambda column: _rows(column, index + 1), nodes)


def _altitude(before: Node, after: Node) -> Cubic:
    width = after.time - before.time
    climbs = width * before.velocity[2], width * after.velocity[2]
    return Cubic.through(before.altitude, after.altitude, *climbs)
