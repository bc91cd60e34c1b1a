"""The classical fourth-order method, over steps that are fixed in advance.

diffrax runs these few steps faster, but takes several times as long to load and compile.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.numerics.arrays import Points
from jaxheat.runtime.devices import on_accelerator

_PLACES, _WEIGHTS = (0.0, 0.5, 0.5, 1.0), np.array([1, 2, 2, 1]) / 6


def integrate(
    slope: Callable[[Float[Array, ""], Points], Points],
    start: Float[Array, "*state"],
    nodes: Float[np.ndarray, " node"],
) -> Float[Array, "*state"]:
    """y at the last node, given y' = slope(x, y) and y at the first. `slope` is traced once."""

    def step(y: Points, interval: Float[Array, "2"]) -> tuple[Points, None]:
        x, width = interval

        def stage(last: Points, place: Float[Array, ""]) -> tuple[Points, Points]:
            new = slope(x + place * width, y + place * width * last)
            return new, new

        # Written out, the stages take a GPU a fifth of the launches, but a CPU longer to compile.
        places = jnp.asarray(_PLACES)
        _, slopes = jax.lax.scan(stage, jnp.zeros_like(y), places, unroll=on_accelerator())
        return y + width * jnp.sum(slopes * _WEIGHTS.reshape(4, *[1] * y.ndim), axis=0), None

    return jax.lax.scan(step, start, jnp.asarray(np.stack([nodes[:-1], np.diff(nodes)], 1)))[0]
