"""The momentum and energy equations of a self-similar layer of one gas (Mills 1978, §8.3).

    (C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0
    (C g'/Pr)' + f g' + E [2C (1 − 1/Pr) f' f'']' = 0

Here u = f' is the velocity and g the total enthalpy, each over its value at the edge, and
E = u_e²/2H_e. Each function integrates its equation over a `Cell`, across which u rises by `du`
and g by `dg`.
"""

from typing import Generic, NamedTuple, TypeVar

from jaxheat.boundary_layer.similar.cell import Cell
from jaxheat.numerics.arrays import Batch, Cells, Points
from jaxheat.numerics.box_scheme import CellBalance

Row = TypeVar("Row")


class Fluid(NamedTuple):
    """The properties of a gas, beside those at the edge of the layer.

    Attributes:
        chapman_rubesin: C = ρμ/(ρμ)_e.
        conduction: C/Pr.
        specific_volume: ρ_e/ρ.
    """

    chapman_rubesin: Points
    conduction: Points
    specific_volume: Points


class SimilarEquations(NamedTuple, Generic[Row]):
    """The balance of each equation over the cells, or its flux: the shear and the energy flux."""

    momentum: Row
    energy: Row


def pressure_force(cell: Cell, beta: Batch, specific_volume: Cells, u: Cells) -> Cells:
    """β (ρ_e/ρ − f'²) Δη, the pressure gradient's term in the momentum equation."""
    return beta * cell.width * (specific_volume - u * u)


def momentum(cell: Cell, viscous: Cells, force: Cells, du: Cells) -> CellBalance:
    """(C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0: eq. 8.3-16 in a similar flow, and eq. 8.5-1.

    `viscous` is the cell's conductance for C, and `force` is the `pressure_force`.
    """
    f = cell.inflow
    return CellBalance(flux=viscous * du, fall=f * du + force)


def energy(
    cell: Cell,
    viscous: Cells,
    thermal: Cells,
    dissipation: Batch | None,
    u: Cells,
    du: Cells,
    dg: Cells,
) -> CellBalance:
    """(C g'/Pr)' + f g' + E [2C (1 − 1/Pr) f' f'']' = 0: eq. 8.3-18 for one gas in a similar flow.

    `viscous` and `thermal` are the cell's conductances for C and C/Pr. `dissipation` is E, or None
    at a stagnation point, which leaves eq. 8.4-2.
    """
    f, flux = cell.inflow, thermal * dg
    if dissipation is not None:
        flux += 2 * dissipation * u * du * (viscous - thermal)
    return CellBalance(flux=flux, fall=f * dg)


def edge_flux(f: Batch, diffusivity: Batch, defect: Batch) -> Batch:
    """Γ φ' = (f + Γ/f)(φ_e − φ), far out, where φ approaches φ_e as an error function does."""
    return (f + diffusivity / f) * defect


def edge_conditions(fluid: Fluid, f: Batch, u: Batch, g: Batch) -> SimilarEquations[Batch]:
    """f' → 1 and g → 1 (eq. 8.3-19), as the fluxes that this needs at the last node."""
    return SimilarEquations(
        momentum=edge_flux(f, fluid.chapman_rubesin, 1 - u),
        energy=edge_flux(f, fluid.conduction, 1 - g),
    )


def cell_balances(
    cell: Cell, fluid: Fluid, beta: Batch, dissipation: Batch | None, u: Cells, du: Cells, dg: Cells
) -> SimilarEquations[CellBalance]:
    """Both equations, in cells of a gas with these properties."""
    viscous, thermal = cell.conductance(fluid.chapman_rubesin), cell.conductance(fluid.conduction)
    return SimilarEquations(
        momentum(cell, viscous, pressure_force(cell, beta, fluid.specific_volume, u), du),
        energy(cell, viscous, thermal, dissipation, u, du, dg),
    )
