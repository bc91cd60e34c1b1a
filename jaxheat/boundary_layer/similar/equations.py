"""The self-similar momentum and energy equations across one cell (Mills 1978, 8.3-16 and 18).

    (C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0
    (C g'/Pr)' + f g' + E [2C (1 − 1/Pr) f' f'']' = 0

The width of a cell in η is not given but follows from continuity, Δη = Δf/u with u = f'. The
grid so stretches with the layer, however far blowing or deceleration lifts it from the wall.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.box_scheme import CellBalance
from jaxheat.numerics.smooth import reciprocal, root
from jaxheat.runtime.fusion import keep

Fields = list[Array]


class Flow(NamedTuple):
    """f, u = f' and g: their values somewhere, or their changes across a cell."""

    stream: Array
    velocity: Array
    enthalpy: Array


class Fluid(NamedTuple):
    """C = ρμ/(ρμ)_e, C/Pr and ρ_e/ρ."""

    viscosity: Array
    conduction: Array
    volume: Array


class Cell(NamedTuple):
    """The stream function in each cell, its width in η, and one over that."""

    stream: Array
    width: Array
    per_width: Array

    @staticmethod
    def of(stream: Array, rise: Array, velocity: Array) -> "Cell":
        return Cell(stream, rise * reciprocal(velocity), velocity * reciprocal(rise))

    def conductance(self, diffusivity: Array) -> Array:
        """The mean flux for a unit change across the cell."""
        # The second term follows the exponential profile of a cell with flow through it, and
        # keeps the solution monotone at any cell Péclet number.
        flow = self.stream * self.stream * self.width / 12
        return diffusivity * self.per_width + flow * reciprocal(diffusivity)

    def swept_conductance(self, diffusivity: Array, flow: Array) -> Array:
        """The same, where a `flow` may be so strong that nothing should diffuse against it.

        It is the exact x coth x = √(x² + (x/sinh x)²) of half the Péclet number, with a series.
        """
        plain = diffusivity * self.per_width
        x = jnp.minimum((flow * self.width * reciprocal(diffusivity) / 2) ** 2, 1e3)
        rest = plain * reciprocal(1 + x * (1 / 6 + x * (1 / 120 + x / 5040)))
        return root(flow * flow / 4 + rest * rest)

    def push(self, beta: Array, volume: Array, velocity: Array) -> Array:
        """What the pressure gradient adds to the fall in shear."""
        return beta * self.width * (volume - velocity * velocity)


def cell_fluxes(
    mean: Flow, change: Flow, fluid: Fluid, beta: Array, dissipation: Array | None = None
) -> list[CellBalance]:
    """Shear and energy flux in each cell, and how much they fall across it."""
    (f, u, _), (df, du, dg) = mean, change
    cell = Cell.of(f, df, u)
    viscous, thermal = keep([cell.conductance(fluid.viscosity), cell.conductance(fluid.conduction)])
    heat = thermal * dg
    if dissipation is not None:
        heat += 2 * dissipation * u * du * (viscous - thermal)
    return [
        CellBalance(viscous * du, f * du + cell.push(beta, fluid.volume, u)),
        CellBalance(heat, f * dg),
    ]


def edge_fluxes(last: Flow, fluid: Fluid) -> Fields:
    """Shear and energy flux where u and g approach 1 as error functions do."""
    f = last.stream
    return [
        (f + fluid.viscosity / f) * (1 - last.velocity),
        (f + fluid.conduction / f) * (1 - last.enthalpy),
    ]
