"""Diffusive mass fluxes by the laws of Fick and of Stefan and Maxwell, and in a binary mixture."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.gas.diffusion.arguments import Argument, over_mixtures, total
from jaxheat.gas.diffusion.conversions import shares
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.linear import solve_in_order
from jaxheat.numerics.ranges import FINITE, FRACTION, POSITIVE
from jaxheat.numerics.record import Record
from jaxheat.runtime.precision import by_precision


def resistances(binary_diffusivities: Float[Array, "... n n"]) -> Float[Array, "... n n"]:
    """1/D_ij between unlike species, and zero on the diagonal."""
    return (1 - jnp.eye(binary_diffusivities.shape[-1])) / binary_diffusivities


def _against_others(
    resistance: Float[Array, "rows species species"], fractions: Float[Array, "rows species"]
) -> Float[Array, "rows species"]:
    """Σ_j x_j/D_ij over j ≠ i."""
    return jnp.sum(resistance * fractions[:, None], axis=-1)


@over_mixtures()
def effective_diffusivities(
    binary_diffusivities: Any, *, mole_fractions: Any, molar_masses: Any
) -> Array:
    """The D_im for `fick_fluxes` of each species through the rest of its mixture, in m²/s.

    1/D_im = Σ x_j/D_ij + x_i/(1 − K_i) Σ K_j/D_ij, over j ≠ i. This is exact for a binary mixture,
    for a trace species, and where all the others move together. A pure gas is taken to hold equal
    traces of the others.
    """
    if molar_masses.shape[-1] == 1:
        return binary_diffusivities[:, 0]
    x = mole_fractions + by_precision(double=1e-30, single=1e-12)
    mass, resistance = shares(x * molar_masses), resistances(binary_diffusivities)
    rest = _against_others(jnp.sign(resistance), mass)  # 1 − K_i, without the cancellation
    return 1 / (_against_others(resistance, x) + x * _against_others(resistance, mass) / rest)


@over_mixtures(diffusivities=Argument(POSITIVE, 1))
def fick_fluxes(
    mole_fraction_gradients: Any,
    *,
    mole_fractions: Any,
    molar_masses: Any,
    density: Any,
    diffusivities: Any,
) -> Array:
    """j_i = −ρ D_im ∇K_i in kg/(m² s) (eq. 3.4-1), with a diffusivity for each species.

    Unequal diffusivities would move the mixture as a whole, so K_i Σj is taken off each flux.
    """
    masses = mole_fractions * molar_masses
    mass_fractions, gradients = jax.jvp(
        shares, (masses,), (mole_fraction_gradients * molar_masses,)
    )
    fluxes = -density * diffusivities * gradients
    return fluxes - mass_fractions * total(fluxes)


@over_mixtures()
def stefan_maxwell_fluxes(
    mole_fraction_gradients: Any,
    *,
    mole_fractions: Any,
    molar_masses: Any,
    density: Any,
    binary_diffusivities: Any,
) -> Array:
    """The j_i in kg/(m² s) that solve ∇x_i = Σ (x_i j_j/M_j − x_j j_i/M_i)/(c D_ij) with Σj = 0.

    This is eq. 3.7-2, exact in the first approximation of kinetic theory. A species may be absent
    and still have a gradient. Pressure and forced diffusion enter by passing the d_i of eq. 3.5-2
    as the gradients, and thermal diffusion by subtracting D_i^T ∇ln T from the result.
    """
    x, resistance = mole_fractions, resistances(binary_diffusivities)
    weights = molar_masses / total(x * molar_masses)
    drag = _against_others(resistance, x)
    friction = drag[:, None] * np.eye(x.shape[-1]) - x[..., None] * resistance
    # The equations leave the bulk motion free. This term pins it, and makes the matrix similar to
    # a positive definite one, so that it needs no pivoting.
    scale = jnp.mean(1 / binary_diffusivities, axis=(1, 2), keepdims=True)
    matrix = friction + scale * (x * weights)[..., None] * weights[:, None]
    force = mole_fraction_gradients - x * total(mole_fraction_gradients)
    drift = solve_in_order(jnp.moveaxis(matrix, 0, -1), -force.T[:, None])[:, 0].T
    return density * weights * drift


class BinaryFlux(Record):
    """The diffusive mass flux of one of two species by cause, in kg/(m² s).

    Attributes:
        mass_flux: The sum of the four parts. The other species carries the opposite.
        dufour_heat_flux: In W/m². It adds to conduction and to the enthalpy that diffuses.
    """

    mass_flux: Array
    ordinary: Array
    pressure: Array
    forced: Array
    thermal: Array
    dufour_heat_flux: Array


@over_mixtures(
    mole_fraction=Argument(FRACTION),
    mole_fraction_gradient=Argument(FINITE),
    pressure_gradient=Argument(FINITE),
    temperature_gradient=Argument(FINITE),
    thermal_diffusion_factor=Argument(FINITE),
    excess_force=Argument(FINITE),
)
def binary_flux(
    *,
    mole_fraction: Any,
    molar_mass: Any,
    other_molar_mass: Any,
    pressure: Any,
    temperature: Any,
    diffusivity: Any,
    mole_fraction_gradient: Any = 0.0,
    pressure_gradient: Any = 0.0,
    temperature_gradient: Any = 0.0,
    thermal_diffusion_factor: Any = 0.0,
    excess_force: Any = 0.0,
) -> BinaryFlux:
    """Every kind of diffusion of one species in an ideal binary mixture (eqs. 3.5-13 to 3.5-21).

    j = −ρD (M₁M₂/M²) [∇x + (x − K) ∇ln p − (ρ/p) K(1 − K)(f₁ − f₂) + α x(1 − x) ∇ln T].

    Args:
        thermal_diffusion_factor: α, positive if this species moves to the cold, as the heavier
            one usually does.
        excess_force: f₁ − f₂, the external force on this species less that on the other, in N/kg.
            It is zero for gravity, which acts through the pressure gradient.
    """
    x = mole_fraction
    mean = x * molar_mass + (1 - x) * other_molar_mass
    mass_fraction, flow_work = x * molar_mass / mean, GAS_CONSTANT * temperature / mean
    weight = molar_mass * other_molar_mass / mean**2
    mobility = pressure / flow_work * diffusivity * weight

    def flux(driving_force: Array) -> Array:
        return -(mobility * driving_force)[:, 0]

    ordinary = flux(mole_fraction_gradient)
    # Eq. 3.5-14 prints this term with the wrong sign; eqs. 3.5-8 and 3.5-16 have it right.
    by_pressure = flux((x - mass_fraction) * pressure_gradient / pressure)
    forced = flux(-mass_fraction * (1 - mass_fraction) * excess_force / flow_work)
    thermal = flux(thermal_diffusion_factor * x * (1 - x) * temperature_gradient / temperature)
    mass_flux = ordinary + by_pressure + forced + thermal
    return BinaryFlux(
        mass_flux=mass_flux,
        ordinary=ordinary,
        pressure=by_pressure,
        forced=forced,
        thermal=thermal,
        dufour_heat_flux=mass_flux * (thermal_diffusion_factor * flow_work / weight)[:, 0],
    )
