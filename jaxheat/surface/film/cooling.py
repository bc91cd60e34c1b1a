"""Evaporation, and cooling by a fluid that is fed through the wall."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxheat.correlations.formula import formula
from jaxheat.gas.diffusion.arguments import Argument, over_mixtures
from jaxheat.numerics.ranges import NON_NEGATIVE, Range
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import safe_power
from jaxheat.surface.film.blowing import correction, only_where

_CRITICAL_TEMPERATURE, _CRITICAL_PRESSURE = 647.096, 22.064e6
_TRIPLE_TEMPERATURE, _TRIPLE_PRESSURE = 273.16, 611.657

# Coefficients by exponent.
_OVER_WATER = {
    1.0: -7.85951783,
    1.5: 1.84408259,
    3.0: -11.7866497,
    3.5: 22.6807411,
    4.0: -15.9618719,
    7.5: 1.80122502,
}
_OVER_ICE = {0.00333333333: -21.2144006, 1.20666667: 27.3203819, 1.70333333: -6.10598130}


@formula(
    {"temperature": Range(50.0, _CRITICAL_TEMPERATURE)},
    temperature=Range(0.0, _CRITICAL_TEMPERATURE, open_low=True),
)
def water_vapour_pressure(temperature: Any) -> Array:
    """In Pa, over liquid water up to its critical point, and over ice below 273.16 K.

    These are the IAPWS equations of Wagner and Pruss (1993) and of Wagner et al. (2011).

    >>> print(f"{film.water_vapour_pressure(373.124):.0f}")
    101324
    """
    hot, cold = temperature / _CRITICAL_TEMPERATURE, temperature / _TRIPLE_TEMPERATURE
    water = sum(a * safe_power(1 - hot, n) for n, a in _OVER_WATER.items()) / hot
    ice = sum(a * cold**n for n, a in _OVER_ICE.items()) / cold
    return jnp.where(cold < 1, _TRIPLE_PRESSURE * jnp.exp(ice), _CRITICAL_PRESSURE * jnp.exp(water))


@formula({}, vapour_pressure=NON_NEGATIVE)
def vapour_mass_fraction(
    vapour_pressure: Any,
    *,
    pressure: Any,
    vapour_molar_mass: Any = 0.01801528,
    gas_molar_mass: Any = 0.028965,
) -> Array:
    """Of a vapour with this partial pressure, by default water in air (eq. 4.1-9).

    It is NaN for a vapour pressure above the total pressure, where the liquid boils.
    """
    vapour = vapour_pressure * vapour_molar_mass
    gas = jnp.maximum(pressure - vapour_pressure, 0.0) * gas_molar_mass
    return only_where(vapour_pressure <= pressure, vapour / (vapour + gas))


class CoolantFlow(Record):
    """The coolant that holds a wall at its temperature.

    Attributes:
        driving_force: B'_h.
        mass_flux: Of coolant, in kg/(m² s).
        heat_flux: Conducted from the gas into the wall and taken up by the coolant, in W/m².
        wall_mass_fraction: Of coolant in the gas at the wall, for a Lewis number of one.
    """

    driving_force: Array
    mass_flux: Array
    heat_flux: Array
    wall_mass_fraction: Array


@over_mixtures(
    enthalpy_potential=Argument(NON_NEGATIVE),
    conductance=Argument(NON_NEGATIVE),
    latent_heat=Argument(NON_NEGATIVE),
    dissociation_heat=Argument(NON_NEGATIVE),
    blowing_factor=Argument(NON_NEGATIVE),
)
def transpiration(
    *,
    enthalpy_potential: Any,
    conductance: Any,
    sensible_heat: Any,
    latent_heat: Any = 0.0,
    dissociation_heat: Any = 0.0,
    blowing_factor: Any = 1.0,
) -> CoolantFlow:
    """Cooling by an inert, evaporating or dissociating coolant (eqs. 6.1-9, 6.2-2 and 6.4-3).

    B'_h is the enthalpy potential over all the heat that a kilogram of coolant takes up.

    Args:
        enthalpy_potential: The stream's recovery enthalpy, less the enthalpy that the same gas has
            at the wall temperature, in J/kg.
        conductance: For heat, without blowing.
        sensible_heat: Of the coolant, from its supply to the wall temperature, in J/kg.
        latent_heat: If it evaporates.
        dissociation_heat: If it dissociates inside the wall. Dissociation out in the boundary
            layer does not change the heat flux.
        blowing_factor: As in `blowing_correction`.
    """
    absorbed = sensible_heat + latent_heat + dissociation_heat
    driving_force = enthalpy_potential / absorbed
    mass_flux = conductance * driving_force * correction(blowing_factor * driving_force)
    return CoolantFlow(
        driving_force=driving_force[:, 0],
        mass_flux=mass_flux[:, 0],
        heat_flux=(mass_flux * absorbed)[:, 0],
        wall_mass_fraction=(driving_force / (1 + driving_force))[:, 0],
    )
