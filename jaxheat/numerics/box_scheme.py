"""Keller's box scheme, for a layer whose equations are balances of fluxes across cells.

The fluxes are eliminated: each cell gives those at its two ends from the unknowns there, and
neighbouring cells must agree. The Jacobian is block tridiagonal and comes from automatic
differentiation. The scheme is second order, and solving on two grids and extrapolating makes it
fourth order.

A layer names its unknowns in one record and its equations in another, and either may hold None for
what a case lacks. Their fields pair up in order: equation i is the one that sets unknown i.
"""

import abc
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Generic, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxheat.numerics import newton
from jaxheat.numerics.arrays import Batch, Cells, Count, Nodes
from jaxheat.numerics.linear import weighted_sum
from jaxheat.numerics.newton import Iterate, NewtonSystem, Unknowns
from jaxheat.numerics.partials import linearise
from jaxheat.numerics.tridiagonal import Bands, solve_blocks
from jaxheat.runtime.fusion import keep
from jaxheat.runtime.precision import by_precision

Equations = Any
"""A layer's record of its equations. It holds a `CellBalance`, or a flux, for each."""

INNER, OUTER = 0, 1
"""The two ends of a cell."""

_FULL_STEPS = 10


class CellBalance(NamedTuple):
    """One equation, flux' + source = 0, over each cell: the mean flux, and its fall ∫source."""

    flux: Cells
    fall: Cells


class Averages(NamedTuple, Generic[Unknowns]):
    """The mean of the unknowns in each cell, and their rise across it."""

    mean: Unknowns
    change: Unknowns


class EndFluxes(NamedTuple):
    """The flux of each equation at the two ends of every cell."""

    inner: Equations
    outer: Equations


class BoxLayer(eqx.Module, Generic[Unknowns]):
    """A layer on one grid. Its unknowns have the shape (nodes, batch)."""

    may_cycle: ClassVar[bool] = False
    """Whether peaks in its properties can trap full steps, so that later ones are shortened."""

    @abc.abstractmethod
    def cells(self, mean: Unknowns, change: Unknowns) -> Equations:
        """The `CellBalance` of each equation, from the `Averages`."""

    @abc.abstractmethod
    def conditions(self, values: Unknowns, fluxes: Equations) -> Any:
        """What must be zero at the wall: for each unknown, something that depends on it."""

    @abc.abstractmethod
    def beyond(self, last: Unknowns) -> Equations:
        """The fluxes at the last node, from the asymptotic solution outside it."""

    @abc.abstractmethod
    def advance(self, unknowns: Unknowns, step: Unknowns) -> Unknowns:
        """Take a Newton step as far as stays physical."""

    @abc.abstractmethod
    def scales(self, unknowns: Unknowns) -> Unknowns:
        """The size of each unknown, by which a step is judged to be small."""

    def with_wall(self, unknowns: Unknowns) -> Unknowns:
        """The unknowns at every node, from the wall outwards."""
        return unknowns

    def ends(self, unknowns: Unknowns) -> tuple[Unknowns, Unknowns]:
        """The unknowns at the inner and at the outer end of every cell."""
        return at_node(unknowns, slice(-1)), at_node(unknowns, slice(1, None))

    def averaged(self, unknowns: Unknowns) -> Averages[Unknowns]:
        inner, outer = self.ends(unknowns)
        mean = keep(jax.tree.map(lambda a, b: (a + b) / 2, inner, outer))
        return Averages(mean, jax.tree.map(jnp.subtract, outer, inner))

    def first_cell(self) -> Self:
        """The layer cut off after its first cell."""
        return jax.tree.map(lambda leaf: leaf[:1] if leaf.ndim == 2 else leaf, self)

    def wall_fluxes(self, unknowns: Unknowns) -> Equations:
        """The flux of each equation at the wall."""
        first = at_node(self.averaged(at_node(unknowns, slice(2))), slice(1))
        return at_node(end_fluxes(self.first_cell().cells(*first)).inner, 0)


