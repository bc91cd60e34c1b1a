"""Refit resamples of the data, many at a time."""

import dataclasses
import functools
import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, blank_failures, flag
from jaxheat.numerics.student import LEVEL
from jaxheat.runtime.blocks import equal_rows
from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.memory import estimated_bytes, largest_batch, program_bytes
from jaxheat.runtime.programs import is_eager
from jaxheat.runtime.threads import in_parts
from jaxheat.studies.marquardt import minimise
from jaxheat.studies.problem import CalibrationProblem
from jaxheat.studies.trees import VectorLayout

_JACOBIAN_AT_ONCE = 1 << 13
_MAX_STEPS = 300
_PARTS = 4  # of a plain call, to share among the cores


class Bootstrap(Record):
    """Refits of resampled rows. Its trees have None for frozen leaves.

    Attributes:
        samples: A row for each refit and a column for each of the fit's `names`.
        status: Of each refit. Those that failed are NaN, and the statistics leave them out.
    """

    samples: Array
    status: Array
    _layout: VectorLayout = eqx.field(static=True, repr=False)

    @property
    def parameters(self) -> Any:
        """The same samples as a tree, with the refits on the first axis of each leaf."""
        return self._layout.tree(self.samples)

    @property
    def standard_errors(self) -> Any:
        return self._layout.tree(jnp.nanstd(self.samples, axis=-2, ddof=1))

    def interval(self, level: ArrayLike = 0.95) -> tuple[Any, Any]:
        """The low and high ends of the percentile intervals, as two trees."""
        tails = 0.5 + require("level", level, LEVEL) * np.array([-0.5, 0.5])
        low, high = map(self._layout.tree, jnp.nanquantile(self.samples, tails, axis=-2))
        return low, high


def resample(problem: CalibrationProblem, start: Array, keys: Array) -> Bootstrap:
    """A refit for each key."""
    count, entries = len(keys), problem.observed.size * len(start)
    every, plain = np.arange(count), is_eager((problem, start, keys))

    def needs(at_once: int) -> float:
        if plain:
            return program_bytes(_resample, at_once, problem, start, keys, every)
        return estimated_bytes(functools.partial(_resample, at_once), problem, start, keys, every)

    if on_accelerator():
        at_once = largest_batch(needs, count, elements_each=problem.observed.size)
        return _resample(at_once, problem, start, keys, every)
    refit = functools.partial(_resample, max(1, _JACOBIAN_AT_ONCE // entries), problem, start, keys)
    if not plain:
        return refit(every)
    parts = equal_rows(count, _PARTS)
    stride = parts.shape[1]
    return in_parts(lambda first: refit(parts[first // stride]), (count,), stride)


@functools.partial(jax.jit, static_argnums=0)
def _resample(
    at_once: int, problem: CalibrationProblem, start: Array, keys: Array, which: Array
) -> Bootstrap:
    """Drawing a row again only counts it again, so no data are copied."""
    objective, rows = problem.objective(), math.prod(problem.observed.shape[:1])
    present = objective.counts.reshape(rows, -1)
    used = jnp.any(present > 0, axis=1)
    (places,), total = jnp.nonzero(used, size=rows), jnp.sum(used, dtype=jnp.int32)

    def refit(key: Array) -> tuple[Array, Array]:
        drawn = places[jax.random.randint(key, (rows,), 0, total, jnp.int32)]
        draws = (jnp.arange(rows, dtype=jnp.int32) < total).astype(start.dtype)
        counts = (jnp.zeros_like(draws).at[drawn].add(draws)[:, None] * present).ravel()
        found = minimise(
            dataclasses.replace(objective, counts=counts), start, jnp.int32(_MAX_STEPS)
        )
        return found.point.x, found.converged

    count = len(which)
    chunks = -(-count // at_once)
    x, converged = jax.lax.map(jax.vmap(refit), keys[which[equal_rows(count, chunks)]])
    status = flag(~converged.ravel()[:count], Status.NOT_CONVERGED)
    samples = x.reshape(-1, len(start))[:count] * problem.scale()
    return Bootstrap(blank_failures(samples, status), status, problem.layout)
