"""One cell of the box scheme: its width, from continuity, and what diffuses across it.

Every equation of a layer has the form (Γ φ')' + f φ' + sources = 0. Over a cell, the flux Γ φ'
becomes a conductance times Δφ, the term f φ' becomes f Δφ, and a source is multiplied by Δη.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.numerics.arrays import Cells
from jaxheat.numerics.smooth import reciprocal, root
from jaxheat.runtime.fusion import computed_once


class Cell(NamedTuple):
    """The cells of a grid in the stream function.

    Attributes:
        inflow: The mass flux towards the wall, which in a similar layer is f.
        width: Δη.
        per_width: 1/Δη.
    """

    inflow: Cells
    width: Cells
    per_width: Cells

    @staticmethod
    def from_continuity(inflow: Cells, df: Cells, u: Cells) -> "Cell":
        """Δη = Δf/u, since u = f'.

        The grid so stretches with the layer, however far blowing or deceleration lifts it.
        """
        return Cell(inflow, df * reciprocal(u), u * reciprocal(df))

    @computed_once
    def conductance(self, diffusivity: Cells) -> Cells:
        """Γ/Δη + f² Δη/12Γ, the mean flux for a unit change across the cell.

        The second term follows the exponential profile of a cell with flow through it, and keeps
        the solution monotone at any cell Péclet number.
        """
        convective = self.inflow * self.inflow * self.width / 12
        return diffusivity * self.per_width + convective * reciprocal(diffusivity)

    def swept_conductance(self, diffusivity: Cells, inflow: Cells) -> Cells:
        """(Γ/Δη) x coth x, for an `inflow` that may be so strong that nothing diffuses against it.

        This is exact, with x half the cell's Péclet number. It is evaluated as
        x coth x = √(x² + (x/sinh x)²), with a series for the last term.
        """
        at_rest = diffusivity * self.per_width
        x2 = jnp.minimum((inflow * self.width * reciprocal(diffusivity) / 2) ** 2, 1e3)
        diffusive = at_rest * reciprocal(1 + x2 * (1 / 6 + x2 * (1 / 120 + x2 / 5040)))
        return root(inflow * inflow / 4 + diffusive * diffusive)
