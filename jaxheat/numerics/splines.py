"""Cubic B-splines on uniform grids: smooth to the second derivative, with no search.

Positions are in units of the grid spacing. Beyond the grid a spline holds its edge value.
interpax draws the same curves, but is slower on a surface, and slower to differentiate and compile.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Float, Int32

from jaxheat.numerics.arrays import Points
from jaxheat.numerics.derivatives import response
from jaxheat.numerics.linear import matmul, weighted_sum
from jaxheat.runtime.fusion import keep

_Bicubic = Float[Array, "height width"]
Tricubic = Float[Array, "_depth _height _width"]
"""The coefficients of a `volume`."""


class _SplineCell(NamedTuple):
    """The first of the four coefficients that bear on a position, and the weight of each."""

    first: Int32[Array, "..."]
    weights: list[Points]


def interpolation_matrix(nodes: int) -> Float[np.ndarray, "coefficient node"]:
    """Takes values at the nodes to the nodes + 2 coefficients of the not-a-knot spline."""
    system = np.zeros((nodes + 2, nodes + 2))
    for node in range(nodes):
        system[node, node : node + 3] = np.array([1, 4, 1]) / 6
    system[-2, :5] = system[-1, -5:] = (1, -4, 6, -4, 1)
    return np.linalg.solve(system, np.eye(nodes + 2, nodes))


def fit_surface(values: Float[Array, "column rows nodes"]) -> Float[Array, "column rows+2 nodes+2"]:
    """Coefficients for `surface`, from values of shape (columns, rows, nodes)."""
    rows, nodes = values.shape[1:]
    along = matmul(values, interpolation_matrix(nodes).T)
    return matmul(interpolation_matrix(rows), along)


def fit_volume(values: Float[Array, "rows columns nodes"]) -> Tricubic:
    """Coefficients for `volume`, with two more than the values along each axis."""
    planes = jnp.moveaxis(fit_surface(values), 0, 1)
    return jnp.moveaxis(matmul(interpolation_matrix(len(values)), planes), 1, 0)


def _cell(position: Points, coefficients: int) -> _SplineCell:
    """The B-splines s³/6, 2/3 − t² + t³/2, 2/3 − s² + s³/2 and t³/6, with s = 1 − t."""
    last = coefficients - 3
    # Unlike clip, this keeps the whole slope exactly at an edge. It also sends NaN to a node.
    position = jnp.where(position >= 0, jnp.where(position <= last, position, last), 0.0)
    cell = jnp.minimum(jnp.floor(position), last - 1)
    t = position - cell
    s = 1 - t
    weights = [s**3 / 6, 2 / 3 + t * t * (t / 2 - 1), 2 / 3 + s * s * (s / 2 - 1), t**3 / 6]
    return _SplineCell(cell.astype(jnp.int32), weights)


@jax.jit
def curve(coefficients: Float[Array, "... coefficient"], position: Points) -> Points:
    """Splines with coefficients along the last axis, which the axes of `position` replace."""
    cell, weights = _cell(position, coefficients.shape[-1])
    picks = [jnp.take(coefficients, cell + k, -1, mode="clip") for k in range(4)]
    return weighted_sum(weights, picks)


@jax.jit  # traced once, however many look-ups a program has
def surface(coefficients: _Bicubic, row: Points, node: Points) -> Points:
    """One bicubic spline, with coefficients of shape (rows + 2, nodes + 2)."""
    return keep(_surface(coefficients, row, node))


def _evaluate_surface(coefficients: _Bicubic, row: Points, node: Points) -> Points:
    height, width = coefficients.shape
    i, across = _cell(row, height)
    j, along = _cell(node, width)
    # One gather of the whole patch, with its two axes first so that the batch stays contiguous.
    layout = jax.lax.GatherDimensionNumbers((0, 1), (), (0, 1))
    corner = jnp.stack(jnp.broadcast_arrays(i, j), axis=-1)
    patch = jax.lax.gather(coefficients, corner, layout, (4, 4), mode="promise_in_bounds")
    lines = weighted_sum(along, [patch[:, b] for b in range(4)])
    return weighted_sum(across, lines)


def _with_stored_slopes(evaluate: Callable[..., Points]) -> Callable[..., Points]:
    """A slope along each axis makes a backward pass far cheaper than transposing the sums would."""

    def differentiate(primals: Any, tangents: Any) -> tuple[Points, Points]:
        value = evaluate(*primals)
        change = jnp.zeros_like(value)
        if not isinstance(tangents[0], SymbolicZero):
            change += evaluate(tangents[0], *primals[1:])
        for k, tangent in enumerate(tangents[1:], 1):
            if not isinstance(tangent, SymbolicZero):
                unit = tuple(jnp.ones_like(x) if i == k else None for i, x in enumerate(primals))
                change += keep(response(lambda x: evaluate(*x), primals, unit)) * tangent
        return value, change

    spline = jax.custom_jvp(evaluate)
    spline.defjvp(differentiate, symbolic_zeros=True)
    return spline


@jax.jit
def volume(coefficients: Tricubic, *place: Points) -> Points:
    """One tricubic spline at three positions. Its slope along the last is the cheapest."""
    return keep(_volume(coefficients, *jnp.broadcast_arrays(*place)))


def cell_value(cells: Array, *place: Points) -> Array:
    """What an array with one entry for each cell of a spline holds at these positions."""
    corner = (_cell(x, size + 3).first for x, size in zip(place, cells.shape, strict=True))
    return cells.at[*corner].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _patch(coefficients: Tricubic, cells: list[_SplineCell]) -> Float[Array, "... 4 4 4"]:
    """With the batch first, so that the sums run along four coefficients that lie side by side."""
    corner = jnp.stack([cell.first for cell in cells], axis=-1)
    own_axes = tuple(range(corner.ndim - 1, corner.ndim + 2))
    layout = jax.lax.GatherDimensionNumbers(own_axes, (), (0, 1, 2))
    return jax.lax.gather(coefficients, corner, layout, (4, 4, 4), mode="promise_in_bounds")


def _summed(weights: list[Points], patch: Array) -> Array:
    """The weighted sum over the first axis of the patch that is left."""
    batch = weights[0].ndim
    spread = (jax.lax.broadcast_in_dim(w, patch.shape[:-1], range(batch)) for w in weights)
    return weighted_sum(spread, (jax.lax.index_in_dim(patch, k, batch, False) for k in range(4)))


def _evaluate_volume(coefficients: Tricubic, *place: Points) -> Points:
    cells = [_cell(x, size) for x, size in zip(place, coefficients.shape, strict=True)]
    return functools.reduce(
        lambda patch, cell: _summed(cell.weights, patch), cells, _patch(coefficients, cells)
    )


_surface = _with_stored_slopes(_evaluate_surface)
_volume = _with_stored_slopes(_evaluate_volume)
