"""The eddy viscosity of a mixing length, in Lees's variables (Mills 1978, §9.4).

The models of the mixing length and its damping are in `turbulence`. Distances are in units of ℓ,
`wall_shear` is τ_w ℓ/(μ_e u_e), and Re = ρ_e u_e ℓ/μ_e.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.boundary_layer.marching.station import Station
from jaxheat.boundary_layer.marching.turbulence import WallUnits
from jaxheat.boundary_layer.similar.binary_mixing import BinaryProperties
from jaxheat.numerics.arrays import Batch, Cells, Points
from jaxheat.numerics.smooth import reciprocal, root
from jaxheat.runtime.fusion import computed_once, differentiated_once


class Eddies(NamedTuple):
    """ε = ρμ_t/(ρμ)_e, Pr_t and Sc_t."""

    viscosity: Cells | float
    prandtl: Cells | float
    schmidt: Batch | float


NO_EDDIES = Eddies(viscosity=0.0, prandtl=1.0, schmidt=1.0)


@computed_once
@differentiated_once
def eddy_viscosity(
    intermittency: Batch, reynolds: Batch, mixing_length: Cells, density: Cells, du_deta: Cells
) -> Cells:
    """ε = ρμ_t/(ρμ)_e = γ Re l² (ρ/ρ_e)³ |∂u/∂η|, which is μ_t = γ ρ l² |∂u/∂y| (eq. 9.4-8).

    γ is the intermittency, and l the mixing length.
    """
    strain = jnp.abs(du_deta) * density**3
    return intermittency * reynolds * mixing_length * mixing_length * strain


@computed_once
def density_ratio(gas: BinaryProperties) -> Cells:
    """ρ/ρ_e."""
    return reciprocal(gas.specific_volume)


@computed_once
def log_mean_distance(middle: Cells, width: Cells) -> Cells:
    """Δy/Δln y ≈ y − Δy²/12y. At this distance a wide cell still gives the law of the wall."""
    return middle - width * width * reciprocal(middle) / 12


@computed_once
def _property_factor(gas: BinaryProperties) -> Points:
    """(μ_e/μ) √(ρ/ρ_e), the part of y⁺ that depends on the gas."""
    return reciprocal(gas.chapman_rubesin * gas.specific_volume * root(gas.specific_volume))


def wall_units_per_length(reynolds: Batch, wall_shear: Batch, gas: BinaryProperties) -> Points:
    """y⁺/(y/ℓ) = ℓ √(ρ τ_w)/μ, with the density and viscosity of this `gas`."""
    return jnp.sqrt(reynolds * wall_shear) * _property_factor(gas)


def couette_stress(blowing: Batch, pressure_gradient: Batch, u: Cells, distance: Cells) -> Cells:
    """τ/τ_w = 1 + (ṁ u + y dp/ds)/τ_w, eq. 9.4-10, given ṁ u_e/τ_w and ℓ (dp/ds)/τ_w."""
    return 1 + blowing * u + pressure_gradient * distance


def wall_units(
    station: Station, wall_shear: Batch, gas: BinaryProperties, distance: Cells, u: Cells
) -> WallUnits:
    """y⁺ = y v*/ν, v_w⁺ = ṁ/ρv* and P⁺ = ν (dp/ds)/(v* τ_w), where v* = √(τ_w/ρ)."""
    per_length = wall_units_per_length(station.reynolds, wall_shear, gas)
    blowing, pressure_gradient = -station.wall_inflow, -station.beta / wall_shear
    return WallUnits(
        distance=distance * per_length,
        blowing=blowing / jnp.sqrt(station.reynolds * wall_shear) * root(gas.specific_volume),
        pressure_gradient=pressure_gradient * reciprocal(per_length),
        stress=couette_stress(blowing / wall_shear, pressure_gradient, u, distance),
    )
