"""Block-tridiagonal systems by cyclic reduction, which suits a GPU.

Thomas's algorithm launches kernels for each node in turn. Here every second node is eliminated at
once, which leaves a system of the same form and half the size. That is about three times the
arithmetic, in log₂(nodes) rounds of a few launches each. It is Gaussian elimination in another
order, without pivoting, so it is stable for the same diagonally dominant matrices.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxheat.numerics.linear import solve_in_order, solve_unrolled, weighted_sum

Band = Float[Array, "nodes size size batch"]
Columns = Float[Array, "nodes size columns batch"]

LARGEST_UNROLLED = 5
"""Written out entry by entry, elimination runs fastest, but its program grows as the cube."""


def solve_cyclic(lower: Band, diagonal: Band, upper: Band, right: Columns) -> Columns:
    """x with lower[n] x[n−1] + diagonal[n] x[n] + upper[n] x[n+1] = right[n].

    The matrix is reduced apart from `right`, so that the solution has a transpose.
    """
    inverse = _inverse(diagonal[::2])
    if len(right) == 1:
        return _product(inverse, right)
    odd, even = len(right) // 2, len(inverse)

    # Each even node is x = known − by_last x[n−1] − by_next x[n+1], which its neighbours take up.
    by_last, by_next, known = (_product(inverse, rows[::2]) for rows in (lower, upper, right))

    def from_below(rows: Array) -> Array:
        return _product(lower[1::2], rows[:odd])

    def from_above(rows: Array) -> Array:
        return _product(upper[1::2], _padded(rows[1:], 0, odd + 1 - even))

    at_odd = solve_cyclic(
        -from_below(by_last),
        diagonal[1::2] - from_below(by_next) - from_above(by_last),
        -from_above(by_next),
        right[1::2] - from_below(known) - from_above(known),
    )
    last, following = _padded(at_odd, 1, even - odd - 1), _padded(at_odd, 0, even - odd)
    at_even = known - _product(by_last, last) - _product(by_next, following)
    spaced_even = _padded(at_even, 0, odd + 1 - even, between=1)
    return spaced_even + _padded(at_odd, 1, even - odd, between=1)


def _padded(rows: Array, before: int, after: int, between: int = 0) -> Array:
    """With nodes of zeros added. A negative number takes nodes away."""
    widths = [(before, after, between)] + [(0, 0, 0)] * (rows.ndim - 1)
    return jax.lax.pad(rows, jnp.zeros((), rows.dtype), widths)


def _product(blocks: Band, columns: Array) -> Array:
    """At each node. Written as a sum, it joins the kernels around it, which a matmul would not."""
    size = range(blocks.shape[1])
    return weighted_sum([blocks[:, :, k, None] for k in size], [columns[:, None, k] for k in size])


def _inverse(blocks: Band) -> Band:
    size = blocks.shape[1]
    identity = jnp.eye(size, dtype=blocks.dtype)[..., None]
    if size <= LARGEST_UNROLLED:
        entries = [[blocks[:, i, j, None] for j in range(size)] for i in range(size)]
        return jnp.stack(solve_unrolled(entries, identity), axis=1)
    matrix = jnp.moveaxis(blocks, 0, 2)
    inverse = solve_in_order(matrix, jnp.broadcast_to(identity[:, :, None], matrix.shape))
    return jnp.moveaxis(inverse, 2, 0)
