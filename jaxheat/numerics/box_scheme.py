"""Newton's method for a layer whose equations are balances of fluxes across cells.

This is Keller's box scheme with the fluxes eliminated: each cell gives the fluxes at its two
ends from the unknowns there, and neighbouring cells must agree. The Jacobian is block
tridiagonal and comes from automatic differentiation. The scheme is second order, and solving
on two grids and extrapolating makes it fourth order.
"""

import abc
import functools
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.roots import implicit, iterate, partials, response
from jaxheat.numerics.tridiagonal import Blocks, solve_blocks
from jaxheat.runtime.fusion import keep, unhoisted
from jaxheat.runtime.precision import by_precision

Fields = list[Array]
"""One array for each unknown or each flux: (nodes, batch), or (batch,) at a single node."""

BLOCK = 120
"""The number of layers whose Jacobians stay in a CPU's cache. A power of two is slower."""

_MAX_STEPS, _FULL_STEPS = 40, 10


class Layer(eqx.Module):
    """A layer on one grid."""

    may_cycle: ClassVar[bool] = False
    """Whether peaks in its properties can trap full steps, so that later ones are shortened."""

    @abc.abstractmethod
    def ends(self, unknowns: Fields) -> list[tuple[Array, Array]]:
        """Each unknown at the inner and at the outer end of every cell."""

    @abc.abstractmethod
    def cells(self, mean: Fields, change: Fields) -> tuple[Fields, Fields]:
        """Each cell's mean fluxes, and how much they fall across it.

        `mean` and `change` are the average of the unknowns in the cell and their rise across it.
        """

    @abc.abstractmethod
    def beyond(self, last: Fields) -> Fields:
        """The fluxes at the last node, from the asymptotic solution outside it."""

    @abc.abstractmethod
    def advance(self, unknowns: Fields, step: Fields) -> tuple[Fields, Fields]:
        """Take a Newton step as far as stays physical. Also give the scale to judge it by."""

    def averaged(self, unknowns: Fields) -> tuple[Fields, Fields]:
        """The `mean` and `change` of each cell."""
        ends = self.ends(unknowns)
        return keep([(a + b) / 2 for a, b in ends]), [b - a for a, b in ends]

    def first_cell(self) -> "Layer":
        """The layer cut off after its first cell."""
        return jax.tree.map(lambda leaf: leaf[:1] if leaf.ndim == 2 else leaf, self)

    def wall_fluxes(self, unknowns: Fields) -> Fields:
        """The fluxes at the wall."""
        first = jax.tree.map(lambda row: row[:1], self.averaged([row[:2] for row in unknowns]))
        return _at_wall(*self.first_cell().cells(*first))


class FixedWallLayer(Layer):
    """The unknowns are given at the wall, and live at every other node."""

    @abc.abstractmethod
    def wall(self) -> Fields:
        """The values of the unknowns at the wall."""

    def ends(self, unknowns: Fields) -> list[tuple[Array, Array]]:
        pairs = zip(self.wall(), unknowns, strict=True)
        return [(jnp.concatenate([wall[None], row[:-1]]), row) for wall, row in pairs]


class FreeWallLayer(Layer):
    """The unknowns live at the wall too, where conditions tie them to their fluxes."""

    @abc.abstractmethod
    def conditions(self, values: Fields, fluxes: Fields) -> Fields:
        """What must be zero at the wall: for each unknown, something that depends on it."""

    def ends(self, unknowns: Fields) -> list[tuple[Array, Array]]:
        return [(row[:-1], row[1:]) for row in unknowns]


def solve(layer: Layer, guess: Fields) -> tuple[Fields, Array]:
    """The unknowns, and where they converged. Elsewhere they are the guess."""
    return implicit(_search, _tangent, (layer, guess))


def refine(coarse: Array) -> Array:
    """Values on the grid with twice the cells, both without their wall node."""
    padded = jnp.concatenate([coarse[:1], coarse])
    middles = (padded[:-1] + padded[1:]) / 2
    return jnp.stack([middles, coarse], axis=1).reshape(-1, coarse.shape[-1])


def extrapolate(coarse: Array, fine: Array) -> Array:
    """Richardson's estimate from two second-order results."""
    return fine + (fine - coarse) / 3


def _next_cell(values: Array, last: Array) -> Array:
    return jnp.concatenate([values[1:], last[None]])


@jax.jit
def _cells(layer: Layer, mean: Fields, change: Fields) -> tuple[Fields, Fields]:
    return layer.cells(mean, change)


def _after(first: Array, rest: Array) -> Array:
    return jnp.concatenate([first[None], rest])


