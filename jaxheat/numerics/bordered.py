"""The box scheme for a layer that also depends on a few numbers of its own solution.

A turbulent layer needs its wall shear and thickness everywhere. Taking those as further unknowns
borders the block-tridiagonal Jacobian, and each costs one more right-hand side.
"""

import abc
import dataclasses
import functools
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
    listed_partials,
    node_residuals,
)
from jaxheat.numerics.linear import solve_unrolled, weighted_sum
from jaxheat.numerics.newton import Iterate, NewtonSystem, Unknowns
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
        return at_node(end_fluxes(self.cells(*self.averaged(unknowns))).inner, 0)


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
        return _correction(self.layer.near(unknowns.nodes), unknowns, residuals, at_once=False)

    def step(self, unknowns: _State, count: Count) -> Iterate[_State]:
        near = _BorderedSystem(self.layer.near(unknowns.nodes))
        correction = _correction(near.layer, unknowns, near.residuals(unknowns), at_once=True)
        return near.advance(unknowns, correction, count)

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
    """`by_border[k]` is the derivative of the fluxes by number k of the border."""

    slopes: Slopes
    by_border: list[EndFluxes]
    wall_fluxes: Equations


def _linearise(layer: BorderedLayer[Any, Any], state: _State) -> _Linearisation:
    """The slopes are stored before they are shifted and stacked, which a CPU does not vectorise."""
    (nodes, border), cells = state, layer.averaged(state.nodes)
    size = len(jax.tree.leaves(nodes))

    def ends(mean: Any, change: Any, border: Any) -> EndFluxes:
        return end_fluxes(layer.at(border).cells(mean, change))

    def conditions(values: Any, fluxes: Equations, border: Any) -> Any:
        return layer.at(border).conditions(values, fluxes)

    fluxes = at_node(keep(ends(*cells, border)).inner, 0)
    by_cell = [
        EndFluxes(by[:size], by[size:]) for by in keep(listed_partials(ends, *cells, border))
    ]
    by_wall = keep(listed_partials(conditions, at_node(nodes, 0), fluxes, border))
    by_last = listed_partials(lambda x, at: layer.at(at).beyond(x), at_node(nodes, -1), border)

    def of_flux(i: int, j: int, end: int, node: int) -> Cells:
        return by_cell[j][end][i] / 2 + (2 * node - 1) * by_cell[size + j][end][i]

    return _Linearisation(Slopes(of_flux, by_wall, by_last), by_cell[2 * size :], fluxes)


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


def _correction(
    layer: BorderedLayer[Any, Any], state: _State, residuals: _Rows, *, at_once: bool
) -> _State:
    """The change in the state that cancels these residuals, by the Schur complement.

    One elimination can serve the residuals and the border's columns `at_once`, but that has no
    transpose, and neither has storing the result.
    """
    size, count = len(residuals.nodes), len(residuals.border)
    linear, structure = _linearise(layer, state), jax.tree.structure(state)
    matrix = linear.slopes.jacobian(size)
    if not count:
        return jax.tree.unflatten(structure, solve_blocks(matrix, residuals.nodes))

    solved = _solve_together(matrix, _border_columns(linear, size) + [residuals.nodes] * at_once)
    plain = [row[:, -1] for row in solved] if at_once else solve_blocks(matrix, residuals.nodes)
    columns = [row[:, :count] for row in solved]

    _, of_constraints = jax.linearize(
        lambda x, fluxes: layer.at(x.border).constraints(x.nodes, fluxes), state, linear.wall_fluxes
    )

    def constraints_after(step: list[Nodes], shift: list[Batch]) -> list[Batch]:
        fluxes = [
            sum(
                linear.slopes.flux(i, j, INNER, node)[0] * step[j][node]
                for j in range(size)
                for node in (INNER, OUTER)
            )
            + weighted_sum(shift, [ends.inner[i][0] for ends in linear.by_border])
            for i in range(size)
        ]
        named = jax.tree.unflatten(jax.tree.structure(linear.wall_fluxes), fluxes)
        return jax.tree.leaves(of_constraints(jax.tree.unflatten(structure, step + shift), named))

    zero = jnp.zeros_like(plain[0][0])
    units = list(jnp.eye(count)[..., None] * jnp.ones_like(zero))
    complement = keep(jax.vmap(constraints_after, in_axes=(1, 0))(columns, units))
    left = zip(residuals.border, constraints_after(plain, [zero] * count), strict=True)
    stored = keep if at_once else list
    shift = stored(solve_unrolled(complement, [-a - b for a, b in left]))
    pairs = zip(plain, columns, strict=True)
    step = [row + weighted_sum(shift, jnp.unstack(more, axis=1)) for row, more in pairs]
    return jax.tree.unflatten(structure, stored(step) + shift)
