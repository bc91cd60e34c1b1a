"""Newton's method for a layer whose equations are balances of fluxes across cells.

This is Keller's box scheme with the fluxes eliminated: each cell gives the fluxes at its two
ends from the unknowns there, and neighbouring cells must agree. The Jacobian is block
tridiagonal and comes from automatic differentiation. The scheme is second order, and solving
on two grids and extrapolating makes it fourth order.
"""

import abc
import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.precision import by_precision
from jaxheat.numerics.roots import implicit, iterate, response
from jaxheat.numerics.tridiagonal import Blocks, solve_blocks

Fields = list[Array]
"""One array for each unknown or each flux: (nodes, batch), or (batch,) at a single node."""

BLOCK = 256
"""The number of layers whose Jacobians stay in a CPU's cache together."""

_MAX_STEPS = 40


class Layer(eqx.Module):
    """A layer on one grid. Unknowns live at every node but the wall."""

    @abc.abstractmethod
    def wall(self) -> Fields:
        """The values of the unknowns at the wall."""

    @abc.abstractmethod
    def cells(self, inner: Fields, outer: Fields) -> tuple[Fields, Fields]:
        """The fluxes at the inner and the outer end of each cell."""

    @abc.abstractmethod
    def beyond(self, last: Fields) -> Fields:
        """The fluxes at the last node, from the asymptotic solution outside it."""

    @abc.abstractmethod
    def advance(self, unknowns: Fields, step: Fields) -> tuple[Fields, Fields]:
        """Take a Newton step as far as stays physical. Also give the scale to judge it by."""

    def ends(self, unknowns: Fields) -> tuple[Fields, Fields]:
        """The unknowns at the inner and the outer end of each cell."""
        pairs = zip(self.wall(), unknowns, strict=True)
        return [jnp.concatenate([wall[None], row[:-1]]) for wall, row in pairs], unknowns

    def wall_fluxes(self, unknowns: Fields) -> Fields:
        """The fluxes at the wall."""
        return [flux[0] for flux in self.cells(*self.ends(unknowns))[0]]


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


def _mismatch(layer: Layer, unknowns: Fields) -> Fields:
    inner, outer = layer.cells(*layer.ends(unknowns))
    beyond = layer.beyond([row[-1] for row in unknowns])
    return [b - _next_cell(a, c) for a, b, c in zip(inner, outer, beyond, strict=True)]


def _jacobian(layer: Layer, unknowns: Fields) -> tuple[Blocks, Blocks, Blocks]:
    size = range(len(unknowns))

    def derivatives(function: Any, arguments: Any) -> list[Any]:
        leaves, structure = jax.tree.flatten(arguments)
        units = (
            [jnp.ones_like(x) if i == k else None for i, x in enumerate(leaves)]
            for k in range(len(leaves))
        )
        return [
            response(function, arguments, jax.tree.unflatten(structure, unit)) for unit in units
        ]

    by_end = derivatives(lambda ends: layer.cells(*ends), layer.ends(unknowns))
    by_inner, by_outer = by_end[: len(size)], by_end[len(size) :]
    by_last = derivatives(layer.beyond, [row[-1] for row in unknowns])
    zero = jnp.zeros_like(unknowns[0][0])
    return (
        [[by_inner[j][1][i] for j in size] for i in size],
        [
            [by_outer[j][1][i] - _next_cell(by_inner[j][0][i], by_last[j][i]) for j in size]
            for i in size
        ],
        [[-_next_cell(by_outer[j][0][i], zero) for j in size] for i in size],
    )


def _search(parameters: tuple[Layer, Fields]) -> tuple[Fields, Array]:
    layer, guess = parameters
    tolerance = by_precision(double=3e-4, single=2e-3)  # what is left is about its square

    def newton(unknowns: Fields, _: Array) -> tuple[Fields, Array]:
        right = [-row for row in _mismatch(layer, unknowns)]
        step = solve_blocks(*_jacobian(layer, unknowns), right)
        moved, scales = layer.advance(unknowns, step)
        small = (jnp.abs(a) < tolerance * b for a, b in zip(step, scales, strict=True))
        return moved, jnp.all(functools.reduce(jnp.logical_and, small), axis=0)

    unknowns, converged = iterate(newton, guess, max_steps=_MAX_STEPS)
    return [jnp.where(converged, a, b) for a, b in zip(unknowns, guess, strict=True)], converged


def _tangent(unknowns: Fields, converged: Array, parameters: Any, change: Any) -> Fields:
    layer = parameters[0]
    if not jax.tree.leaves(change[0]):
        return [jnp.zeros_like(row) for row in unknowns]
    drift = response(lambda layer: _mismatch(layer, unknowns), layer, change[0])
    right = [jnp.where(converged, -row, 0.0) for row in drift]
    return solve_blocks(*_jacobian(layer, unknowns), right)
