"""The similar layer of two gases in the box scheme: its grid, first guess and limits on a step."""

import dataclasses
from typing import ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxheat.boundary_layer.similar.binary_equations import (
    BinaryEquations,
    BinaryProblem,
    BinaryUnknowns,
    edge_conditions,
    energy,
    heat_capacity_inflow,
    species,
    viscous_heating,
    wall_conditions,
)
from jaxheat.boundary_layer.similar.binary_mixing import BinaryProperties
from jaxheat.boundary_layer.similar.cell import Cell
from jaxheat.boundary_layer.similar.equations import momentum, pressure_force
from jaxheat.boundary_layer.similar.stream_grid import GridSolution, StreamGrid
from jaxheat.numerics import box_scheme, newton
from jaxheat.numerics.arrays import Batch, Cells, Nodes
from jaxheat.numerics.box_scheme import BoxLayer, CellBalance
from jaxheat.numerics.linear import matmul
from jaxheat.runtime.fusion import computed_once


class BinaryWallFluxes(NamedTuple):
    """(C f'')_w, −(C z'/Sc)_w/z_w and Q_w: eqs. 8.5-6, 8.5-8 and 8.5-7."""

    shear: Batch
    mass_conductance: Batch
    heat: Batch


BinaryOnGrid = GridSolution[BinaryUnknowns, BinaryWallFluxes]


class _BinaryLayer(BoxLayer[BinaryUnknowns]):
    """u, z and θ at fixed f."""

    problem: BinaryProblem
    grid: StreamGrid
    edge: BinaryProperties

    may_cycle: ClassVar = True

    def first_cell(self) -> Self:
        return dataclasses.replace(self, grid=self.grid.first_cell())

    @computed_once
    def _cell_properties(self, mean: BinaryUnknowns, change: BinaryUnknowns) -> BinaryProperties:
        return self.problem.properties(mean.theta, mean.scaled_fraction, change.theta)

    def cells(self, mean: BinaryUnknowns, change: BinaryUnknowns) -> BinaryEquations[CellBalance]:
        (u, z, _), (du, dz, dtheta), problem = mean, change, self.problem
        gas = self._cell_properties(mean, change)
        cell = Cell.from_continuity(self.grid.middles(), self.grid.step, u)
        force = pressure_force(cell, problem.beta, gas.specific_volume, u)
        diffusion = species(cell, gas, dz)
        capacity_inflow = heat_capacity_inflow(cell, gas, problem.source, z, diffusion.flux)
        heating = None
        if problem.dissipation is not None:
            heating = viscous_heating(cell, gas, problem.dissipation, force, u, du)
        return BinaryEquations(
            momentum=momentum(cell, cell.conductance(gas.chapman_rubesin), force, du),
            species=diffusion,
            energy=energy(cell, gas, capacity_inflow, heating, dtheta),
        )

    def beyond(self, last: BinaryUnknowns) -> BinaryEquations[Batch]:
        return edge_conditions(self.problem, self.edge, self.grid.edge(), last)

    def conditions(
        self, values: BinaryUnknowns, fluxes: BinaryEquations[Batch]
    ) -> BinaryEquations[Batch]:
        return wall_conditions(self.problem, values, fluxes)

    def advance(self, unknowns: BinaryUnknowns, step: BinaryUnknowns) -> BinaryUnknowns:
        (u, z, theta), (du, dz, dtheta) = unknowns, step
        return BinaryUnknowns(
            velocity=jnp.clip(u + du, u / 4, 4 * u),
            scaled_fraction=jnp.clip(z + dz, 0, self.problem.source.saturation()),
            theta=jnp.clip(theta + dtheta, theta / 2, 2 * theta),
        )

    def scales(self, unknowns: BinaryUnknowns) -> BinaryUnknowns:
        u, z, theta = unknowns
        return BinaryUnknowns(u + 1e-6, z + z[0] / 10 + 1e-6, theta)


class _PassiveScalar(NamedTuple):
    """A quantity that goes from 0 at the wall to 1 at the edge, and its flux at the wall."""

    profile: Nodes
    wall_flux: Batch


