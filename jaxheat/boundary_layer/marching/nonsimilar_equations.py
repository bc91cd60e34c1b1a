"""The nonsimilar equations at a station (Mills 1978, 8.3-16 to 8.3-18, 9.5-1, 9.7-2 to 9.7-4).

    momentum    (C u')' + V u' + β (ρ_e/ρ − u²) = 2u ∂u/∂x
    species     (C K'/Sc)' + V K' = 2u ∂K/∂x
    energy      (C h'/Pr + C k')' + V (h + k)' = 2u ∂(h + k)/∂x
    continuity  V = f + 2 ∂f/∂x, and dy/ℓ = (ρ_e/ρ) df/u

Here x = ln ξ and primes are in η. u = f' is the velocity, K is the mass fraction of a foreign gas,
and h and k = E u² are the static and kinetic shares of the total enthalpy. In a turbulent layer the
`eddy_viscosity` ε adds to C, ε/Sc_t to C/Sc, and ε/Pr_t to C/Pr. The energy equation is
shown for one gas, and `energy` has it for two.

The report differentiates by x at constant η. Here that is done at a constant share ω of the flow
within the layer, as on the `grid`, which moves its term in ∂f/∂x into V and leaves the same form.

Each function integrates its equation over a `Cell`, whose `inflow` is V. Across the cell, f rises
by `df`, u by `du`, and so on.
"""

from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array

from jaxheat.boundary_layer.marching.eddy_viscosity import Eddies
from jaxheat.boundary_layer.similar.binary_mixing import BinaryProperties
from jaxheat.boundary_layer.similar.cell import Cell
from jaxheat.boundary_layer.similar.equations import pressure_force
from jaxheat.numerics.arrays import Batch, Cells, Points
from jaxheat.numerics.box_scheme import Averages, CellBalance
from jaxheat.numerics.smooth import reciprocal
from jaxheat.runtime.fusion import computed_once, differentiated_once

Row = TypeVar("Row")


class NonsimilarUnknowns(NamedTuple):
    """The profiles across the layer.

    Attributes:
        velocity: u.
        enthalpy: h, less a datum while the station is being solved. With a foreign gas, it is
            that of the stream's gas at the local temperature.
        mass_fraction: K, or None without a foreign gas.
        distance: y/(ℓΦ) from the first node, where Φ is the extent of the grid in f. Only the eddy
            viscosity needs it, so it is None in a layer that is laminar throughout.
    """

    velocity: Array
    enthalpy: Array
    mass_fraction: Array | None
    distance: Array | None


class NonsimilarEquations(NamedTuple, Generic[Row]):
    """The balance of each equation over the cells, or its flux, in the order of the unknowns."""

    momentum: Row
    energy: Row
    species: Row | None
    continuity: Row | None


class StreamwiseConvection(NamedTuple):
    """The right side of an equation, 2u ∂φ/∂x, in each cell.

    Attributes:
        total: Its integral over the cell.
        skew: What it adds to the flux at both ends. Each half of a cell then has the ∂φ/∂x of its
            own node, which keeps fronts monotone.
    """

    total: Cells
    skew: Cells


def streamwise_convection(df: Cells, derivative: Averages[Cells]) -> StreamwiseConvection:
    """∫2u ∂φ/∂x dη = 2 (∂φ/∂x) Δf, given the `derivative` 2 ∂φ/∂x."""
    return StreamwiseConvection(total=df * derivative.mean, skew=df * derivative.change / 4)


def _equation(*, flux: Cells, sources: Cells, equals: StreamwiseConvection) -> CellBalance:
    """flux' + sources = 2u ∂φ/∂x."""
    return CellBalance(flux + equals.skew, sources - equals.total)


def momentum(
    cell: Cell,
    gas: BinaryProperties,
    viscous: Cells,
    beta: Batch,
    u: Cells,
    du: Cells,
    convection: StreamwiseConvection,
) -> CellBalance:
    """((C + ε) u')' + V u' + β (ρ_e/ρ − u²) = 2u ∂u/∂x: eq. 8.3-16, and with eddies eq. 9.5-1."""
    return _equation(
        flux=viscous * du,
        sources=cell.inflow * du + pressure_force(cell, beta, gas.specific_volume, u),
        equals=convection,
    )


