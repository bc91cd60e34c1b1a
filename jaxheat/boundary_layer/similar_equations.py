"""The self-similar momentum and energy equations across one cell (Mills 1978, 8.3-16 and 18).

    (C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0
    (C g'/Pr)' + f g' + E [2C (1 − 1/Pr) f' f'']' = 0

The width of a cell in η is not given but follows from continuity, Δη = Δf/u with u = f'. The
grid so stretches with the layer, however far blowing or deceleration lifts it from the wall.
"""

from typing import NamedTuple

from jax import Array

from jaxheat.boundary_layer.box_scheme import Fields
from jaxheat.numerics.fusion import keep
from jaxheat.numerics.smooth import reciprocal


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


def cell_fluxes(
    mean: Flow, change: Flow, fluid: Fluid, beta: Array, dissipation: Array | None = None
) -> tuple[Fields, Fields]:
    """Shear and energy flux in each cell, and how much they fall across it."""
    (f, u, _), (df, du, dg) = mean, change
    width, per_width = df * reciprocal(u), u * reciprocal(df)

    def conductance(diffusivity: Array) -> Array:
        # The second term follows the exponential profile of a cell with flow through it, and
        # keeps the solution monotone at any cell Péclet number.
        return diffusivity * per_width + f * f * width / 12 * reciprocal(diffusivity)

    viscous, thermal = keep([conductance(fluid.viscosity), conductance(fluid.conduction)])
    heat = thermal * dg
    if dissipation is not None:
        heat += 2 * dissipation * u * du * (viscous - thermal)
    return [viscous * du, heat], [f * du + beta * width * (fluid.volume - u * u), f * dg]


def edge_fluxes(last: Flow, fluid: Fluid) -> Fields:
    """Shear and energy flux where u and g approach 1 as error functions do."""
    f = last.stream
    return [
        (f + fluid.viscosity / f) * (1 - last.velocity),
        (f + fluid.conduction / f) * (1 - last.enthalpy),
    ]
