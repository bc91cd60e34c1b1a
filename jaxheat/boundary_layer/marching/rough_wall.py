"""The slip in velocity and the jump in enthalpy over a rough wall (Mills 1978, §9.8).

The layer is solved only above the crests of the roughness. A drag coefficient and a sub-layer
Stanton number, which `turbulence.Roughness` supplies, join its first node to the surface. In this
file h is the height of the crests, and marks a value there.
"""

import jax.numpy as jnp

from jaxheat.boundary_layer.marching.boundary_conditions import SurfaceValues
from jaxheat.boundary_layer.marching.eddy_viscosity import wall_units_per_length
from jaxheat.boundary_layer.marching.nonsimilar_equations import (
    NonsimilarEquations,
    NonsimilarUnknowns,
)
from jaxheat.boundary_layer.marching.station import Station
from jaxheat.boundary_layer.marching.turbulence import Roughness
from jaxheat.boundary_layer.similar.binary_mixing import BinaryProperties
from jaxheat.numerics.arrays import Batch


def slip_per_shear(
    roughness: Roughness, station: Station, gas: BinaryProperties, crests: Batch, h_plus: Batch
) -> Batch:
    """u_h/τ_w. It is h/μ across a viscous film, and follows eq. 9.8-2 when fully rough."""
    ratio = roughness.slip_ratio(h_plus, -station.wall_inflow / station.reynolds)
    return ratio * (crests / (gas.specific_volume * gas.chapman_rubesin))


def jump_per_heat_flux(
    roughness: Roughness, gas: BinaryProperties, crests: Batch, h_plus: Batch
) -> Batch:
    """(H_h − H_w)/q_w. It is h Pr/μ across a viscous film, and 1/(ρ v* C_h) by eq. 9.8-3."""
    ratio = roughness.jump_ratio(h_plus, gas.chapman_rubesin / gas.conduction)
    return ratio * (crests / (gas.specific_volume * gas.conduction))


def rough_surface(
    roughness: Roughness,
    station: Station,
    gas: BinaryProperties,
    crests: Batch,
    wall_shear: Batch,
    first: NonsimilarUnknowns,
    fluxes: NonsimilarEquations[Batch],
) -> SurfaceValues:
    """τ_w = τ_h − ṁ u_h and q_w = q_h − ṁ c₁ (H_h − H_w), from the fluxes at the crests.

    Between the crests and the surface, the blown gas takes up that much momentum and heat.

    Args:
        gas: At the crests.
        crests: Their height h, over ℓ.
        wall_shear: The one that sets the wall units.
    """
    h_plus = crests * wall_units_per_length(station.reynolds, wall_shear, gas)
    slip = slip_per_shear(roughness, station, gas, crests, h_plus)
    jump = jump_per_heat_flux(roughness, gas, crests, h_plus)
    shear = fluxes.momentum / (1 - station.wall_inflow * slip)
    heat_flux = fluxes.energy / (1 - station.wall_inflow * gas.first_capacity * jump)
    total_enthalpy = first.enthalpy + station.dissipation * first.velocity * first.velocity
    return SurfaceValues(shear, heat_flux, total_enthalpy - jump * heat_flux, slip * shear)


def effective_height(
    height: Batch, intermittency: Batch, length_unit: Batch, delta: Batch
) -> Batch:
    """γh/√(1 + (3γh/δ)²) in units of ℓ, given the height h in metres and δ/ℓ.

    Roughness counts as far as the layer is turbulent and can lie above it. Near a nose, that is
    not far.
    """
    height = intermittency * height / length_unit
    return height / jnp.sqrt(1 + (3 * height / delta) ** 2)


def highest_crests(
    last_crests: Batch, delta: Batch, wall_shear: Batch, reynolds: Batch, gas: BinaryProperties
) -> Batch:
    """How far the crests may have risen since the last station, whose δ/ℓ and shear are given.

    Where turbulence starts at once, the slip must build up over a few stations to be followed.
    """
    wall_unit = gas.chapman_rubesin * gas.specific_volume**1.5 / jnp.sqrt(reynolds * wall_shear)
    return 1.6 * last_crests + jnp.minimum(wall_unit, 0.02 * delta)