def _passive_scalar(grid: StreamGrid, u: Nodes, diffusivity: Batch) -> _PassiveScalar:
    """φ ∝ ∫exp(−∫f dη/Γ) dη, as in eq. 8.1-23. It is exact for a constant diffusivity Γ."""
    width, sums = 2 * grid.step / (u[1:] + u[:-1]), np.tril(np.ones((len(u), len(u) - 1)), -1)
    f_deta = grid.middles() * width
    integral = matmul(sums[:-1], f_deta) + f_deta / 2
    least = jnp.min(integral, axis=0)
    resistance = matmul(sums, width * jnp.exp((least - integral) / diffusivity))
    total = resistance[-1]
    return _PassiveScalar(resistance / total, diffusivity * jnp.exp(least / diffusivity) / total)


def _first_guess(layer: _BinaryLayer, velocity_guess: Cells) -> BinaryUnknowns:
    """The profiles of passive scalars in a typical velocity profile."""
    problem, source, u = (
        layer.problem,
        layer.problem.source,
        jnp.pad(velocity_guess, ((1, 0), (0, 0))),
    )
    mixed, conductance = _passive_scalar(layer.grid, u, jnp.maximum(layer.edge.diffusion, 0.5))
    supply = source.supply(jnp.zeros_like(conductance))
    z = supply / (conductance + supply / source.saturation() + 1e-20) * (1 - mixed)

    heated = _passive_scalar(layer.grid, u, jnp.ones_like(conductance)).profile
    theta = problem.wall_theta + (problem.edge_theta - problem.wall_theta) * heated
    if problem.dissipation is not None:
        theta += 0.7 * problem.dissipation * heated * (1 - heated)

    # In a thick blown layer, the pressure gradient drives the gas to where u² = ρ_e/ρ.
    f_wall = problem.wall_stream_function
    blown = jnp.where(problem.beta > 0, f_wall**2 / (1 + f_wall**2), 0)
    slowed = jnp.sqrt(jnp.minimum(problem.properties(problem.wall_theta, z[0]).specific_volume, 1))
    return BinaryUnknowns(u * (1 - blown * (1 - slowed) * (1 - heated)), z, theta)


def _guess_from(coarser: BinaryOnGrid, saturation: Batch, velocity_guess: Cells) -> BinaryUnknowns:
    """The coarser solution, less any overshoots that interpolation gives it."""
    u, z, theta = coarser.refined(velocity_guess)
    coldest = jnp.min(coarser.unknowns.theta, axis=0)
    return BinaryUnknowns(u, jnp.clip(z, 0, saturation), jnp.maximum(theta, coldest))


def solve_binary(
    problem: BinaryProblem, cells: int, coarser: BinaryOnGrid | None = None
) -> BinaryOnGrid:
    """The layer on one grid, starting from the solution with half the cells if there is one."""
    edge = problem.properties(problem.edge_theta, jnp.zeros_like(problem.edge_theta))
    # A light gas diffuses far beyond the velocity layer, and electrons conduct as far.
    thermal = edge.conduction / edge.second_capacity
    reach = 12 * (1.1**4 + edge.diffusion**4 + thermal**4) ** 0.25
    grid = StreamGrid.of(cells, problem.wall_stream_function, reach)
    layer, velocity_guess = _BinaryLayer(problem, grid, edge), grid.velocity_guess(problem.beta)

    guess = _first_guess(layer, velocity_guess)
    if coarser is not None:
        better = _guess_from(coarser, problem.source.saturation(), velocity_guess)
        guess = newton.where(coarser.converged, better, guess)
    unknowns, converged = box_scheme.solve(layer, jax.lax.stop_gradient(guess))

    fluxes, z_wall = layer.wall_fluxes(unknowns), unknowns.scaled_fraction[0]
    conductance = -fluxes.species / jnp.where(z_wall > 0, z_wall, 1)
    wall_fluxes = BinaryWallFluxes(fluxes.momentum, conductance, fluxes.energy)
    return GridSolution(grid, velocity_guess, unknowns, wall_fluxes, converged)
