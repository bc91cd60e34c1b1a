"""The heat that enters a wall which burns by one reaction (Mills 1978, §6.3 and §7.1)."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.ranges import FINITE, FRACTION, NON_NEGATIVE


@formula(
    {},
    conductance=NON_NEGATIVE,
    enthalpy_potential=FINITE,
    heat_of_oxidation=FINITE,
    oxygen_mass_fraction=FRACTION,
)
def burning_wall_heat_flux(
    *,
    conductance: ArrayLike,
    enthalpy_potential: ArrayLike,
    heat_of_oxidation: ArrayLike,
    oxygen_mass_fraction: ArrayLike = 0.232,
) -> Array:
    """q = g (h_r − h_ew + K_O ΔH) in W/m², before any radiation (eqs. 6.3-7 and 7.1-10).

    All the oxygen that reaches the wall becomes one gaseous oxide, which reacts no further, and the
    Lewis number is one. It needs no species data; with those, `surface_balance` is more general.

    Args:
        conductance: g = ρ_e u_e St with blowing, in kg/(m² s).
        enthalpy_potential: The stream's recovery enthalpy, less that of its undissociated gas at
            the wall's temperature, in J/kg.
        heat_of_oxidation: ΔH, given off at that temperature for each kilogram of O2, in J/kg. It
            is 7.4e6 for carbon to CO at 2000 K.
        oxygen_mass_fraction: K_O, of the element in the stream.
    """
    return (
        enthalpy_potential + jnp.multiply(oxygen_mass_fraction, heat_of_oxidation)
    ) * conductance
