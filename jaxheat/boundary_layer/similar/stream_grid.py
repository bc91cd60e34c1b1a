"""Grids in the stream function, and Richardson's extrapolation from two or three of them."""

import operator
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.numerics.arrays import Batch, Cells, Flags, Mask, Nodes
from jaxheat.numerics.box_scheme import extrapolate, refine
from jaxheat.numerics.ranges import Range
from jaxheat.numerics.smooth import smoothstep
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.fusion import computed_once

_INTERVALS = Range(8, 4096)


class _HasVelocity(Protocol):
    @property
    def velocity(self) -> Array: ...


Unknowns = TypeVar("Unknowns", bound=_HasVelocity)
Fluxes = TypeVar("Fluxes", bound=tuple[Any, ...])


@jax.tree_util.register_static
class Intervals(int):
    """The number of cells, which is part of the compiled program."""


def require_intervals(intervals: int, allowed: Range = _INTERVALS) -> Intervals:
    if not allowed.contains(operator.index(intervals)) or intervals % 2:
        raise ValueError(f"intervals must be an even number, {allowed}, got {intervals}")
    return Intervals(intervals)


class StreamGrid(NamedTuple):
    """Nodes at fixed values of the stream function f.

    Attributes:
        wall: f_w.
        above_wall: f − f_w at the outer node of each cell.
        step: Δf across each cell.
    """

    wall: Batch
    above_wall: Cells
    step: Cells

    @staticmethod
    def of(cells: int, wall: Batch, reach: Batch) -> "StreamGrid":
        """Out to where f² has grown by `reach`. Nodes crowd at the wall, where u goes as √f."""
        extent = jnp.sqrt(jnp.maximum(wall, 0) ** 2 + reach) - wall
        nodes = np.linspace(0, 1, cells + 1)[:, None] ** 3
        return StreamGrid(wall, extent * nodes[1:], extent * np.diff(nodes, axis=0))

    def middles(self) -> Cells:
        """f in the middle of each cell."""
        return self.wall + self.above_wall - self.step / 2

    def edge(self) -> Batch:
        """f at the last node."""
        return self.wall + self.above_wall[-1]

    def first_cell(self) -> "StreamGrid":
        return StreamGrid(self.wall, self.above_wall[:1], self.step[:1])

    @computed_once
    def velocity_guess(self, beta: Batch) -> Cells:
        """A rough u(f) off the wall. It is too full, so Newton's method finds the attached flow."""
        suction, acceleration = jnp.maximum(self.wall, 0), jnp.maximum(beta, 0)
        shear = 0.5 + suction + 0.7 * acceleration / (1 + acceleration / 4)
        x = jax.lax.stop_gradient(2 * shear * self.above_wall)
        growth = x * (1 + x / 2)
        return jnp.sqrt(growth / (1 + growth))


class GridSolution(NamedTuple, Generic[Unknowns, Fluxes]):
    """A solution on one grid.

    Attributes:
        velocity_guess: That of the grid.
        unknowns: At every node, from the wall outwards.
        wall_fluxes: A record whose first field is the shear.
    """

    grid: StreamGrid
    velocity_guess: Cells
    unknowns: Unknowns
    wall_fluxes: Fluxes
    converged: Mask

    def refined(self, velocity_guess: Cells) -> Unknowns:
        """The unknowns on the grid with twice the cells, which has this `velocity_guess`."""
        return jax.tree.map(lambda row: _refined(row, velocity_guess), self.unknowns)

    def eta(self) -> Nodes:
        """η = ∫df/u."""
        u = self.unknowns.velocity
        return jnp.pad(
            jnp.cumsum(self.grid.step / ((u[1:] + u[:-1]) / 2), axis=0), ((1, 0), (0, 0))
        )


