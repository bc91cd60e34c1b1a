"""Finding and fetching the rows of tables whose leading axes broadcast with the query."""

import itertools
import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Bool, Float, Int32

from jaxheat.numerics.arrays import Points
from jaxheat.runtime.devices import on_accelerator

Table = Float[Array, "... row"]
RowNumber = Int32[Array, "..."]

KEEP_ROWS = jax.checkpoint_policies.save_only_these_names("row")
"""A checkpoint policy under which the backward pass does not repeat a search."""

# Up to this many rows, comparing with every one is faster than a binary search.
_FEW_ROWS = 16
_MOST_TRIALS = 40


def take(table: Table, index: RowNumber) -> Points:
    """`table[..., index]`, where the leading axes of `table` broadcast with `index`."""
    return _gather(table.ravel(), _flat(index, table.shape))


def packed(columns: Sequence[Table]) -> Callable[[RowNumber], tuple[Points, ...]]:
    """A function that does `take` on each of the columns, in one gather."""
    table = jnp.stack(jnp.broadcast_arrays(*columns), axis=-1)
    rows = table.reshape(-1, len(columns))
    return lambda index: jnp.unstack(_gather(rows, _flat(index, table.shape[:-1])), axis=-1)


def last_true(
    holds: Callable[[RowNumber], Bool[Array, "..."]], count: int, shape: tuple[int, ...]
) -> RowNumber:
    """The last index below `count` at which `holds`, or 0. It must hold up to there."""
    if on_accelerator():
        return jnp.broadcast_to(_last_true_by_digits(holds, count), shape)
    strides = 1 << np.arange((count - 1).bit_length(), dtype=np.int32)[::-1]

    def halve(index: RowNumber, stride: Int32[Array, ""]) -> tuple[RowNumber, None]:
        trial = jnp.minimum(index + stride, count - 1)
        return jnp.where(holds(trial), trial, index), None

    return jax.lax.scan(halve, jnp.zeros(shape, np.int32), jnp.asarray(strides))[0]


def _last_true_by_digits(holds: Callable[[RowNumber], Bool[Array, "..."]], count: int) -> RowNumber:
    """Many trials in each of a few rounds. A GPU launches a kernel for every three halvings."""
    rounds = next(n for n in itertools.count(1) if _MOST_TRIALS**n >= count)
    base = next(n for n in itertools.count(1) if n**rounds >= count)
    index = jnp.zeros((), np.int32)
    for stride in (base**place for place in reversed(range(rounds))):
        trials = (jnp.minimum(index + stride * digit, count - 1) for digit in range(1, base))
        index += stride * sum(holds(trial).astype(np.int32) for trial in trials)
    return jnp.minimum(index, count - 1)


def locate(rows: Table, x: Points) -> RowNumber:
    """The interval of the rising `rows` that holds `x`, or the nearest one."""
    rows, x = jax.lax.stop_gradient((rows, x))
    shape, count = np.broadcast_shapes(rows.shape[:-1], x.shape), rows.shape[-1]
    if count > _FEW_ROWS:
        index = last_true(lambda index: take(rows, index) <= x, count - 1, shape)
        return checkpoint_name(index, "row")
    passed = ((rows[..., row] <= x).astype(np.int32) for row in range(1, count - 1))
    return sum(passed, start=jnp.zeros(shape, np.int32))


def _flat(index: RowNumber, shape: tuple[int, ...]) -> RowNumber:
    """The same rows, counted through the tables of a whole batch."""
    *batch, rows = shape
    if not batch:
        return index
    return index + rows * jnp.arange(math.prod(batch), dtype=index.dtype).reshape(batch)


def _gather(table: Float[Array, "rows ..."], index: RowNumber) -> Points:
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
