"""The U.S. Standard Atmosphere of 1976 from 86 km up, where each gas diffuses by itself.

Z is the altitude in km, n a number density, M a molar mass and K the eddy diffusivity. Every
function takes whole columns on one fine grid of rising altitudes.
"""

from typing import NamedTuple

import numpy as np

from jaxheat.flight.atmosphere import AIR_MOLAR_MASS
from jaxheat.flight.standard_column import (
    AVOGADRO,
    EARTH_RADIUS,
    MOLAR_GAS_CONSTANT,
    AirColumn,
    Column,
    gravity,
    running_integral,
)


class _DiffusingGas(NamedTuple):
    """`number_density` is that at 86 km. The diffusivity is D = (a/n) (T/273.15)^b."""

    molar_mass: float
    number_density: float
    a: float
    b: float
    thermal_diffusion: float
    flow: tuple[float, float, float]  # Q, U and W of `_vertical_flow`
    low_flow: tuple[float, float, float] = (0.0, 0.0, 0.0)  # q, u and w


class _Background(NamedTuple):
    """The gases through which the next one diffuses: Σ n, and Σ n M."""

    number: Column
    mass: Column

    def plus(self, number: Column, molar_mass: float) -> "_Background":
        return _Background(self.number + number, self.mass + number * molar_mass)


_NITROGEN_MOLAR_MASS, _NITROGEN_NUMBER_DENSITY = 0.0280134, 1.129794e20
_ATOMIC_OXYGEN = _DiffusingGas(
    0.0159994,
    8.6e16,
    6.986e20,
    0.75,
    0.0,
    (-5.809644e-4, 56.90311, 2.706240e-5),
    (-3.416248e-3, 97.0, 5.008765e-4),
)
_OXYGEN = _DiffusingGas(
    0.0319988, 3.030898e19, 4.863e20, 0.75, 0.0, (1.366212e-4, 86.0, 8.333333e-5)
)
_ARGON = _DiffusingGas(0.039948, 1.3514e18, 4.487e20, 0.87, 0.0, (9.434079e-5, 86.0, 8.333333e-5))
_HELIUM = _DiffusingGas(
    0.0040026, 7.5817e14, 1.7e21, 0.691, -0.4, (-2.457369e-4, 86.0, 6.666667e-4)
)
_HYDROGEN_MOLAR_MASS = 0.00100797


def thermosphere(altitude: Column) -> AirColumn:
    """The first `altitude` must be 86 km, and all are in metres."""
    temperature = _temperature(altitude / 1e3)
    molar_mass = _mixing_molar_mass(altitude, _NITROGEN_MOLAR_MASS)
    decay = _inverse_scale_height(altitude, temperature, molar_mass)
    nitrogen = _number_density(altitude, temperature, _NITROGEN_NUMBER_DENSITY, decay)
    air = _Background(nitrogen, nitrogen * _NITROGEN_MOLAR_MASS)
    for group in ((_ATOMIC_OXYGEN, _OXYGEN), (_ARGON, _HELIUM)):
        background = air
        for gas in group:
            decay = _diffusive_decay(gas, altitude, temperature, background)
            number = _number_density(altitude, temperature, gas.number_density, decay)
            air = air.plus(number, gas.molar_mass)
    air = air.plus(_hydrogen(altitude, temperature, air.number), _HYDROGEN_MOLAR_MASS)
    pressure = air.number / AVOGADRO * MOLAR_GAS_CONSTANT * temperature
    return AirColumn(air.mass / AVOGADRO, temperature, pressure)


def _temperature(z: Column) -> Column:
    """Isothermal, elliptical, linear, and then rising towards 1,000 K. `z` is in km."""
    ellipse = 263.1905 - 76.3232 * np.sqrt(1 - ((np.clip(z, 91, 110) - 91) / 19.9429) ** 2)
    height = (z - 120) * (EARTH_RADIUS + 120e3) / (EARTH_RADIUS + 1e3 * z)
    exosphere = 1000 - 640 * np.exp(-0.01875 * height)
    return np.select([z < 110, z < 120], [ellipse, 240 + 12 * (z - 110)], exosphere)


