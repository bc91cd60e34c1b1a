"""The box scheme for a layer that also depends on a few numbers of its own solution.

A turbulent layer needs its wall shear and thickness everywhere. Taking those as further unknowns
borders the block-tridiagonal Jacobian, and each costs one more right-hand side.
"""

import abc
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxheat.numerics import newton
from jaxheat.numerics.arrays import Batch, Cells, Count, Mask, Nodes
from jaxheat.numerics.box_scheme import (
    INNER,
    OUTER,
    BoxLayer,
    EndFluxes,
    Equations,
    Slopes,
    at_node,
    end_fluxes,
    node_residuals,
    through_averages,
)
from jaxheat.numerics.linear import solve_unrolled, weighted_sum
from jaxheat.numerics.newton import Iterate, NewtonSystem, Unknowns
from jaxheat.numerics.partials import linearise
from jaxheat.numerics.tridiagonal import Bands, solve_blocks
from jaxheat.runtime.fusion import keep

Border = TypeVar("Border")

_TOLERANCE, _LONGEST_STEP = 1e-2, 0.4  # what is left is about the square of the first
_FULL_STEPS = 8


class Bordered(NamedTuple, Generic[Unknowns, Border]):
    """What stands at the nodes, and the numbers that border it: unknowns, or their residuals."""

    nodes: Unknowns
    border: Border


class BorderedLayer(BoxLayer[Unknowns], Generic[Unknowns, Border]):
    """A layer with a `border`: a record of logarithms, or None. Every hook may use it."""

    border: eqx.AbstractVar[Border]

    @abc.abstractmethod
    def constraints(self, unknowns: Unknowns, wall_fluxes: Equations) -> Border:
        """For each number of the border, something that depends on it and must be zero."""

    @abc.abstractmethod
    def near(self, unknowns: Unknowns) -> Self:
        """A layer with the same values and first derivatives here, but cheaper to differentiate."""

    def at(self, border: Border) -> Self:
        return dataclasses.replace(self, border=border)

    def wall_fluxes(self, unknowns: Unknowns) -> Equations:
        return keep(at_node(end_fluxes(self.cells(*self.averaged(unknowns))).inner, 0))


def solve(
    layer: BorderedLayer[Unknowns, Border], guess: Unknowns, wanted: Mask
) -> Iterate[Bordered[Unknowns, Border]]:
    """The solution and where it converged. Elsewhere, or where not `wanted`, it is the guess."""
    return newton.solve(_BorderedSystem(layer), Bordered(guess, layer.border), wanted)


_State = Bordered[Any, Any]
_Rows = Bordered[list[Nodes], list[Batch]]


class _BorderedSystem(NewtonSystem[_State]):
    layer: BorderedLayer[Any, Any]

    max_steps: ClassVar = 60
    repeats_work: ClassVar = True

    def residuals(self, unknowns: _State) -> _Rows:
        layer, nodes = self.layer.at(unknowns.border), unknowns.nodes
        ends = keep(end_fluxes(layer.cells(*layer.averaged(nodes))))
        fluxes = at_node(ends.inner, 0)
        unmet = layer.conditions(at_node(nodes, 0), fluxes)
        rows = node_residuals(unmet, ends, layer.beyond(at_node(nodes, -1)))
        return Bordered(rows, jax.tree.leaves(layer.constraints(nodes, fluxes)))

    def correction(self, unknowns: _State, residuals: _Rows) -> _State:
        return _correction(_linearise(self.layer, unknowns), residuals, at_once=False)

    def step(self, unknowns: _State, count: Count) -> Iterate[_State]:
        linear = _linearise(self.layer, unknowns)
        return self.advance(unknowns, _correction(linear, linear.residuals, at_once=True), count)

    def advance(self, unknowns: _State, correction: _State, count: Count) -> Iterate[_State]:
        small = newton.is_small(correction.nodes, self.layer.scales(unknowns.nodes), _TOLERANCE)
        shifts = map(jnp.abs, jax.tree.leaves(correction.border))
        longest = functools.reduce(jnp.maximum, shifts, jnp.zeros(small.shape))
        share = _LONGEST_STEP / jnp.maximum(longest, _LONGEST_STEP)
        # Peaks in a real gas's properties can trap full steps in a cycle.
        share *= jnp.where((count >= _FULL_STEPS) & (count % 3 != 0), 0.5, 1.0)
        step = jax.tree.map(lambda row: share * row, correction)
        moved = Bordered(
            self.layer.advance(unknowns.nodes, step.nodes),
            jax.tree.map(jnp.add, unknowns.border, step.border),
        )
        return Iterate(moved, small & (longest < _TOLERANCE))


class _Linearisation(NamedTuple):
    """The residuals at a state, and their derivatives.

    Attributes:
        by_border: For each number of the border, the derivative of the fluxes by it.
        constraints_after: What the constraints do for a step at the nodes and one in the border.
        state: The structure of the state.
    """

    residuals: _Rows
    slopes: Slopes
    by_border: list[EndFluxes]
    constraints_after: Callable[[list[Nodes], list[Batch]], list[Batch]]
    state: Any


