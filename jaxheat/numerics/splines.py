"""Cubic B-splines on uniform grids: smooth to the second derivative, with no search.

Positions are in units of the grid spacing. Beyond the grid a spline holds its edge value.
interpax draws the same curves, but is slower on a surface, and slower to differentiate and compile.
"""

import functools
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


def _evaluate(coefficients: _Bicubic, row: Points, node: Points) -> Points:
    height, width = coefficients.shape
    i, across = _cell(row, height)
    j, along = _cell(node, width)
    # One gather of the whole patch, with its two axes first so that the batch stays contiguous.
    layout = jax.lax.GatherDimensionNumbers((0, 1), (), (0, 1))
    corner = jnp.stack(jnp.broadcast_arrays(i, j), axis=-1)
    patch = jax.lax.gather(coefficients, corner, layout, (4, 4), mode="promise_in_bounds")
    lines = weighted_sum(along, [patch[:, b] for b in range(4)])
    return weighted_sum(across, lines)


_surface = jax.custom_jvp(_evaluate)


@functools.partial(_surface.defjvp, symbolic_zeros=True)
def _surface_jvp(primals: Any, tangents: Any) -> tuple[Points, Points]:
    """Two stored slopes make a backward pass far cheaper than transposing the sums would."""
    value = _evaluate(*primals)
    change = jnp.zeros_like(value)
    if not isinstance(tangents[0], SymbolicZero):
        change += _evaluate(tangents[0], *primals[1:])
    for k in (1, 2):
        if not isinstance(tangents[k], SymbolicZero):
            unit = tuple(jnp.ones_like(x) if i == k else None for i, x in enumerate(primals))
            change += keep(response(lambda x: _evaluate(*x), primals, unit)) * tangents[k]
    return value, change