class FixedWallLayer(BoxLayer[Unknowns]):
    """A layer whose unknowns are given at the wall, and so start at the next node."""

    @abc.abstractmethod
    def wall(self) -> Unknowns:
        """The values of the unknowns at the wall."""

    def conditions(self, values: Unknowns, fluxes: Equations) -> None:
        return None

    def with_wall(self, unknowns: Unknowns) -> Unknowns:
        return jax.tree.map(lambda a, b: jnp.concatenate([a[None], b]), self.wall(), unknowns)

    def ends(self, unknowns: Unknowns) -> tuple[Unknowns, Unknowns]:
        return self.with_wall(at_node(unknowns, slice(-1))), unknowns


def solve(layer: BoxLayer[Unknowns], guess: Unknowns) -> Iterate[Unknowns]:
    """The unknowns, and where they converged. Elsewhere they are the guess."""
    return newton.solve(_BoxSystem(layer), guess)


def at_node(rows: Any, node: int | slice) -> Any:
    """Every row of a record at one node, or at some."""
    return jax.tree.map(lambda row: row[node], rows)


def end_fluxes(balances: Equations) -> EndFluxes:
    """A flux falls by half its fall from the inner end of a cell to the middle."""

    def at(side: float) -> Equations:
        return jax.tree.map(
            lambda cell: cell.flux + side * cell.fall,
            balances,
            is_leaf=lambda node: isinstance(node, CellBalance),
        )

    return EndFluxes(at(0.5), at(-0.5))


def node_residuals(conditions: Any, ends: EndFluxes, beyond: Equations) -> list[Nodes]:
    """At each node, the flux that the cell outside it needs less what the cell inside gives."""
    fluxes = zip(*map(jax.tree.leaves, (*ends, beyond)), strict=True)
    if conditions is None:
        # One subtraction for all the nodes has a cheaper transpose than one for each part.
        return [jnp.concatenate([inner[1:], last[None]]) - outer for inner, outer, last in fluxes]
    return [
        jnp.concatenate([-unmet[None], inner[1:] - outer[:-1], (last - outer[-1])[None]])
        for unmet, (inner, outer, last) in zip(jax.tree.leaves(conditions), fluxes, strict=True)
    ]


def through_averages(by_mean: Cells, by_change: Cells, node: int) -> Cells:
    """The derivative by the unknown at one end of each cell, from those by its `Averages`."""
    return by_mean / 2 + by_change if node == OUTER else by_mean / 2 - by_change


class Slopes(NamedTuple):
    """The derivatives from which the Jacobian is put together. j counts unknowns and i equations.

    Attributes:
        flux: `flux(i, j, end, node)`, of the flux at one end of a cell by the unknown at either.
        wall: `wall[j][i]`, of the wall's conditions by its unknowns and then by its fluxes.
        beyond: `beyond[j][i]`, of the fluxes at the last node.
    """

    flux: Callable[[int, int, int, int], Cells]
    wall: list[list[Batch]]
    beyond: list[list[Batch]]

    def through_wall_fluxes(self, i: int, changes: list[Cells]) -> Batch:
        """What condition i does for these changes in the inner fluxes of the cells."""
        size = len(changes)
        return weighted_sum([by[i] for by in self.wall[size : 2 * size]], at_node(changes, 0))

    def jacobian(self, size: int) -> Bands:
        """Minus the derivative of `node_residuals` by the unknowns."""
        fields = range(size)
        table = [[self._entries(i, j, size) for j in fields] for i in fields]
        return Bands(*([[entry[band] for entry in row] for row in table] for band in range(3)))

    def _entries(self, i: int, j: int, size: int) -> list[Nodes]:
        own, outside = self.flux(i, j, OUTER, OUTER), self.flux(i, j, INNER, INNER)
        zero = jnp.zeros_like(own[:1])
        lower = [self.flux(i, j, OUTER, INNER)]
        diagonal = [own[:-1] - outside[1:], own[-1:] - self.beyond[j][i]]
        upper = [-self.flux(i, j, INNER, OUTER)[1:], zero]
        if self.wall[j]:
            first, second = (
                self.through_wall_fluxes(i, [self.flux(k, j, INNER, node) for k in range(size)])
                for node in (INNER, OUTER)
            )
            lower.insert(0, zero)
            diagonal.insert(0, (self.wall[j][i] + first)[None])
            upper.insert(0, second[None])
        return [jnp.concatenate(parts) for parts in (lower, diagonal, upper)]


