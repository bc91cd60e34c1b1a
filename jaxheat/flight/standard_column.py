"""A column of air at rest, with the constants of the U.S. Standard Atmospheres."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxheat.flight.atmosphere import AIR_MOLAR_MASS
from jaxheat.numerics.constants import ATMOSPHERE, STANDARD_GRAVITY

# The standards' own values, which differ from today's in the fifth digit.
MOLAR_GAS_CONSTANT = 8.31432
AVOGADRO = 6.022169e23
EARTH_RADIUS = 6356766.0

Column = Float[np.ndarray, " altitude"]


class AirColumn(NamedTuple):
    """In SI, at rising altitudes."""

    density: Column
    temperature: Column
    pressure: Column


def gravity(altitude: Column) -> Column:
    """g = g₀/(1 + h/R)²."""
    return STANDARD_GRAVITY / (1 + altitude / EARTH_RADIUS) ** 2


def running_integral(values: Column, altitude: Column) -> Column:
    """From the first altitude, by the trapezoid rule."""
    return np.r_[0.0, np.cumsum(np.diff(altitude) * (values[:-1] + values[1:]) / 2)]


def hydrostatic(altitude: Column, molecular_temperature: Column, mass_ratio: Column) -> AirColumn:
    """d ln p/dh = −g M₀/(R T_M) from one atmosphere at sea level, with T = T_M M/M₀."""
    pressure_per_density = MOLAR_GAS_CONSTANT / AIR_MOLAR_MASS * molecular_temperature
    log_fall = running_integral(gravity(altitude) / pressure_per_density, altitude)
    pressure = ATMOSPHERE * np.exp(np.interp(0.0, altitude, log_fall) - log_fall)
    return AirColumn(pressure / pressure_per_density, molecular_temperature * mass_ratio, pressure)
