"""Newton's method for a box-scheme layer that also depends on a few numbers of its own solution.

A turbulent layer needs its wall shear and thickness everywhere. Taking those as further unknowns
borders the block-tridiagonal Jacobian, and each costs one more right-hand side.
"""

import abc
import dataclasses
import functools
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.box_scheme import Fields, FreeWallLayer
from jaxheat.numerics.linear import solve_unrolled, weighted_sum
from jaxheat.numerics.roots import implicit, iterate, partials, response
from jaxheat.numerics.tridiagonal import solve_blocks
from jaxheat.runtime.fusion import keep, unhoisted

State = tuple[Fields, Fields]
"""The unknowns at the nodes, and the logarithms that border them."""

_TOLERANCE, _LONGEST_STEP = 1e-2, 0.4  # what is left is about the square of the first
_FULL_STEPS, _MAX_STEPS = 8, 60


class BorderedLayer(FreeWallLayer):
    """`cells` and the rest may use the `border`."""

    border: eqx.AbstractVar[Fields]

    @abc.abstractmethod
    def constraints(self, unknowns: Fields, wall_fluxes: Fields) -> Fields:
        """For each number of the border, something that depends on it and must be zero."""

    @abc.abstractmethod
    def near(self, unknowns: Fields) -> Self:
        """A layer with the same values and first derivatives here, but cheaper to differentiate."""

    def at(self, border: Fields) -> Self:
        return dataclasses.replace(self, border=border)

    def wall_fluxes(self, unknowns: Fields) -> Fields:
        return _take(_end_fluxes(self, *self.averaged(unknowns))[0], 0)


def solve(layer: BorderedLayer, guess: Fields, wanted: Array) -> tuple[State, Array]:
    """The solution and where it converged. Elsewhere, or where not `wanted`, it is the guess."""
    return implicit(_search, _tangent, (layer, guess, wanted))


def _end_fluxes(layer: BorderedLayer, mean: Fields, change: Fields) -> State:
    """At the inner and at the outer end of each cell."""
    pairs = list(zip(*layer.cells(mean, change), strict=True))
    return [flux + fall / 2 for flux, fall in pairs], [flux - fall / 2 for flux, fall in pairs]


def _rows(wall: Fields, ends: State, beyond: Fields) -> Fields:
    """At each node, the flux that the cell outside it needs less what the cell inside gives."""
    return [
        jnp.concatenate([-first[None], inner[1:] - outer[:-1], (last - outer[-1])[None]])
        for first, inner, outer, last in zip(wall, *ends, beyond, strict=True)
    ]


def _take(rows: Fields, node: int) -> Fields:
    return [row[node] for row in rows]


def _residuals(layer: BorderedLayer, state: State) -> State:
    layer, unknowns = layer.at(state[1]), state[0]
    ends = keep(_end_fluxes(layer, *layer.averaged(unknowns)))
    fluxes = _take(ends[0], 0)
    wall = layer.conditions(_take(unknowns, 0), fluxes)
    rows = _rows(wall, ends, layer.beyond(_take(unknowns, -1)))
    return rows, layer.constraints(unknowns, fluxes)