def _number_density(altitude: Column, temperature: Column, at_base: float, decay: Column) -> Column:
    """n = n₀ (T₀/T) exp(−∫f dh), for a `decay` f = −d ln(nT)/dh."""
    return at_base * temperature[0] / temperature * np.exp(-running_integral(decay, altitude))


def _inverse_scale_height(
    altitude: Column, temperature: Column, molar_mass: Column | float
) -> Column:
    """1/H = g M/(R T)."""
    return gravity(altitude) / (MOLAR_GAS_CONSTANT * temperature) * molar_mass


def _mixing_molar_mass(altitude: Column, above: Column | float) -> Column:
    """That which the eddies see: sea-level air's up to 100 km, and the given one `above`."""
    # Half on the jump itself, which keeps the trapezoid rule exact across it.
    mixed = np.heaviside(100 - altitude / 1e3, 0.5)
    return mixed * AIR_MOLAR_MASS + (1 - mixed) * above


def _diffusive_decay(
    gas: _DiffusingGas, altitude: Column, temperature: Column, background: _Background
) -> Column:
    """f = [D (1/H_i + α d ln T/dh) + K/H]/(D + K) + v/(D + K)."""
    diffusivity = gas.a / background.number * (temperature / 273.15) ** gas.b
    share = diffusivity / (diffusivity + _eddy_diffusivity(altitude / 1e3))
    alone = _inverse_scale_height(altitude, temperature, gas.molar_mass)
    alone += gas.thermal_diffusion * np.gradient(np.log(temperature), altitude)
    molar_mass = _mixing_molar_mass(altitude, background.mass / background.number)
    mixed = _inverse_scale_height(altitude, temperature, molar_mass)
    return share * alone + (1 - share) * mixed + _vertical_flow(gas, altitude / 1e3) / 1e3


def _eddy_diffusivity(z: Column) -> Column:
    """K = 120 m²/s up to 95 km, then 120 exp(1 − 400/(400 − (Z − 95)²)), and 0 from 115 km."""
    return 120 * np.exp(1 - 400 / np.maximum(400 - np.maximum(z - 95, 0) ** 2, 1e-9))


def _vertical_flow(gas: _DiffusingGas, z: Column) -> Column:
    """v/(D + K) = Q (Z − U)² exp(−W (Z − U)³) per km, and below u, q (u − Z)² exp(−w (u − Z)³)."""

    def term(size: float, distance: Column, fading: float) -> Column:
        return size * distance**2 * np.exp(-fading * distance**3)

    (big_q, big_u, big_w), (q, u, w) = gas.flow, gas.low_flow
    return term(big_q, z - big_u, big_w) + term(q, np.maximum(u - z, 0), w)


def _hydrogen(altitude: Column, temperature: Column, background: Column) -> Column:
    """n = e (n₅₀₀ − ∫φ/(D e) dh) from 500 km, where e is n/n₅₀₀ for hydrogen at rest.

    n₅₀₀ is 8e10/m³, and the atoms escape at φ = 7.2e11/(m² s). They count from 150 km.
    """
    z, decay = altitude / 1e3, _inverse_scale_height(altitude, temperature, _HYDROGEN_MOLAR_MASS)
    at_rest = temperature**-0.75 * np.exp(-running_integral(decay, altitude))
    at_rest /= np.interp(500, z, at_rest)
    diffusivity = 3.305e21 / background * np.sqrt(temperature / 273.15)
    escaped = running_integral(7.2e11 / (diffusivity * at_rest), altitude)
    return np.where(z < 150, 0, at_rest * (8e10 - escaped + np.interp(500, z, escaped)))
