"""dy/dt = rate (target − y), where rate and target depend on y and on tabulated conditions."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.smooth import blockage


def relax(
    pull: Callable[[Array, Any], tuple[Array, Array]],
    start: Array,
    intervals: Array,
    conditions: Any,
    *,
    substeps: int,
) -> Array:
    """y at each row of `conditions`, whose leaves have rows first and are linear between them.

    `pull(y, conditions)` gives the rate, at least 0, and the target. The scheme is exponential and
    of second order. It is exact for a constant rate and a target linear in time, and however long
    the step, y stays between its start and its targets.
    """

    @jax.checkpoint
    def cross(y: Array, row: tuple[Array, Any, Any]) -> tuple[Array, Array]:
        interval, before, after = row

        def at(done: Array) -> Any:
            return jax.tree.map(lambda a, b: a + done * (b - a), before, after)

        def step(carry: tuple[Array, Array], left: Array) -> tuple[tuple[Array, Array], None]:
            y, done = carry
            rate, target = pull(y, at(done))
            part = _next_part(jax.lax.stop_gradient(rate * interval), done, left)
            guess = y - (target - y) * jnp.expm1(-rate * interval * part)
            last_rate, last_target = pull(guess, at(jnp.minimum(done + part, 1.0)))
            decay = (rate + last_rate) / 2 * interval * part
            drift = (last_target - target) * (1 - 1 / blockage(-decay))
            return (y - (target - y) * jnp.expm1(-decay) + drift, done + part), None

        countdown = jnp.arange(substeps, 0, -1, dtype=y.dtype)
        (y, _), _ = jax.lax.scan(step, (y, jnp.zeros_like(y)), countdown)
        return y, y

    before = jax.tree.map(lambda leaf: leaf[:-1], conditions)
    after = jax.tree.map(lambda leaf: leaf[1:], conditions)
    _, later = jax.lax.scan(cross, start, (intervals, before, after))
    return jnp.concatenate([start[None], later])


def _next_part(decays: Array, done: Array, left: Array) -> Array:
    """Steps are even in a short interval. In a long one they grow from about one time constant."""
    growth = jnp.maximum((1 - done) * decays / (1 + done * decays), 1e-6)
    return (1 - done) * jnp.expm1(jnp.log1p(growth) / left) / growth
