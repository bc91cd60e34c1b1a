"""Block-tridiagonal systems with small blocks, for a batch on the last axis."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.linear import solve_unrolled

Blocks = list[list[Array]]
"""`blocks[i][j]` is entry (i, j) of every block, with shape (nodes, batch)."""


@jax.jit  # traced once for a search and its derivative
def solve_blocks(lower: Blocks, diagonal: Blocks, upper: Blocks, right: list[Array]) -> list[Array]:
    """Solve lower[n] x[n−1] + diagonal[n] x[n] + upper[n] x[n+1] = right[n] without pivoting."""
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

    by_columns = (*map(_transposed, (lower, diagonal, upper)), right)
    _, reduced = jax.lax.scan(eliminate, [zeros] * (len(right) + 1), by_columns)
    return jax.lax.scan(substitute, zeros, reduced, reverse=True)[1]


def _transposed(blocks: Blocks) -> Blocks:
    return [list(column) for column in zip(*blocks, strict=True)]
