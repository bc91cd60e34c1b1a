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

from jaxheat.boundary_layer.box_scheme import (
    Fields,
    FreeWallLayer,
    _derivatives,
    _jacobian,
    _mismatch,
)
from jaxheat.numerics.linear import solve_unrolled, weighted_sum
from jaxheat.numerics.roots import implicit, iterate, response
from jaxheat.numerics.tridiagonal import solve_blocks

State = tuple[Fields, Fields]
"""The unknowns at the nodes, and the logarithms that border them."""

_TOLERANCE, _LONGEST_STEP = 3e-3, 0.4
_FULL_STEPS, _MAX_STEPS = 8, 60


class BorderedLayer(FreeWallLayer):
    """`cells` and the rest may use the `border`."""

    border: eqx.AbstractVar[Fields]

    @abc.abstractmethod
    def constraints(self, unknowns: Fields) -> Fields:
        """For each number of the border, something that depends on it and must be zero."""

    def at(self, border: Fields) -> Self:
        return dataclasses.replace(self, border=border)


def solve(layer: BorderedLayer, guess: Fields, wanted: Array) -> tuple[State, Array]:
    """The solution and where it converged. Elsewhere, or where not `wanted`, it is the guess."""
    return implicit(_search, _tangent, (layer, guess, wanted))


def _residuals(layer: BorderedLayer, state: State) -> State:
    layer = layer.at(state[1])
    return _mismatch(layer, state[0]), layer.constraints(state[0])


def _correction(layer: BorderedLayer, state: State, residuals: State, *, at_once: bool) -> State:
    """The change in the state that cancels these residuals.

    One elimination can serve all right-hand sides `at_once`, but that has no transpose.
    """
    (unknowns, border), (right, unmet) = state, residuals
    solve_for = functools.partial(solve_blocks, *_jacobian(layer.at(border), unknowns))
    if not border:
        return solve_for(right), []

    sides = _derivatives(lambda border: _mismatch(layer.at(border), unknowns), border)
    stacked = jax.tree.map(lambda *rows: jnp.stack(rows, axis=1), *sides, *[right] * at_once)
    solved = jax.vmap(solve_for, in_axes=1, out_axes=1)(stacked)
    plain = [row[:, -1] for row in solved] if at_once else solve_for(right)
    columns = [row[:, : len(border)] for row in solved]

    _, linear = jax.linearize(lambda x, p: layer.at(p).constraints(x), unknowns, border)
    units = list(jnp.eye(len(border))[..., None] * jnp.ones_like(border[0]))
    matrix = jax.vmap(linear, in_axes=(1, 0))(columns, units)
    left = linear(plain, [jnp.zeros_like(value) for value in border])
    shift = solve_unrolled(matrix, [-a - b for a, b in zip(unmet, left, strict=True)])
    pairs = zip(plain, columns, strict=True)
    return [row + weighted_sum(shift, jnp.unstack(more, axis=1)) for row, more in pairs], shift


def _search(parameters: tuple[BorderedLayer, Fields, Array]) -> tuple[State, Array]:
    layer, guess, wanted = parameters

    def newton(state: State, count: Array) -> tuple[State, Array]:
        step, shift = _correction(layer, state, _residuals(layer, state), at_once=True)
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
    return _correction(layer, state, drift, at_once=False)
