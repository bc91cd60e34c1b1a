"""The classical fourth-order method, over steps that are fixed in advance.

diffrax runs these few steps faster, but takes several times as long to load and compile.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.numerics.arrays import Points
from jaxheat.runtime.devices import on_accelerator

_PLACES, _WEIGHTS = np.array([0, 0.5, 0.5, 1]), np.array([1, 2, 2, 1]) / 6


class _Progress(NamedTuple):
    """y at the start of the step, y with the stages so far added, and the last stage's slope."""

    start: Points
    total: Points
    slope: Points


def integrate(
    slope: Callable[[Float[Array, ""], Points], Points],
    start: Float[Array, "*state"],
    nodes: Float[np.ndarray, " node"],
) -> Float[Array, "*state"]:
    """y at the last node, given y' = slope(x, y) and y at the first. `slope` is traced once."""

    def stage(last: _Progress, row: Float[Array, "3"]) -> tuple[_Progress, None]:
        x, reach, weight = row
        y = jnp.where(reach == 0, last.total, last.start)  # only a step's first stage stays put
        new = slope(x, y + reach * last.slope)
        return _Progress(y, last.total + weight * new, new), None

    # One loop over the stages of all steps compiles sooner than a loop within a loop.
    widths = np.diff(nodes)[:, None]
    reaches = widths * _PLACES
    stages = np.stack([nodes[:-1, None] + reaches, reaches, widths * _WEIGHTS], -1).reshape(-1, 3)
    first = _Progress(start, start, jnp.zeros_like(start))
    # Written out, a step takes a GPU fewer launches, but a CPU longer to compile.
    unroll = len(_PLACES) if on_accelerator() else 1
    return jax.lax.scan(stage, first, jnp.asarray(stages), unroll=unroll)[0].total