def _linearise(layer: BorderedLayer[Any, Any], state: _State) -> _Linearisation:
    """The slopes are stored before they are shifted and stacked, which a CPU does not vectorise."""
    (nodes, border), layer = state, layer.near(state.nodes)
    size, structure = len(jax.tree.leaves(nodes)), jax.tree.structure(state)

    def end_fluxes_at(mean: Any, change: Any, border: Any) -> EndFluxes:
        return end_fluxes(layer.at(border).cells(mean, change))

    def conditions(values: Any, fluxes: Equations, border: Any) -> Any:
        return layer.at(border).conditions(values, fluxes)

    def constraints(state: _State, fluxes: Equations) -> list[Batch]:
        return jax.tree.leaves(layer.at(state.border).constraints(state.nodes, fluxes))

    cells = keep(linearise(end_fluxes_at, *layer.averaged(nodes), border))
    by_cell = [EndFluxes(by[:size], by[size:]) for by in cells.listed()]
    fluxes, by_border = at_node(cells.value.inner, 0), by_cell[2 * size :]
    wall = linearise(conditions, at_node(nodes, 0), fluxes, border)
    beyond = linearise(lambda last, at: layer.at(at).beyond(last), at_node(nodes, -1), border)
    unmet, of_constraints = jax.linearize(constraints, state, fluxes)

    @functools.cache
    def of_flux(i: int, j: int, end: int, node: int) -> Cells:
        return through_averages(by_cell[j][end][i], by_cell[size + j][end][i], node)

    # How each flux at the wall depends on the first two nodes, and on the border.
    reaches = [(j, node) for j in range(size) for node in (INNER, OUTER)]
    wall_slopes = [
        at_node(
            [*(of_flux(i, j, INNER, n) for j, n in reaches), *(e.inner[i] for e in by_border)], 0
        )
        for i in range(size if by_border else 0)
    ]

    def constraints_after(step: list[Nodes], shift: list[Batch]) -> list[Batch]:
        moves = [step[j][node] for j, node in reaches] + shift
        changes = [weighted_sum(slopes, moves) for slopes in wall_slopes]
        named = jax.tree.unflatten(jax.tree.structure(fluxes), changes)
        return of_constraints(jax.tree.unflatten(structure, step + shift), named)

    return _Linearisation(
        residuals=Bordered(node_residuals(wall.value, cells.value, beyond.value), unmet),
        slopes=Slopes(of_flux, keep(wall.listed()), beyond.listed()),
        by_border=by_border,
        constraints_after=constraints_after,
        state=structure,
    )


def _border_columns(linear: _Linearisation, size: int) -> list[list[Nodes]]:
    """The derivative of the residuals at the nodes by each number of the border."""
    slopes = linear.slopes

    def column(ends: EndFluxes, direct: list[Batch], beyond: list[Batch]) -> list[Nodes]:
        unmet = [direct[i] + slopes.through_wall_fluxes(i, ends.inner) for i in range(size)]
        return node_residuals(unmet, ends, beyond)

    return list(map(column, linear.by_border, slopes.wall[2 * size :], slopes.beyond[size:]))


def _solve_together(matrix: Bands, sides: list[list[Nodes]]) -> list[jax.Array]:
    """One elimination for several right-hand sides, which go on a new second axis."""
    stacked = jax.tree.map(lambda *rows: jnp.stack(rows, 1), *keep(sides))
    return jax.vmap(functools.partial(solve_blocks, matrix), in_axes=1, out_axes=1)(stacked)


def _correction(linear: _Linearisation, residuals: _Rows, *, at_once: bool) -> _State:
    """The change in the state that cancels these residuals, by the Schur complement.

    One elimination can serve the residuals and the border's columns `at_once`, but that has no
    transpose, and neither has storing the result.
    """
    size, count = len(residuals.nodes), len(residuals.border)
    matrix, structure = linear.slopes.jacobian(size), linear.state
    if not count:
        return jax.tree.unflatten(structure, solve_blocks(matrix, residuals.nodes))

    solved = _solve_together(matrix, _border_columns(linear, size) + [residuals.nodes] * at_once)
    plain = [row[:, -1] for row in solved] if at_once else solve_blocks(matrix, residuals.nodes)
    columns = [row[:, :count] for row in solved]

    zero = jnp.zeros_like(plain[0][0])
    units = list(jnp.eye(count)[..., None] * jnp.ones_like(zero))
    complement = keep(jax.vmap(linear.constraints_after, in_axes=(1, 0))(columns, units))
    left = zip(residuals.border, linear.constraints_after(plain, [zero] * count), strict=True)
    stored = keep if at_once else list
    shift = stored(solve_unrolled(complement, [-a - b for a, b in left]))
    pairs = zip(plain, columns, strict=True)
    step = [row + weighted_sum(shift, jnp.unstack(more, axis=1)) for row, more in pairs]
    return jax.tree.unflatten(structure, stored(step) + shift)