class _BoxSystem(NewtonSystem[Unknowns]):
    layer: BoxLayer[Unknowns]

    repeats_work: ClassVar = True

    def residuals(self, unknowns: Unknowns) -> list[Nodes]:
        layer = self.layer
        ends = end_fluxes(layer.cells(*layer.averaged(unknowns)))
        unmet = layer.conditions(at_node(unknowns, 0), at_node(ends.inner, 0))
        return node_residuals(unmet, ends, layer.beyond(at_node(unknowns, -1)))

    def correction(self, unknowns: Unknowns, residuals: list[Nodes]) -> Unknowns:
        return _solved(_linearise(self.layer, unknowns).jacobian, residuals, like=unknowns)

    def step(self, unknowns: Unknowns, count: Count) -> Iterate[Unknowns]:
        jacobian, residuals = _linearise(self.layer, unknowns)
        return self.advance(unknowns, _solved(jacobian, residuals, like=unknowns), count)

    def advance(self, unknowns: Unknowns, correction: Unknowns, count: Count) -> Iterate[Unknowns]:
        tolerance = by_precision(double=1e-3, single=2e-3)  # what is left is about its square
        moved = self.layer.advance(unknowns, correction)
        converged = newton.is_small(correction, self.layer.scales(unknowns), tolerance)
        if self.layer.may_cycle:
            share = jnp.where(converged | (count < _FULL_STEPS), 1.0, 0.4)
            moved = jax.tree.map(lambda a, b: a + share * (b - a), unknowns, moved)
        return Iterate(moved, converged)


class _LinearSystem(NamedTuple):
    jacobian: Bands
    residuals: list[Nodes]


def _solved(jacobian: Bands, residuals: list[Nodes], like: Unknowns) -> Unknowns:
    return jax.tree.unflatten(jax.tree.structure(like), solve_blocks(jacobian, residuals))


@jax.jit  # traced once for the search and the derivative
def _linearise(layer: BoxLayer[Unknowns], unknowns: Unknowns) -> _LinearSystem:
    size = len(jax.tree.leaves(unknowns))
    # Derivatives by the changes are trivial, so this form halves the work of those by node.
    cells = linearise(layer.cells, *layer.averaged(unknowns))
    by_cell, ends = cells.listed(), end_fluxes(cells.value)
    by_mean, by_change = keep(by_cell[:size]), by_cell[size:]

    @functools.cache
    def by_node(k: int, j: int, node: int) -> Cells:
        return through_averages(by_mean[j][k], by_change[j][k], node)

    @functools.cache
    def of_flux(i: int, j: int, end: int, node: int) -> Cells:
        return by_node(2 * i, j, node) + (0.5 - end) * by_node(2 * i + 1, j, node)

    wall = linearise(layer.conditions, at_node(unknowns, 0), at_node(ends.inner, 0))
    beyond = linearise(layer.beyond, at_node(unknowns, -1))
    jacobian = Slopes(of_flux, wall.listed(), beyond.listed()).jacobian(size)
    return _LinearSystem(jacobian, node_residuals(wall.value, ends, beyond.value))


def refine(coarse: Float[Array, "coarse batch"]) -> Float[Array, "2*coarse batch"]:
    """Values on the grid with twice the cells, both without their wall node."""
    padded = jnp.concatenate([coarse[:1], coarse])
    middles = (padded[:-1] + padded[1:]) / 2
    return jnp.stack([middles, coarse], axis=1).reshape(-1, coarse.shape[-1])


def extrapolate(coarse: Array, fine: Array) -> Array:
    """Richardson's estimate from two second-order results."""
    return fine + (fine - coarse) / 3
