"""The conditions on the `nonsimilar_equations` at the wall and at the edge (Mills 1978, 9.7-5).

The unknown h is counted from a `datum`, which is its value at or near the wall.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.boundary_layer.marching.nonsimilar_equations import (
    NonsimilarEquations,
    NonsimilarUnknowns,
)
from jaxheat.boundary_layer.marching.station import Station
from jaxheat.numerics.arrays import Batch


class SurfaceValues(NamedTuple):
    """What holds on the surface itself, which under a `rough_wall` lies below the first node.

    Attributes:
        enthalpy: h of the gas on the surface, less the datum.
        slip: The u that the first node must have.
    """

    shear: Batch
    heat_flux: Batch
    enthalpy: Batch
    slip: Batch


def smooth_surface(first: NonsimilarUnknowns, fluxes: NonsimilarEquations[Batch]) -> SurfaceValues:
    """The first node is on the surface, and the gas does not slip."""
    no_slip = jnp.zeros_like(first.velocity)
    return SurfaceValues(fluxes.momentum, fluxes.energy, first.enthalpy, no_slip)


def surface_temperature(station: Station, datum: Batch, surface: SurfaceValues) -> Batch:
    """That of the gas on the surface, in kelvin."""
    return station.temperature(jnp.maximum(datum + surface.enthalpy, 1e-5))


def wall_energy_condition(station: Station, datum: Batch, surface: SurfaceValues) -> Batch:
    """T = T_w on a wall that is held, whose h is the datum. On any other, q_w = its heat loss."""
    surplus = station.heat_surplus(surface.heat_flux, surface_temperature(station, datum, surface))
    return jnp.where(station.wall.held, surface.enthalpy, -surplus)


def wall_species_condition(wall_inflow: Batch, mass_fraction: Batch, diffusion: Batch) -> Batch:
    """−ρD ∂K/∂y = ṁ (1 − K), or C K'/Sc = V_w (1 − K): only the foreign gas crosses the wall."""
    return wall_inflow * (1 - mass_fraction) - diffusion


def wall_conditions(
    station: Station,
    datum: Batch,
    surface: SurfaceValues,
    first: NonsimilarUnknowns,
    fluxes: NonsimilarEquations[Batch],
) -> NonsimilarEquations[Batch]:
    """Eq. 9.7-5a, as what must be zero: u is the slip, the two conditions above hold, and y = 0."""
    species = None
    if first.mass_fraction is not None and fluxes.species is not None:
        species = wall_species_condition(station.wall_inflow, first.mass_fraction, fluxes.species)
    return NonsimilarEquations(
        momentum=first.velocity - surface.slip,
        energy=wall_energy_condition(station, datum, surface),
        species=species,
        continuity=first.distance,
    )


def edge_conditions(
    dissipation: Batch, datum: Batch, entrainment: Batch, last: NonsimilarUnknowns
) -> NonsimilarEquations[Batch]:
    """u → 1, h + k → 1 and K → 0 (eq. 9.7-5b), as the fluxes that this needs at the last node.

    Little diffuses this far out, and the gas that the grid takes in has the edge's state. The flux
    of each φ is therefore `entrainment` × (φ_e − φ).
    """
    u = last.velocity
    total_enthalpy = datum + last.enthalpy + dissipation * u * u
    return NonsimilarEquations(
        momentum=entrainment * (1 - u),
        energy=entrainment * (1 - total_enthalpy),
        species=None if last.mass_fraction is None else -entrainment * last.mass_fraction,
        continuity=None if last.distance is None else 0 * u,
    )