def species(
    cell: Cell, diffusion: Cells, dfraction: Cells, convection: StreamwiseConvection
) -> CellBalance:
    """((C/Sc + ε/Sc_t) K')' + V K' = 2u ∂K/∂x: eq. 8.3-17 for an inert gas, and eq. 9.7-3.

    `diffusion` is the flux (C/Sc + ε/Sc_t) K', which the energy equation needs too.
    """
    return _equation(flux=diffusion, sources=cell.inflow * dfraction, equals=convection)


class HeatCapacity(NamedTuple):
    """The heat capacity of the mixture, over that of the stream's gas.

    Attributes:
        mixture: c, which is 1 without a foreign gas.
        inflow: V_c, the heat capacity that moves towards the wall. Without a foreign gas it is V.
    """

    mixture: Cells | float
    inflow: Cells


def heat_capacity(
    cell: Cell, gas: BinaryProperties, fraction: Cells, diffusion: Cells
) -> HeatCapacity:
    """c = 1 + (c₁ − 1) K, and V_c = V + (c₁ − 1)(V K + diffusion), with c₁ the foreign gas's c."""
    excess = gas.first_capacity - 1
    return HeatCapacity(
        mixture=1 + excess * fraction,
        inflow=cell.inflow + excess * (cell.inflow * fraction + diffusion),
    )


def kinetic_energy(dissipation: Batch, u: Cells, du: Cells) -> Averages[Cells]:
    """k = E u²: the mean of its values at the two ends of a cell, and their difference."""
    return Averages(mean=dissipation * (u * u + du * du / 4), change=2 * dissipation * u * du)


def energy(
    cell: Cell,
    capacity: HeatCapacity,
    viscous: Cells,
    thermal: Cells,
    dh: Cells,
    dk: Cells,
    convection_of_h: StreamwiseConvection,
    convection_of_k: StreamwiseConvection,
) -> CellBalance:
    """(c (C/Pr + ε/Pr_t) h' + (C + ε) k')' + V_c h' + V k' = 2u (c ∂h/∂x + ∂k/∂x).

    For one gas, c = 1 and V_c = V, and this is eq. 8.3-18 with g = h + k. With a foreign gas it
    stands for eq. 9.7-4, in which each gas carries heat by its own capacity.
    """
    c = capacity.mixture
    return _equation(
        flux=thermal * dh + viscous * dk,
        sources=capacity.inflow * dh + cell.inflow * dk,
        equals=StreamwiseConvection(
            total=c * convection_of_h.total + convection_of_k.total,
            skew=c * convection_of_h.skew + convection_of_k.skew,
        ),
    )


def continuity(gas: BinaryProperties, u: Cells, domega: Cells, ddistance: Cells) -> CellBalance:
    """Δy = Δψ/ρu, or Δ(y/ℓΦ) = (ρ_e/ρ) Δω/u. It is posed as a flux that is zero in every cell."""
    unmet = ddistance - domega * gas.specific_volume * reciprocal(u)
    return CellBalance(flux=unmet, fall=jnp.zeros_like(u))


def inflow(wall_inflow: Batch, edge_growth: Batch, omega: Points | float) -> Points:
    """V = f + 2 ∂f/∂x = V_w + ω (Φ + 2 dΦ/dx), since f = f_w + Φω. `edge_growth` is the bracket."""
    return wall_inflow + omega * edge_growth


@computed_once
@differentiated_once
def viscous_conductance(cell: Cell, gas: BinaryProperties, eddies: Eddies) -> Cells:
    """(C + ε)/Δη, corrected for the flow through the cell."""
    return cell.swept_conductance(gas.chapman_rubesin + eddies.viscosity, cell.inflow)


@computed_once
def species_conductance(cell: Cell, gas: BinaryProperties, eddies: Eddies) -> Cells:
    """(C/Sc + ε/Sc_t)/Δη, corrected for the flow through the cell."""
    eddy_diffusion = eddies.viscosity * reciprocal(jnp.asarray(eddies.schmidt))
    return cell.swept_conductance(gas.diffusion + eddy_diffusion, cell.inflow)


@computed_once
@differentiated_once
def thermal_conductance(
    cell: Cell, gas: BinaryProperties, eddies: Eddies, capacity: HeatCapacity
) -> Cells:
    """c (C/Pr + ε/Pr_t)/Δη, corrected for the heat capacity that flows through the cell."""
    eddy_conduction = eddies.viscosity * (capacity.mixture / eddies.prandtl)
    return cell.swept_conductance(gas.conduction + eddy_conduction, capacity.inflow)
