"""Cubic B-splines on uniform grids: smooth to the second derivative, with no search.

Positions are in units of the grid spacing. Beyond the grid a spline holds its edge value.
interpax draws the same curves, but is slower on a surface, and slower to differentiate and compile.
"""

import functools
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Bool, Float, Int32

from jaxheat.numerics.arrays import Points
from jaxheat.numerics.linear import matmul, weighted_sum
from jaxheat.runtime.fusion import keep

_Bicubic = Float[Array, "height width"]
Tricubic = Float[Array, "_depth _height _width"]
"""The coefficients of a `volume`."""


class _SplineCell(NamedTuple):
    """The first of the four coefficients that bear on a position, which is t into its cell."""

    first: Int32[Array, "..."]
    t: Points
    inside: Bool[Array, "..."]

    def weights(self) -> list[Points]:
        """The B-splines s³/6, 2/3 − t² + t³/2, 2/3 − s² + s³/2 and t³/6, with s = 1 − t."""
        t, s = self.t, 1 - self.t
        return [s**3 / 6, 2 / 3 + t * t * (t / 2 - 1), 2 / 3 + s * s * (s / 2 - 1), t**3 / 6]

    def slopes(self) -> list[Points]:
        """Their derivatives by t."""
        t, s = self.t, 1 - self.t
        return [s * s * -0.5, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t * 0.5]


class _Layout(NamedTuple):
    """How a spline's patch of coefficients is fetched, and summed along its axes in `order`."""

    patch: Callable[[Array, list[_SplineCell]], Array]
    summed: Callable[[list[Points], Array, int], Array]
    order: tuple[int, ...]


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
    last = coefficients - 3
    # Unlike clip, this keeps the whole slope exactly at an edge. It also sends NaN to a node.
    held = jnp.where(position >= 0, jnp.where(position <= last, position, last), 0.0)
    cell = jnp.minimum(jnp.floor(held), last - 1)
    return _SplineCell(cell.astype(jnp.int32), held - cell, held == position)


@jax.jit
def curve(coefficients: Float[Array, "... coefficient"], position: Points) -> Points:
    """Splines with coefficients along the last axis, which the axes of `position` replace."""
    if coefficients.ndim == 1:
        return _line(coefficients, position)
    cell = _cell(position, coefficients.shape[-1])
    picks = [jnp.take(coefficients, cell.first + k, -1, mode="clip") for k in range(4)]
    return weighted_sum(cell.weights(), picks)


@jax.jit  # traced once, however many look-ups a program has
def surface(coefficients: _Bicubic, row: Points, node: Points) -> Points:
    """One bicubic spline, with coefficients of shape (rows + 2, nodes + 2)."""
    return keep(_surface(coefficients, row, node))


@jax.jit
def volume(coefficients: Tricubic, *place: Points) -> Points:
    """One tricubic spline at three positions. Its slope along the last is the cheapest."""
    return keep(_volume(coefficients, *jnp.broadcast_arrays(*place)))


def cell_value(cells: Array, *place: Points) -> Array:
    """What an array with one entry for each cell of a spline holds at these positions."""
    corner = (_cell(x, size + 3).first for x, size in zip(place, cells.shape, strict=True))
    return cells.at[*corner].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _patch_before_batch(coefficients: Array, cells: list[_SplineCell]) -> Array:
    """One gather, with the patch's own axes first so that the batch stays contiguous."""
    corner = jnp.stack(jnp.broadcast_arrays(*(cell.first for cell in cells)), axis=-1)
    axes = tuple(range(len(cells)))
    layout = jax.lax.GatherDimensionNumbers(axes, (), axes)
    return jax.lax.gather(coefficients, corner, layout, (4,) * len(axes), mode="promise_in_bounds")


def _summed_before_batch(weights: list[Points], patch: Array, axis: int) -> Array:
    return weighted_sum(weights, (jax.lax.index_in_dim(patch, k, axis, False) for k in range(4)))


def _patch_after_batch(
    coefficients: Tricubic, cells: list[_SplineCell]
) -> Float[Array, "... 4 4 4"]:
    """With the batch first, so that the sums run along four coefficients that lie side by side."""
    corner = jnp.stack([cell.first for cell in cells], axis=-1)
    own_axes = tuple(range(corner.ndim - 1, corner.ndim + 2))
    layout = jax.lax.GatherDimensionNumbers(own_axes, (), (0, 1, 2))
    return jax.lax.gather(coefficients, corner, layout, (4, 4, 4), mode="promise_in_bounds")


def _summed_after_batch(weights: list[Points], patch: Array, _: int) -> Array:
    batch = weights[0].ndim
    spread = (jax.lax.broadcast_in_dim(w, patch.shape[:-1], range(batch)) for w in weights)
    return weighted_sum(spread, (jax.lax.index_in_dim(patch, k, batch, False) for k in range(4)))


def _with_slopes(
    layout: _Layout, coefficients: Array, place: Sequence[Points], axes: Collection[int]
) -> tuple[Points, dict[int, Points]]:
    """A spline's value, and its slopes along some axes, which share the sums made before them."""
    cells = [_cell(x, size) for x, size in zip(place, coefficients.shape, strict=True)]
    weights = [cell.weights() for cell in cells]
    patch, slopes = layout.patch(coefficients, cells), {}
    for done, axis in enumerate(layout.order):
        if axis in axes:
            patch = keep(patch) if done else patch
            slope = layout.summed(cells[axis].slopes(), patch, axis)
            for later in layout.order[done + 1 :]:
                slope = layout.summed(weights[later], slope, later)
            slopes[axis] = keep(jnp.where(cells[axis].inside, slope, 0.0))
        patch = layout.summed(weights[axis], patch, axis)
    return patch, slopes


def _spline(layout: _Layout) -> Callable[..., Points]:
    """Stored slopes make a backward pass far cheaper than transposing the sums would."""

    def evaluate(coefficients: Array, *place: Points) -> Points:
        return _with_slopes(layout, coefficients, place, ())[0]

    def differentiate(primals: Any, tangents: Any) -> tuple[Points, Points]:
        (coefficients, *place), (change, *moves) = primals, tangents
        axes = [axis for axis, move in enumerate(moves) if not isinstance(move, SymbolicZero)]
        value, slopes = _with_slopes(layout, coefficients, place, axes)
        terms = [slope * moves[axis] for axis, slope in slopes.items()]
        if not isinstance(change, SymbolicZero):
            terms.append(evaluate(change, *place))
        return value, functools.reduce(jnp.add, terms) if terms else jnp.zeros_like(value)

    spline = jax.custom_jvp(evaluate)
    spline.defjvp(differentiate, symbolic_zeros=True)
    return spline


_line = _spline(_Layout(_patch_before_batch, _summed_before_batch, order=(0,)))
_surface = _spline(_Layout(_patch_before_batch, _summed_before_batch, order=(1, 0)))
_volume = _spline(_Layout(_patch_after_batch, _summed_after_batch, order=(0, 1, 2)))