def _at_wall(fluxes: Fields, falls: Fields) -> Fields:
    return [flux[0] + fall[0] / 2 for flux, fall in zip(fluxes, falls, strict=True)]


@jax.jit  # traced once for the search and the derivative, as are the other two
def _mismatch(layer: Layer, unknowns: Fields) -> Fields:
    """At each node, the flux that the cell outside it needs less what the cell inside gives."""
    fluxes, falls = _cells(layer, *layer.averaged(unknowns))
    beyond = layer.beyond([row[-1] for row in unknowns])
    rows = [
        _next_cell(flux + fall / 2, last) - (flux - fall / 2)
        for flux, fall, last in zip(fluxes, falls, beyond, strict=True)
    ]
    if not isinstance(layer, FreeWallLayer):
        return rows
    unmet = layer.conditions([row[0] for row in unknowns], _at_wall(fluxes, falls))
    return [_after(-first, row) for first, row in zip(unmet, rows, strict=True)]


@jax.jit
def _jacobian(layer: Layer, unknowns: Fields) -> tuple[Blocks, Blocks, Blocks]:
    """Of the surplus flux at each node, which is minus the mismatch."""
    size = len(unknowns)
    # Derivatives by the changes are trivial, so this form halves the work of those by node.
    by_cell = partials(lambda cell: _cells(layer, *cell), layer.averaged(unknowns))
    by_mean, by_change = keep(by_cell[:size]), by_cell[size:]
    by_last = partials(layer.beyond, [row[-1] for row in unknowns])

    def slope(i: int, j: int, end: int, node: int) -> Array:
        """Of flux i at one end of the cell by unknown j at one: −1 is inner and +1 outer."""
        flux, fall = (by_mean[j][k][i] / 2 + node * by_change[j][k][i] for k in (0, 1))
        return flux - end * fall / 2

    def blocks(entry: Any) -> Blocks:
        return [[entry(i, j) for j in range(size)] for i in range(size)]

    zero = jnp.zeros_like(unknowns[0][0])
    lower = blocks(lambda i, j: slope(i, j, 1, -1))
    middle = blocks(lambda i, j: slope(i, j, 1, 1) - _next_cell(slope(i, j, -1, -1), by_last[j][i]))
    upper = blocks(lambda i, j: -_next_cell(slope(i, j, -1, 1), zero))
    if not isinstance(layer, FreeWallLayer):
        return lower, middle, upper

    wall = [row[0] for row in unknowns], _at_wall(*_cells(layer, *layer.averaged(unknowns)))
    by_wall = partials(lambda both: layer.conditions(*both), wall)

    def through_fluxes(i: int, j: int, node: int) -> Array:
        return sum((by_wall[size + k][i] * slope(k, j, -1, node)[0] for k in range(size)), zero)

    return (
        blocks(lambda i, j: _after(zero, lower[i][j])),
        blocks(lambda i, j: _after(by_wall[j][i] + through_fluxes(i, j, -1), middle[i][j])),
        blocks(lambda i, j: _after(through_fluxes(i, j, 1), upper[i][j])),
    )


def _search(parameters: tuple[Layer, Fields]) -> tuple[Fields, Array]:
    given, guess = parameters
    tolerance = by_precision(double=1e-3, single=2e-3)  # what is left is about its square

    def newton(unknowns: Fields, count: Array) -> tuple[Fields, Array]:
        layer, unknowns = unhoisted(given, unknowns)
        step = solve_blocks(*_jacobian(layer, unknowns), _mismatch(layer, unknowns))
        moved, scales = layer.advance(unknowns, step)
        small = (jnp.abs(a) < tolerance * b for a, b in zip(step, scales, strict=True))
        converged = jnp.all(functools.reduce(jnp.logical_and, small), axis=0)
        if layer.may_cycle:
            share = jnp.where(converged | (count < _FULL_STEPS), 1.0, 0.4)
            moved = [a + share * (b - a) for a, b in zip(unknowns, moved, strict=True)]
        return moved, converged

    unknowns, converged = iterate(newton, guess, max_steps=_MAX_STEPS)
    return [jnp.where(converged, a, b) for a, b in zip(unknowns, guess, strict=True)], converged


def _tangent(unknowns: Fields, converged: Array, parameters: Any, change: Any) -> Fields:
    layer = parameters[0]
    if not jax.tree.leaves(change[0]):
        return [jnp.zeros_like(row) for row in unknowns]
    drift = response(lambda layer: _mismatch(layer, unknowns), layer, change[0])
    right = [jnp.where(converged, row, 0.0) for row in drift]
    return solve_blocks(*_jacobian(layer, unknowns), right)
