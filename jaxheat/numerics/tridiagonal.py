"""Block-tridiagonal systems, for a batch on the last axis, without pivoting.

A CPU solves them by Thomas's algorithm, and a GPU by `cyclic_reduction`.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxheat.numerics.arrays import Nodes
from jaxheat.numerics.cyclic_reduction import LARGEST_UNROLLED, Band, solve_cyclic
from jaxheat.numerics.linear import solve_in_order, solve_unrolled
from jaxheat.runtime.devices import on_accelerator

Blocks = list[list[Nodes]]
"""`blocks[i][j]` is entry (i, j) of the block at every node."""


class Bands(NamedTuple):
    """A matrix whose row n is lower[n] x[n−1] + diagonal[n] x[n] + upper[n] x[n+1]."""

    lower: Blocks
    diagonal: Blocks
    upper: Blocks


@jax.jit  # traced once for a search and its derivative
def solve_blocks(matrix: Bands, right: list[Nodes]) -> list[Nodes]:
    """x with `matrix` x = `right`. Equation i must depend strongly on unknown i."""
    if on_accelerator():
        lower, diagonal, upper = map(_stacked, matrix)
        solution = solve_cyclic(lower, diagonal, upper, jnp.stack(right, axis=1)[:, :, None])
        return list(jnp.unstack(solution[:, :, 0], axis=1))
    return (_unrolled if len(right) <= LARGEST_UNROLLED else _looped)(matrix, right)


def _unrolled(matrix: Bands, right: list[Nodes]) -> list[Nodes]:
    size = range(len(right))
    zeros = [jnp.zeros_like(row[0]) for row in right]

    def minus_product(vector: list[Array], columns: Blocks, weights: list[Array]) -> list[Array]:
        return [vector[i] - sum(columns[k][i] * weights[k] for k in size) for i in size]

    def eliminate(carry: Blocks, node: Any) -> tuple[Blocks, Blocks]:
        below, middle, above, known = node
        pivot = [minus_product(middle[j], below, carry[j]) for j in size]
        sides = [*above, minus_product(known, below, carry[-1])]
        solved = [solve_unrolled(_transposed(pivot), side) for side in sides]
        return solved, solved

    def substitute(following: list[Array], solved: Blocks) -> tuple[list[Array], list[Array]]:
        here = minus_product(solved[-1], solved, following)
        return here, here

    by_columns = (*map(_transposed, matrix), right)
    _, reduced = jax.lax.scan(eliminate, [zeros] * (len(right) + 1), by_columns)
    return jax.lax.scan(substitute, zeros, reduced, reverse=True)[1]


def _transposed(blocks: Blocks) -> Blocks:
    return [list(column) for column in zip(*blocks, strict=True)]


def _stacked(blocks: Blocks) -> Band:
    return jnp.stack([jnp.stack(row, axis=1) for row in blocks], axis=1)


def _looped(matrix: Bands, right: list[Nodes]) -> list[Nodes]:
    """The matrix is factorised apart from `right`, so that the solution has a transpose."""
    lower, diagonal, upper = map(_stacked, matrix)
    identity = jnp.eye(len(right), dtype=diagonal.dtype)[..., None] + jnp.zeros_like(diagonal[0])

    def factorise(coupling: Array, node: Any) -> tuple[Array, Any]:
        below, middle, above = node
        inverse = solve_in_order(middle - _product(below, coupling), identity)
        coupling = _product(inverse, above)
        return coupling, (inverse, coupling)

    def eliminate(before: Array, node: Any) -> tuple[Array, Array]:
        below, inverse, known = node
        reduced = _product(inverse, known - _product(below, before))
        return reduced, reduced

    def substitute(following: Array, node: Any) -> tuple[Array, Array]:
        coupling, reduced = node
        here = reduced - _product(coupling, following)
        return here, here

    _, (inverse, coupling) = jax.lax.scan(factorise, 0 * identity, (lower, diagonal, upper))
    known = jnp.stack(right, axis=1)[:, :, None]
    zeros = jnp.zeros_like(known[0])
    _, reduced = jax.lax.scan(eliminate, zeros, (lower, inverse, known))
    _, solution = jax.lax.scan(substitute, zeros, (coupling, reduced), reverse=True)
    return list(jnp.unstack(solution[:, :, 0], axis=1))


def _product(
    left: Float[Array, "size size batch"], right: Float[Array, "size columns batch"]
) -> Float[Array, "size columns batch"]:
    return jnp.sum(left[:, :, None] * right[None], axis=1)