def _correction(layer: BorderedLayer, state: State, residuals: State, *, at_once: bool) -> State:
    """The change in the state that cancels these residuals.

    The cells are differentiated once, and their slopes stored before they are shifted and stacked,
    which a CPU does not vectorise. One elimination can serve all right-hand sides `at_once`, but
    that has no transpose, and neither has storing the result.
    """
    (unknowns, border), (right, unmet) = state, residuals
    size, cells = len(unknowns), layer.averaged(unknowns)
    fields, zero = range(size), jnp.zeros_like(unknowns[0][0])
    fluxes = _take(keep(_end_fluxes(layer.at(border), *cells))[0], 0)
    by_cell = keep(partials(lambda x: _end_fluxes(layer.at(x[2]), *x[:2]), (*cells, border)))
    by_wall = keep(
        partials(lambda x: layer.at(x[2]).conditions(*x[:2]), (_take(unknowns, 0), fluxes, border))
    )
    by_last = partials(lambda x: layer.at(x[1]).beyond(x[0]), (_take(unknowns, -1), border))

    def slope(i: int, j: int, end: int, node: int) -> Array:
        """Of flux i at the inner (0) or outer (1) end, by unknown j at either."""
        return by_cell[j][end][i] / 2 + (2 * node - 1) * by_cell[size + j][end][i]

    def at_wall(i: int, changes: Fields) -> Array:
        """What condition i does for these changes in the inner fluxes of the cells."""
        return weighted_sum([by_wall[size + k][i] for k in fields], _take(changes, 0))

    def entries(i: int, j: int) -> list[Array]:
        first, second = (at_wall(i, [slope(k, j, 0, node) for k in fields]) for node in (0, 1))
        own, outside = slope(i, j, 1, 1), slope(i, j, 0, 0)
        parts = (
            [zero[None], slope(i, j, 1, 0)],
            [(by_wall[j][i] + first)[None], own[:-1] - outside[1:], own[-1:] - by_last[j][i]],
            [second[None], -slope(i, j, 0, 1)[1:], zero[None]],
        )
        return [jnp.concatenate(part) for part in parts]

    table = [[entries(i, j) for j in fields] for i in fields]
    lower, diagonal, upper = (
        [[entry[band] for entry in row] for row in table] for band in range(3)
    )
    solve_for = functools.partial(solve_blocks, lower, diagonal, upper)
    if not border:
        return solve_for(right), []

    by_border = by_cell[2 * size :]
    sides = [
        _rows([direct[i] + at_wall(i, ends[0]) for i in fields], ends, beyond)
        for ends, direct, beyond in zip(by_border, by_wall[2 * size :], by_last[size:], strict=True)
    ]
    stacked = jax.tree.map(lambda *rows: jnp.stack(rows, 1), *keep(sides + [right] * at_once))
    solved = jax.vmap(solve_for, in_axes=1, out_axes=1)(stacked)
    plain = [row[:, -1] for row in solved] if at_once else solve_for(right)
    columns = [row[:, : len(border)] for row in solved]

    _, linear = jax.linearize(
        lambda x, q, p: layer.at(p).constraints(x, q), unknowns, fluxes, border
    )

    def moved(step: Fields, shift: Fields) -> Fields:
        """What the constraints do for a change in the state."""
        changes = [
            sum(slope(i, j, 0, node)[0] * step[j][node] for j in fields for node in (0, 1))
            + weighted_sum(shift, [ends[0][i][0] for ends in by_border])
            for i in fields
        ]
        return linear(step, changes, shift)

    units = list(jnp.eye(len(border))[..., None] * jnp.ones_like(zero))
    matrix, left = (
        keep(jax.vmap(moved, in_axes=(1, 0))(columns, units)),
        moved(plain, [zero] * len(border)),
    )
    shift = solve_unrolled(matrix, [-a - b for a, b in zip(unmet, left, strict=True)])
    stored = keep if at_once else list
    shift, pairs = stored(shift), zip(plain, columns, strict=True)
    step = [row + weighted_sum(shift, jnp.unstack(more, axis=1)) for row, more in pairs]
    return stored(step), shift


def _search(parameters: tuple[BorderedLayer, Fields, Array]) -> tuple[State, Array]:
    layer, guess, wanted = parameters

    def newton(state: State, count: Array) -> tuple[State, Array]:
        here, state = unhoisted(layer, state)
        here = here.near(state[0])
        step, shift = _correction(here, state, _residuals(here, state), at_once=True)
        longest = functools.reduce(jnp.maximum, map(jnp.abs, shift), jnp.zeros(wanted.shape))
        share = _LONGEST_STEP / jnp.maximum(longest, _LONGEST_STEP)
        # Peaks in a real gas's properties can trap full steps in a cycle.
        share *= jnp.where((count >= _FULL_STEPS) & (count % 3 != 0), 0.5, 1.0)
        moved, scales = layer.advance(state[0], [share * row for row in step])
        small = (jnp.abs(a) < _TOLERANCE * b for a, b in zip(step, scales, strict=True))
        done = jnp.all(functools.reduce(jnp.logical_and, small), axis=0) & (longest < _TOLERANCE)
        return (
            moved,
            [a + share * b for a, b in zip(state[1], shift, strict=True)],
        ), done | ~wanted

    start = guess, layer.border
    state, converged = iterate(newton, start, max_steps=_MAX_STEPS)
    converged &= wanted
    return jax.tree.map(lambda a, b: jnp.where(converged, a, b), state, start), converged


def _tangent(state: State, converged: Array, parameters: Any, change: Any) -> State:
    layer = parameters[0]
    if not jax.tree.leaves(change[0]):
        return jax.tree.map(jnp.zeros_like, state)
    drift = response(lambda layer: _residuals(layer, state), layer, change[0])
    drift = jax.tree.map(lambda row: jnp.where(converged, row, 0.0), drift)
    return _correction(layer.near(state[0]), state, drift, at_once=False)
