"""The equations of a similar layer of two gases that mix without reacting (Mills 1978, §8.5).

    (C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0
    (C z'/Sc)' + f z' = 0
    Q' + n₁ h₁' + n₂ h₂' + 2E [C f''² − β f' (ρ_e/ρ − f'²)] = 0

The first is `equations.momentum`, as for one gas. The mass fraction of gas 1 is K = K_e + S z. The
report's scale S is K_w. Here the wall's `SpeciesSource` sets one that is known beforehand.

Each function integrates its equation over a `Cell`, across which u = f' rises by `du`, z by `dz`,
and the thermal state θ of the `BinaryMixture` by `dtheta`.
"""

import abc
from typing import Generic, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.boundary_layer.similar.binary_mixing import BinaryMixture, BinaryProperties
from jaxheat.boundary_layer.similar.cell import Cell
from jaxheat.boundary_layer.similar.equations import edge_flux
from jaxheat.numerics.arrays import Batch, Cells, Points
from jaxheat.numerics.box_scheme import CellBalance
from jaxheat.runtime.fusion import computed_once

Row = TypeVar("Row")


class BinaryUnknowns(NamedTuple):
    """u = f', z and θ."""

    velocity: Array
    scaled_fraction: Array
    theta: Array


class BinaryEquations(NamedTuple, Generic[Row]):
    """The balance of each equation over the cells, or its flux: C f'', C z'/Sc and Q."""

    momentum: Row
    species: Row
    energy: Row


class SpeciesSource(eqx.Module):
    """How the wall supplies gas 1, whose mass fraction is K = K_e + `scale` × z."""

    scale: eqx.AbstractVar[Array]

    @abc.abstractmethod
    def edge_fraction(self) -> Batch:
        """K_e."""

    @abc.abstractmethod
    def supply(self, z: Batch) -> Batch:
        """−C z'/Sc at a wall that has this z."""

    @abc.abstractmethod
    def saturation(self) -> Batch:
        """The z at which the supply stops."""


class BlownSpecies(SpeciesSource):
    """Gas 1 alone crosses the wall. The scale is −f_w, with which z stays finite as f_w → 0."""

    scale: Batch

    def edge_fraction(self) -> Batch:
        return jnp.zeros_like(self.scale)

    def supply(self, z: Batch) -> Batch:
        """−C K'/Sc = −f_w (1 − K), which is eq. 8.5-5, divided by the scale."""
        return 1 - self.scale * z

    def saturation(self) -> Batch:
        return 1 / jnp.maximum(self.scale, 1e-6)


class BinaryProblem(NamedTuple):
    """A block of layers. `dissipation` is E, or None at a stagnation point."""

    mixture: BinaryMixture
    source: SpeciesSource
    beta: Batch
    wall_stream_function: Batch
    wall_theta: Batch
    edge_theta: Batch
    dissipation: Batch | None = None

    def properties(
        self, theta: Points, z: Points, dtheta: Points | None = None
    ) -> BinaryProperties:
        """Those at a point, or in cells across which θ rises by `dtheta`."""
        mass_fraction = self.source.edge_fraction() + self.source.scale * z
        dtheta = jnp.zeros_like(theta) if dtheta is None else dtheta
        return _properties(self.mixture, theta, dtheta, mass_fraction)


@jax.jit  # traced once, however many derivatives and grids a program has
def _properties(
    mixture: BinaryMixture, theta: Points, dtheta: Points, mass_fraction: Points
) -> BinaryProperties:
    return mixture.properties(theta, dtheta, mass_fraction)


def species(cell: Cell, gas: BinaryProperties, dz: Cells) -> CellBalance:
    """(C z'/Sc)' + f z' = 0, eq. 8.5-2."""
    f = cell.inflow
    return CellBalance(flux=cell.swept_conductance(gas.diffusion, f) * dz, fall=f * dz)


@computed_once
def heat_capacity_inflow(
    cell: Cell, gas: BinaryProperties, source: SpeciesSource, z: Cells, diffusion: Cells
) -> Cells:
    """n₁ dh₁/dθ + n₂ dh₂/dθ, where `diffusion` is C z'/Sc.

    The two gases move towards the wall at n₁ = f K + C K'/Sc and n₂ = f − n₁.
    """
    f = cell.inflow
    n_1 = f * source.edge_fraction() + source.scale * (f * z + diffusion)
    return n_1 * gas.first_capacity + (f - n_1) * gas.second_capacity


def viscous_heating(
    cell: Cell, gas: BinaryProperties, dissipation: Batch, force: Cells, u: Cells, du: Cells
) -> Cells:
    """2E [C f''² − β f' (ρ_e/ρ − f'²)] Δη: friction, less the work of the `pressure_force`."""
    friction = gas.chapman_rubesin * cell.per_width * du * du
    return 2 * dissipation * (friction - u * force)


def energy(
    cell: Cell, gas: BinaryProperties, capacity_inflow: Cells, heating: Cells | None, dtheta: Cells
) -> CellBalance:
    """Q' + n₁ h₁' + n₂ h₂' + 2E [C f''² − β f' (ρ_e/ρ − f'²)] = 0, where Q is conduction.

    This is eq. 8.5-3 less what the momentum and species equations imply. In this form a strong
    coolant cannot make a temperature negative. The last term is the `viscous_heating`, if any.
    """
    conduction = cell.swept_conductance(gas.conduction, capacity_inflow) * dtheta
    convection = capacity_inflow * dtheta
    return CellBalance(
        flux=conduction, fall=convection if heating is None else convection + heating
    )


def wall_conditions(
    problem: BinaryProblem, wall: BinaryUnknowns, fluxes: BinaryEquations[Batch]
) -> BinaryEquations[Batch]:
    """f' = 0, −C z'/Sc = the wall's supply, and θ = θ_w (eq. 8.5-5), each as what must be zero."""
    return BinaryEquations(
        momentum=wall.velocity,
        species=fluxes.species + problem.source.supply(wall.scaled_fraction),
        energy=wall.theta - problem.wall_theta,
    )


def edge_conditions(
    problem: BinaryProblem, gas: BinaryProperties, f: Batch, last: BinaryUnknowns
) -> BinaryEquations[Batch]:
    """f' → 1, z → 0 and θ → θ_e (eq. 8.5-4), as the fluxes that this needs at the last node."""
    fraction = problem.source.edge_fraction()
    capacity = fraction * gas.first_capacity + (1 - fraction) * gas.second_capacity
    return BinaryEquations(
        momentum=edge_flux(f, gas.chapman_rubesin, 1 - last.velocity),
        species=edge_flux(f, gas.diffusion, -last.scaled_fraction),
        energy=(f * capacity + gas.conduction / f) * (problem.edge_theta - last.theta),
    )
