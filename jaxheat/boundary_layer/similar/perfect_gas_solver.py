"""The similar layer of a perfect gas in the box scheme: its properties, grid and first guess."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from jaxheat.boundary_layer.similar.cell import Cell
from jaxheat.boundary_layer.similar.equations import (
    Fluid,
    SimilarEquations,
    cell_balances,
    edge_conditions,
)
from jaxheat.boundary_layer.similar.stream_grid import (
    GridSolution,
    SimilarProfiles,
    StreamGrid,
    WallEstimate,
    extrapolated_profiles,
    extrapolated_wall_fluxes,
)
from jaxheat.numerics import box_scheme
from jaxheat.numerics.arrays import Batch, Cells
from jaxheat.numerics.box_scheme import CellBalance, FixedWallLayer, at_node
from jaxheat.numerics.smooth import power, reciprocal


class PerfectGasProblem(NamedTuple):
    """β, Pr, g_w, ω, f_w and E: the arguments of `similarity`."""

    beta: Batch
    prandtl: Batch
    wall_enthalpy_ratio: Batch
    viscosity_exponent: Batch
    wall_stream_function: Batch
    dissipation: Batch


class PerfectGasUnknowns(NamedTuple):
    """u = f' and the total enthalpy g."""

    velocity: Array
    enthalpy: Array


class PerfectGasSolution(NamedTuple):
    """What all the grids say together."""

    wall: WallEstimate[SimilarEquations[Batch]]
    coarse: "_OnGrid"
    fine: "_OnGrid"

    def profiles(self) -> SimilarProfiles[PerfectGasUnknowns]:
        return extrapolated_profiles(self.coarse, self.fine)


_OnGrid = GridSolution[PerfectGasUnknowns, SimilarEquations[Batch]]


def power_law_properties(problem: PerfectGasProblem, u: Cells, g: Cells) -> Fluid:
    """ρ_e/ρ = h/h_e = (g − E f'²)/(1 − E), and C = (ρ_e/ρ)^(ω − 1), since μ ∝ h^ω."""
    volume = (g - problem.dissipation * u**2) * reciprocal(1 - problem.dissipation)
    chapman_rubesin = power(volume, problem.viscosity_exponent - 1)
    return Fluid(chapman_rubesin, chapman_rubesin * reciprocal(problem.prandtl), volume)


def _constant_properties(problem: PerfectGasProblem, u: Cells) -> Fluid:
    """ρ_e/ρ = C = 1."""
    one = jnp.ones_like(u)
    return Fluid(one, one * reciprocal(problem.prandtl), one)


class _PerfectGasLayer(FixedWallLayer[PerfectGasUnknowns]):
    """u and g at fixed f. That is von Mises's coordinate, in which the edge is known at once."""

    grid: StreamGrid
    problem: PerfectGasProblem
    constant_properties: bool = eqx.field(static=True)

    def wall(self) -> PerfectGasUnknowns:
        """f' = 0 and g = g_w."""
        wall_enthalpy = self.problem.wall_enthalpy_ratio
        return PerfectGasUnknowns(jnp.zeros_like(wall_enthalpy), wall_enthalpy)

    def cells(
        self, mean: PerfectGasUnknowns, change: PerfectGasUnknowns
    ) -> SimilarEquations[CellBalance]:
        (u, g), (du, dg), problem = mean, change, self.problem
        if self.constant_properties:
            fluid = _constant_properties(problem, u)
        else:
            fluid = power_law_properties(problem, u, g)
        cell = Cell.from_continuity(self.grid.middles(), self.grid.step, u)
        return cell_balances(cell, fluid, problem.beta, problem.dissipation, u, du, dg)

    def beyond(self, last: PerfectGasUnknowns) -> SimilarEquations[Batch]:
        one = jnp.ones_like(self.problem.prandtl)
        fluid = Fluid(one, 1 / self.problem.prandtl, one)
        return edge_conditions(fluid, self.grid.edge(), last.velocity, last.enthalpy)

    def advance(self, unknowns: PerfectGasUnknowns, step: PerfectGasUnknowns) -> PerfectGasUnknowns:
        """The velocity and the static enthalpy each keep at least a quarter of their value."""
        (u, g), (du, dg), dissipation = unknowns, step, self.problem.dissipation
        static = g - dissipation * u**2
        new_u = jnp.clip(u + du, u / 4, 4 * u)
        new_g = jnp.maximum(g + dg, dissipation * new_u**2 + static / 4)
        return PerfectGasUnknowns(new_u, new_g)

    def scales(self, unknowns: PerfectGasUnknowns) -> PerfectGasUnknowns:
        u, g = unknowns
        return PerfectGasUnknowns(u, g - self.problem.dissipation * u**2)


def _first_guess(
    problem: PerfectGasProblem, velocity_guess: Cells, coarser: _OnGrid | None
) -> PerfectGasUnknowns:
    """Crocco's g = g_w + (1 − g_w) u, or the coarser solution with a positive static enthalpy."""
    g_wall = problem.wall_enthalpy_ratio
    if coarser is None:
        return PerfectGasUnknowns(velocity_guess, g_wall + (1 - g_wall) * velocity_guess)
    u, g = at_node(coarser.refined(velocity_guess), slice(1, None))
    least = problem.dissipation * u**2 + 1e-3 * jnp.minimum(g_wall, 1e-3)
    return PerfectGasUnknowns(u, jnp.maximum(g, least))


def _solve_on_grid(
    problem: PerfectGasProblem, constant_properties: bool, cells: int, coarser: _OnGrid | None
) -> _OnGrid:
    # The defects fall as exp(−Pr ∫f dη), which the last node takes to exp(−9).
    reach = 18 * (1 + problem.prandtl**-4) ** 0.25
    grid = StreamGrid.of(cells, problem.wall_stream_function, reach)
    layer = _PerfectGasLayer(grid, problem, constant_properties)
    velocity_guess = grid.velocity_guess(problem.beta)
    unknowns, converged = box_scheme.solve(layer, _first_guess(problem, velocity_guess, coarser))
    return GridSolution(
        grid, velocity_guess, layer.with_wall(unknowns), layer.wall_fluxes(unknowns), converged
    )


def solve_perfect_gas(
    problem: PerfectGasProblem, cells: int, *, constant_properties: bool = False
) -> PerfectGasSolution:
    """The layer on grids of half this many cells, of this many, and if need be of twice as many."""
    solve = functools.partial(_solve_on_grid, problem, constant_properties)
    coarse = solve(cells // 2, None)
    fine = solve(cells, coarse)
    wall = extrapolated_wall_fluxes(
        coarse, fine, lambda: solve(2 * cells, fine), gap=0.04, accuracy=2e-4
    )
    return PerfectGasSolution(wall, coarse, fine)