def _refined(row: Float[Array, "coarse batch"], u: Cells) -> Float[Array, "2*coarse-1 batch"]:
    # Every profile leaves the wall as u does, so its ratio to u is smooth enough to interpolate.
    return jnp.concatenate([row[:1], row[0] + u * refine((row[1:] - row[0]) / u[1::2])])


class SimilarProfiles(NamedTuple, Generic[Unknowns]):
    """η, f and the unknowns at each node, from the wall outwards."""

    eta: Nodes
    stream_function: Nodes
    unknowns: Unknowns


def extrapolated_profiles(
    coarse: GridSolution[Unknowns, Fluxes], fine: GridSolution[Unknowns, Fluxes]
) -> SimilarProfiles[Unknowns]:
    """Richardson's estimate at the nodes of the fine grid."""

    def improved(on_coarse: Array, on_fine: Array) -> Array:
        error = _refined(on_fine[::2] - on_coarse, fine.velocity_guess) / 3
        return on_fine + jnp.where(coarse.converged, error, 0)

    return SimilarProfiles(
        eta=improved(coarse.eta(), fine.eta()),
        stream_function=fine.grid.wall + jnp.pad(fine.grid.above_wall, ((1, 0), (0, 0))),
        unknowns=jax.tree.map(improved, coarse.unknowns, fine.unknowns),
    )


class WallEstimate(NamedTuple, Generic[Fluxes]):
    """The best estimate of the wall fluxes from all the grids."""

    fluxes: Fluxes
    status: Flags


def extrapolated_wall_fluxes(
    coarse: GridSolution[Unknowns, Fluxes],
    fine: GridSolution[Unknowns, Fluxes],
    solve_finest: Callable[[], GridSolution[Unknowns, Fluxes]],
    *,
    gap: float,
    accuracy: float,
) -> WallEstimate[Fluxes]:
    """Richardson's estimate, with a third grid where the first two differ by more than `gap`.

    The status has `OUT_OF_RANGE` where even that cannot assure the `accuracy`.
    """
    on_coarse, on_fine = jnp.stack(coarse.wall_fluxes), jnp.stack(fine.wall_fluxes)
    # Strong blowing takes all fluxes but the shear to zero, so those are judged on a fixed scale.
    floors = np.array([0.0, *[0.1] * (len(on_fine) - 1)])[:, None]
    apart = jnp.abs(on_coarse - on_fine) / (jnp.abs(on_fine) + floors)
    apart = jnp.where(coarse.converged, jnp.max(apart, axis=0), 1.0)
    first = extrapolate(on_coarse, on_fine)
    need = jnp.where(fine.converged, smoothstep(apart, gap, 1.25 * gap), 0.0)

    def with_third_grid() -> WallEstimate[Any]:
        finest = solve_finest()
        on_finest = jnp.stack(finest.wall_fluxes)
        second = extrapolate(on_fine, on_finest)
        error = jnp.where(coarse.converged, (second - first) / 15, 0.0)
        best = second + error
        # Past blow-off a grid still has a solution, but its shear vanishes as the grid is refined.
        lost = ~finest.converged | (jnp.abs(on_fine[0] / on_finest[0] - 1) > 1)
        unsure = jnp.any(jnp.abs(error) > accuracy * jnp.maximum(jnp.abs(best), 1), axis=0)
        status = flag(lost, Status.NOT_CONVERGED)
        status |= flag(~lost & (unsure | ~coarse.converged), Status.OUT_OF_RANGE)
        return WallEstimate(first + need * (best - first), jnp.where(need > 0, status, 0))

    fine_enough: WallEstimate[Any] = WallEstimate(first, jnp.zeros_like(need, dtype=jnp.int32))
    fluxes, status = jax.lax.cond(jnp.any(need > 0), with_third_grid, lambda: fine_enough)
    named = jax.tree.unflatten(jax.tree.structure(fine.wall_fluxes), list(fluxes))
    return WallEstimate(named, status | flag(~fine.converged, Status.NOT_CONVERGED))
