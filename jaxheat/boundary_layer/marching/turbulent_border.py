"""The three numbers of its own solution on which a turbulent layer depends everywhere.

They are further unknowns, which border the Jacobian. Each function here gives what must be zero
for one of them.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.boundary_layer.marching.thicknesses import within_layer
from jaxheat.numerics.arrays import Batch, Cells
from jaxheat.numerics.linear import column_sums

_MARGIN = 1.6  # the flow within the grid, over that within a turbulent layer


class TurbulentBorder(NamedTuple):
    """The logarithms of the wall shear, of δ/(ℓΦ), and of the extent Φ of the grid in f."""

    log_wall_shear: Batch
    log_thickness: Batch
    log_extent: Batch

    @property
    def wall_shear(self) -> Batch:
        return jnp.exp(self.log_wall_shear)

    @property
    def extent(self) -> Batch:
        return jnp.exp(self.log_extent)


def wall_shear_constraint(border: TurbulentBorder, shear: Batch) -> Batch:
    """The wall units use the layer's own `shear`, with a floor that keeps them finite."""
    return border.log_wall_shear - jnp.log(shear**2 + 1e-4) / 2


def thickness_constraint(border: TurbulentBorder, u: Cells, ddistance: Cells) -> Batch:
    """The mixing length uses the layer's own δ. Across a cell, y/(ℓΦ) rises by `ddistance`."""
    thickness = column_sums(within_layer(1 - u) * ddistance)
    return border.log_thickness - jnp.log(jnp.maximum(thickness, 1e-6))


def filled_share(u: Cells, enthalpy_defect: Cells, domega: Cells) -> Batch:
    """The ω at which the layer ends, given 1 − H/H_e.

    Where the stream accelerates, the defect in enthalpy outlasts that in momentum.
    """
    return column_sums(within_layer(1 - u, enthalpy_defect, -enthalpy_defect / 5) * domega)


def extent_constraint(
    border: TurbulentBorder, laminar_extent: Batch, intermittency: Batch, filled: Batch
) -> Batch:
    """Φ⁴ = Φ_laminar⁴ + w (1.6 Φ `filled`)⁴, where w soon goes from 0 to 1 in transition.

    The grid so reaches well beyond a turbulent layer, and never less far than for a laminar one.
    """
    turbulent = intermittency / (intermittency + 0.02)
    return jnp.log((laminar_extent / border.extent) ** 4 + turbulent * (_MARGIN * filled) ** 4) / -4
