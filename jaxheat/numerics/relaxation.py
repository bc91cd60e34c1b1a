"""dy/dt = rate (target − y), where rate and target depend on y and on tabulated conditions.

This one scheme costs the same at any rate, whereas diffrax needs an explicit solver to be faster at
a slow rate and an implicit one, which is slower, to cope with a fast one.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.smooth import blockage

Conditions = TypeVar("Conditions")


class _RowInterval(NamedTuple, Generic[Conditions]):
    """The time from one row to the next, and the conditions at both."""

    duration: Batch
    before: Conditions
    after: Conditions

    def at(self, done: Batch) -> Conditions:
        """The conditions when this share of the interval is done."""
        return jax.tree.map(lambda a, b: a + done * (b - a), self.before, self.after)


class _Relaxing(NamedTuple):
    y: Batch
    done: Batch


class _Stage(NamedTuple):
    rate: Batch
    target: Batch
    part: Batch


def relax(
    pull: Callable[[Batch, Conditions], tuple[Batch, Batch]],
    start: Batch,
    intervals: Float[Array, " gaps #batch"],
    conditions: Conditions,
    *,
    substeps: int,
) -> Float[Array, "rows batch"]:
    """y at each row of `conditions`, whose leaves have rows first and are linear between them.

    `pull(y, conditions)` gives the rate, at least 0, and the target. The scheme is exponential and
    of second order. It is exact for a constant rate and a target linear in time, and however long
    the step, y stays between its start and its targets.
    """

    @jax.checkpoint
    def cross(y: Batch, interval: _RowInterval[Conditions]) -> tuple[Batch, Batch]:
        def step(now: _Relaxing, left: Float[Array, ""]) -> tuple[_Relaxing, None]:
            (y, done), duration = now, interval.duration

            def predict(at: _Relaxing, _: None) -> tuple[_Relaxing, _Stage]:
                rate, target = pull(at.y, interval.at(jnp.minimum(at.done, 1.0)))
                part = _next_part(jax.lax.stop_gradient(rate * duration), done, left)
                guess = _towards(y, target, rate * duration * part)
                return _Relaxing(guess, done + part), _Stage(rate, target, part)

            # The two ends of the step go through one loop, so that `pull` is compiled only once.
            _, (rates, targets, (part, _)) = jax.lax.scan(predict, now, length=2)
            decay = (rates[0] + rates[1]) / 2 * duration * part
            y = _towards(y, targets[0], decay) + _followed(targets[1] - targets[0], decay)
            return _Relaxing(y, done + part), None

        countdown = jnp.arange(substeps, 0, -1, dtype=y.dtype)
        end, _ = jax.lax.scan(step, _Relaxing(y, jnp.zeros_like(y)), countdown)
        return end.y, end.y

    before = jax.tree.map(lambda leaf: leaf[:-1], conditions)
    after = jax.tree.map(lambda leaf: leaf[1:], conditions)
    _, later = jax.lax.scan(cross, start, _RowInterval(intervals, before, after))
    return jnp.concatenate([start[None], later])


def _towards(y: Batch, target: Batch, decay: Batch) -> Batch:
    """y + (target − y) (1 − e^−z), after z = `decay` time constants with a steady target."""
    return y - (target - y) * jnp.expm1(-decay)


def _followed(change: Batch, decay: Batch) -> Batch:
    """Δ (1 − (1 − e^−z)/z), what y gains if its target moves steadily by Δ in z time constants."""
    return change * (1 - 1 / blockage(-decay))


def _next_part(decays: Batch, done: Batch, left: Float[Array, ""]) -> Batch:
    """Steps are even in a short interval. In a long one they grow from about one time constant."""
    growth = jnp.maximum((1 - done) * decays / (1 + done * decays), 1e-6)
    return (1 - done) * jnp.expm1(jnp.log1p(growth) / left) / growth
