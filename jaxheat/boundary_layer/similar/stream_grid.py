"""Grids in the stream function, and what solutions on two or three of them say together."""

import operator
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.similar.equations import Fields
from jaxheat.numerics.box_scheme import extrapolate, refine
from jaxheat.numerics.ranges import Range
from jaxheat.numerics.smooth import smoothstep
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.fusion import keep

_INTERVALS = Range(8, 4096)


@jax.tree_util.register_static
class Intervals(int):
    """The number of cells, which is part of the compiled program."""


def require_intervals(intervals: int, allowed: Range = _INTERVALS) -> Intervals:
    if not allowed.contains(operator.index(intervals)) or intervals % 2:
        raise ValueError(f"intervals must be an even number, {allowed}, got {intervals}")
    return Intervals(intervals)


class Grid(NamedTuple):
    """f_w, f − f_w at every other node, and its rise across the cell inside that node."""

    wall: Array
    rise: Array
    step: Array

    @staticmethod
    def of(cells: int, wall: Array, reach: Array) -> "Grid":
        """Out to where f² has grown by `reach`. Nodes crowd at the wall, where u goes as √f."""
        extent = jnp.sqrt(jnp.maximum(wall, 0) ** 2 + reach) - wall
        nodes = np.linspace(0, 1, cells + 1)[:, None] ** 3
        return Grid(wall, extent * nodes[1:], extent * np.diff(nodes, axis=0))

    def middles(self) -> Array:
        return self.wall + self.rise - self.step / 2

    def velocity_shape(self, beta: Array) -> Array:
        """A rough u(f), on the full side, from which Newton's method finds the attached flow."""
        suction, acceleration = jnp.maximum(self.wall, 0), jnp.maximum(beta, 0)
        shear = 0.5 + suction + 0.7 * acceleration / (1 + acceleration / 4)
        x = jax.lax.stop_gradient(2 * shear * self.rise)
        growth = x * (1 + x / 2)
        return keep(jnp.sqrt(growth / (1 + growth)))


class Solved(NamedTuple):
    """A solution on one grid. `rows` start at the wall. u and the shear come first."""

    grid: Grid
    shape: Array
    rows: Fields
    wall_fluxes: Array
    converged: Array

    def refined(self, shape: Array) -> Fields:
        """The rows on the grid with twice the cells, whose velocity shape is given."""
        return [_refined(row, shape) for row in self.rows]

    def eta(self) -> Array:
        velocity = (self.rows[0][1:] + self.rows[0][:-1]) / 2
        return jnp.pad(jnp.cumsum(self.grid.step / velocity, axis=0), ((1, 0), (0, 0)))


def _refined(row: Array, shape: Array) -> Array:
    # Everything leaves the wall as u does, so what is interpolated is smooth.
    return jnp.concatenate([row[:1], row[0] + shape * refine((row[1:] - row[0]) / shape[1::2])])


def profiles(coarse: Solved, fine: Solved) -> Fields:
    """η, f and the unknowns at the fine nodes, extrapolated."""
    pairs = zip([coarse.eta(), *coarse.rows], [fine.eta(), *fine.rows], strict=True)
    eta, *rows = (
        b + jnp.where(coarse.converged, _refined(b[::2] - a, fine.shape) / 3, 0) for a, b in pairs
    )
    return [eta, fine.grid.wall + jnp.pad(fine.grid.rise, ((1, 0), (0, 0))), *rows]


def settle(
    coarse: Solved, fine: Solved, solve_finest: Callable[[], Solved], *, gap: float, accuracy: float
) -> tuple[Array, Array]:
    """Extrapolated wall fluxes and their status, with a third grid where the first two differ.

    That is by over `gap`. The status has `OUT_OF_RANGE` where `accuracy` is still not sure.
    """
    # Strong blowing takes all but the shear to nothing, so those are judged on a fixed scale.
    floors = np.array([0.0, *[0.1] * (len(fine.wall_fluxes) - 1)])[:, None]
    apart = jnp.abs(coarse.wall_fluxes - fine.wall_fluxes) / (jnp.abs(fine.wall_fluxes) + floors)
    apart = jnp.where(coarse.converged, jnp.max(apart, axis=0), 1.0)
    first = extrapolate(coarse.wall_fluxes, fine.wall_fluxes)
    need = jnp.where(fine.converged, smoothstep(apart, gap, 1.25 * gap), 0.0)

    def with_third_grid() -> tuple[Array, Array]:
        finest = solve_finest()
        second = extrapolate(fine.wall_fluxes, finest.wall_fluxes)
        error = jnp.where(coarse.converged, (second - first) / 15, 0.0)
        best = second + error
        # Past blow-off a grid still has a solution, but its shear vanishes as the grid is refined.
        lost = ~finest.converged | (jnp.abs(fine.wall_fluxes[0] / finest.wall_fluxes[0] - 1) > 1)
        unsure = jnp.any(jnp.abs(error) > accuracy * jnp.maximum(jnp.abs(best), 1), axis=0)
        status = flag(lost, Status.NOT_CONVERGED)
        status |= flag(~lost & (unsure | ~coarse.converged), Status.OUT_OF_RANGE)
        return first + need * (best - first), jnp.where(need > 0, status, 0)

    fine_enough = (first, jnp.zeros_like(need, dtype=jnp.int32))
    fluxes, status = jax.lax.cond(jnp.any(need > 0), with_third_grid, lambda: fine_enough)
    return fluxes, status | flag(~fine.converged, Status.NOT_CONVERGED)
