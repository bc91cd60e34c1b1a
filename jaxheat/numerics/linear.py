"""Many small linear systems at once, with the batch on the last axis."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.programs import is_eager

Tree = TypeVar("Tree")


def matmul(left: ArrayLike, right: ArrayLike) -> Array:
    """A matrix product in full precision. GPUs round float32 products to ten bits by default."""
    return jnp.matmul(left, right, precision=jax.lax.Precision.HIGHEST)


def combine_rows(weights: Array, rows: Array) -> Array:
    """`weights @ rows`, for a small matrix and a few rows as long as the batch.

    On a GPU a matrix product is a launch of its own, and a sum joins the arithmetic around it.
    """
    if not on_accelerator():
        return matmul(weights, rows)
    return jnp.sum(weights[:, :, None] * rows, axis=1)


def known_weights(weights: Tree) -> Tree:
    """The identity, for weights of `combine_rows` that may become constants of a caller's program.

    A CPU multiplies by a constant matrix more slowly, so there XLA is not told that they are.
    """
    if on_accelerator() or is_eager(weights):
        return weights
    return jax.lax.optimization_barrier(weights)


def column_sums(rows: Array) -> Array:
    """The sum over the first of two axes. Beyond 32 rows, XLA's own is many times slower."""
    return matmul(jnp.ones(len(rows), rows.dtype), rows)


def max_norm(rows: Array) -> Array:
    """The largest magnitude along the first axis, and infinity where any is NaN.

    On a CPU, XLA's own maximum skips NaN in an array of 4,096 numbers or more.
    """
    return jnp.max(jnp.where(jnp.isnan(rows), jnp.inf, jnp.abs(rows)), axis=0)


def weighted_sum(weights: Iterable[Any], terms: Iterable[Array]) -> Array:
    """Σ weight × term for a few terms, written out so that it compiles to one kernel."""
    return functools.reduce(jnp.add, (term * w for w, term in zip(weights, terms, strict=True)))


def solve_unrolled(
    matrix: Any, right: Sequence[Array] | Array, least_pivot: ArrayLike | None = None
) -> list[Array]:
    """Solve `matrix[i][j] x[j] = right[i]` for a handful of unknowns, without pivoting.

    Written out as elementwise arithmetic, which is several times faster than a batched LAPACK
    call at this size. The caller orders the equations so that the diagonal is safe. Raising
    pivots to `least_pivot` keeps a Newton step pointing the way it would for rising functions.
    """
    size = len(right)
    rows = [[matrix[i][j] for j in range(size)] + [right[i]] for i in range(size)]
    for k in range(size):
        inverse = 1 / (rows[k][k] if least_pivot is None else jnp.maximum(rows[k][k], least_pivot))
        rows[k][k + 1 :] = [entry * inverse for entry in rows[k][k + 1 :]]
        for row in rows[k + 1 :]:
            for j in range(k + 1, size + 1):
                row[j] = row[j] - row[k] * rows[k][j]
    solution = [row[size] for row in rows]
    for k in reversed(range(size)):
        for j in range(k + 1, size):
            solution[k] = solution[k] - rows[k][j] * solution[j]
    return solution


def solve_in_order(matrix: Array, right: Array) -> Array:
    """Solve systems that need no pivoting: (n, n, ...) and (n, columns, ...).

    The elimination is a loop, so the program does not grow with n.
    """
    size = len(matrix)
    index = jnp.arange(size).reshape(size, *[1] * (matrix.ndim - 1))

    def pivot(k: Array, table: Array) -> Array:
        row = table[k] / table[k, k]
        return jnp.where(index == k, row, table - table[:, k, None] * row)

    return jax.lax.fori_loop(0, size, pivot, jnp.concatenate([matrix, right], axis=1))[:, size:]


def solve_definite(matrix: Array, right: Array) -> Array:
    """`solve_in_order` for symmetric positive definite systems, with a cheaper derivative."""

    def product(x: Array) -> Array:
        return jnp.sum(matrix[:, :, None] * x[None], axis=1)

    return jax.lax.custom_linear_solve(
        product, right, lambda _, b: solve_in_order(matrix, b), symmetric=True
    )
