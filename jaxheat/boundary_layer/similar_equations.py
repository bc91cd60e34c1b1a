"""The self-similar momentum and energy equations across one cell (Mills 1978, 8.3-16 and 18).

    (C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0
    (C g'/Pr)' + f g' + E [2C (1 − 1/Pr) f' f'']' = 0

The width of a cell in η is not given but follows from continuity, Δη = Δf/u with u = f'. The
grid so stretches with the layer, however far blowing or deceleration lifts it from the wall.
"""

from typing import NamedTuple

from jax import Array

from jaxheat.boundary_layer.box_scheme import Fields
from jaxheat.numerics.smooth import reciprocal


class Node(NamedTuple):
    """f − f_w, u = f' and g at one end of every cell."""

    stream: Array
    velocity: Array
    enthalpy: Array


class Fluid(NamedTuple):
    """C = ρμ/(ρμ)_e, C/Pr and ρ_e/ρ."""

    viscosity: Array
    conduction: Array
    volume: Array


def width(inner: Node, outer: Node) -> Array:
    """Δη of each cell."""
    return 2 * (outer.stream - inner.stream) * reciprocal(inner.velocity + outer.velocity)


def cell_fluxes(
    inner: Node,
    outer: Node,
    fluid: Fluid,
    beta: Array,
    wall_stream: Array | float = 0.0,
    dissipation: Array | None = None,
) -> tuple[Fields, Fields]:
    """Shear and energy flux at the inner and the outer ends."""
    f, u = wall_stream + (inner.stream + outer.stream) / 2, (inner.velocity + outer.velocity) / 2
    du, dg = outer.velocity - inner.velocity, outer.enthalpy - inner.enthalpy
    h, per_h = width(inner, outer), u * reciprocal(outer.stream - inner.stream)

    def conductance(diffusivity: Array) -> Array:
        # The second term follows the exponential profile of a cell with flow through it, and
        # keeps the solution monotone at any cell Péclet number.
        return diffusivity * per_h + f * f * h / 12 * reciprocal(diffusivity)

    shear = conductance(fluid.viscosity) * du
    heat = conductance(fluid.conduction) * dg
    if dissipation is not None:
        work = 2 * dissipation * u * du
        heat += work * (conductance(fluid.viscosity) - conductance(fluid.conduction))
    momentum_source = (f * du + beta * h * (fluid.volume - u * u)) / 2
    energy_source = f * dg / 2
    return (
        [shear + momentum_source, heat + energy_source],
        [shear - momentum_source, heat - energy_source],
    )


def edge_fluxes(last: Node, fluid: Fluid) -> Fields:
    """Shear and energy flux where u and g approach 1 as error functions do."""
    f = last.stream
    return [
        (f + fluid.viscosity / f) * (1 - last.velocity),
        (f + fluid.conduction / f) * (1 - last.enthalpy),
    ]
