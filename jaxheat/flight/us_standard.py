"""The U.S. Standard Atmospheres of 1976 and 1962, worked out from their defining constants.

Each is integrated once, in NumPy, and kept as a table of 120 to 180 rows. The standards' lapse
rates jump. Rows 100 m to either side of each jump confine its rounding to that distance.
"""

import functools
from typing import NamedTuple

import numpy as np

from jaxheat.flight.atmosphere import AIR_MOLAR_MASS
from jaxheat.flight.tabulated import TabulatedAtmosphere
from jaxheat.numerics.constants import ATMOSPHERE, STANDARD_GRAVITY

# The standards' own values, which differ from today's in the fifth digit.
_GAS_CONSTANT = 8.31432
_AVOGADRO = 6.022169e23
_RADIUS = 6356766.0

_SPACING = 50.0

# Geopotential height in km, and molecular-scale temperature T M0/M in K.
_COMMON_LEVELS = ((-6, 327.15), (11, 216.65), (20, 216.65), (32, 228.65), (47, 270.65))
_LEVELS_1976 = (*_COMMON_LEVELS, (51, 270.65), (71, 214.65), (85, 186.65))
_LEVELS_1962 = (*_COMMON_LEVELS, (52, 270.65), (61, 252.65), (79, 180.65), (89, 180.65))

# Geometric altitude in km, molecular-scale temperature in K, and molar mass in g/mol.
_UPPER_LEVELS_1962 = (
    (90, 180.65, 28.9644),
    (100, 210.65, 28.88),
    (110, 260.65, 28.56),
    (120, 360.65, 28.07),
    (150, 960.65, 26.92),
    (160, 1110.65, 26.66),
    (170, 1210.65, 26.40),
    (190, 1350.65, 25.85),
    (230, 1550.65, 24.70),
    (300, 1830.65, 22.66),
    (400, 2160.65, 19.94),
    (500, 2420.65, 17.94),
    (600, 2590.65, 16.84),
    (700, 2700.65, 16.17),
)


class _Species(NamedTuple):
    """A gas that diffuses above 86 km, with D = (a/n) (T/273.15)^b.

    Its vertical flow adds Q (Z − U)² exp(−W (Z − U)³) per km to the fall of ln n, for Z in km.
    """

    molar_mass: float
    number_density: float
    a: float
    b: float
    thermal_diffusion: float
    flow: tuple[float, float, float]


_NITROGEN_MOLAR_MASS = 0.0280134
_ATOMIC_OXYGEN = _Species(
    0.0159994, 8.6e16, 6.986e20, 0.75, 0.0, (-5.809644e-4, 56.90311, 2.706240e-5)
)
_OXYGEN = _Species(0.0319988, 3.030898e19, 4.863e20, 0.75, 0.0, (1.366212e-4, 86.0, 8.333333e-5))
_ARGON = _Species(0.039948, 1.3514e18, 4.487e20, 0.87, 0.0, (9.434079e-5, 86.0, 8.333333e-5))
_HELIUM = _Species(0.0040026, 7.5817e14, 1.7e21, 0.691, -0.4, (-2.457369e-4, 86.0, 6.666667e-4))
_HYDROGEN_MOLAR_MASS = 0.00100797


@functools.cache
def us1976() -> TabulatedAtmosphere:
    """The U.S. Standard Atmosphere, 1976, from −5 to 1,000 km.

    Hydrostatic and well mixed up to 86 km. Above that, N2, O, O2, Ar, He and H each follow the
    standard's diffusion equation.
    """
    corners = [*(_geometric(1e3 * height) for height, _ in _LEVELS_1976[1:-1]), 86e3]
    rows, grid = _rows(corners, np.geomspace(120e3, 1000e3, 42))
    lower, upper = grid[grid < 86e3], grid[grid >= 86e3]
    temperature = _molecular_temperature(lower, _LEVELS_1976)
    density, pressure = _hydrostatic(lower, temperature)
    # Oxygen starts to dissociate at 80 km, which lowers the molar mass by 0.04 % at 86 km.
    temperature *= np.interp(lower, (80e3, 82e3, 84e3, 86e3), (1, 0.999941, 0.999786, 0.999579))
    return _table(rows, grid, np.hstack([(density, temperature, pressure), _thermosphere(upper)]))


@functools.cache
def us1962() -> TabulatedAtmosphere:
    """The U.S. Standard Atmosphere, 1962, from −5 to 700 km (abstracted in Mills, Table 2.1).

    It equals that of 1976 up to 51 km. The molecular-scale temperature is linear in geopotential
    height up to 90 km, and in geometric altitude above. There the molar mass is interpolated
    between the levels, which puts the temperature, but not the density, up to 0.5 % out.
    """
    kilometres, temperatures, molar_masses = np.transpose(_UPPER_LEVELS_1962)
    corners = [_geometric(1e3 * height) for height, _ in _LEVELS_1962[1:-1]]
    rows, grid = _rows([*corners, *(1e3 * kilometres[:-1])], np.geomspace(120e3, 700e3, 60))
    temperature = np.where(
        grid < 90e3,
        _molecular_temperature(grid, _LEVELS_1962),
        np.interp(grid, 1e3 * kilometres, temperatures),
    )
    density, pressure = _hydrostatic(grid, temperature)
    temperature *= np.interp(grid, 1e3 * kilometres, molar_masses / molar_masses[0])
    return _table(rows, grid, np.stack([density, temperature, pressure]))


def _rows(corners: list[float], upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The altitudes of a table, and a fine grid that includes them."""
    rows = np.r_[-5e3, -2e3:120e3:2e3, upper.round()]
    apart = np.abs(rows[:, None] - corners).min(axis=1) > 500.0
    rows = np.union1d(rows[apart], np.add.outer(corners, (-100.0, 0.0, 100.0)))
    return rows, np.union1d(rows, np.arange(rows[0], rows[-1], _SPACING))


def _table(rows: np.ndarray, grid: np.ndarray, columns: np.ndarray) -> TabulatedAtmosphere:
    density, temperature, pressure = columns[:, np.searchsorted(grid, rows)]
    return TabulatedAtmosphere(
        altitude=rows,
        density=density,
        temperature=temperature,
        pressure=pressure,
        gamma=1.4,
    )


def _geometric(height: float) -> float:
    return height / (1 - height / _RADIUS)


def _gravity(altitude: np.ndarray) -> np.ndarray:
    return STANDARD_GRAVITY / (1 + altitude / _RADIUS) ** 2


def _molecular_temperature(altitude: np.ndarray, levels: tuple) -> np.ndarray:
    kilometres, temperatures = np.transpose(levels)
    return np.interp(altitude / (1 + altitude / _RADIUS), 1e3 * kilometres, temperatures)


def _integral(values: np.ndarray, altitude: np.ndarray) -> np.ndarray:
    """The running integral by the trapezoid rule."""
    return np.r_[0.0, np.cumsum(np.diff(altitude) * (values[:-1] + values[1:]) / 2)]


def _hydrostatic(altitude: np.ndarray, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Density and pressure from the molecular-scale temperature."""
    specific = _GAS_CONSTANT / AIR_MOLAR_MASS * temperature
    fall = _integral(_gravity(altitude) / specific, altitude)
    pressure = ATMOSPHERE * np.exp(np.interp(0.0, altitude, fall) - fall)
    return pressure / specific, pressure


def _thermosphere_temperature(z: np.ndarray) -> np.ndarray:
    """Isothermal, elliptical, linear, and then rising towards 1,000 K. `z` is in km."""
    ellipse = 263.1905 - 76.3232 * np.sqrt(1 - ((np.clip(z, 91, 110) - 91) / 19.9429) ** 2)
    height = (z - 120) * (_RADIUS + 120e3) / (_RADIUS + 1e3 * z)
    exosphere = 1000 - 640 * np.exp(-0.01875 * height)
    return np.select([z < 110, z < 120], [ellipse, 240 + 12 * (z - 110)], exosphere)


def _thermosphere(altitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Density, temperature and pressure of the 1976 standard from 86 km up."""
    z = altitude / 1e3
    temperature = _thermosphere_temperature(z)
    warming = np.gradient(np.log(temperature), altitude)
    weight = _gravity(altitude) / (_GAS_CONSTANT * temperature)
    eddy = 120 * np.exp(1 - 400 / np.maximum(400 - np.maximum(z - 95, 0) ** 2, 1e-9))
    # Half on the jump itself, which keeps the trapezoid rule exact across it.
    mixed = np.heaviside(100 - z, 0.5)

    def column(at_base: float, fall: np.ndarray) -> np.ndarray:
        return at_base * temperature[0] / temperature * np.exp(-_integral(fall, altitude))

    def diffuse(gas: _Species, number: np.ndarray, mass: np.ndarray) -> np.ndarray:
        """The number density of `gas` in a background of this number and mass density."""
        diffusion = gas.a / number * (temperature / 273.15) ** gas.b
        share = diffusion / (diffusion + eddy)
        background = mixed * AIR_MOLAR_MASS + (1 - mixed) * mass / number
        fall = share * (weight * gas.molar_mass + gas.thermal_diffusion * warming)
        fall += (1 - share) * weight * background
        q, u, w = gas.flow
        fall += 1e-3 * q * (z - u) ** 2 * np.exp(-w * (z - u) ** 3)
        if gas is _ATOMIC_OXYGEN:
            depth = np.maximum(97 - z, 0)
            fall -= 3.416248e-6 * depth**2 * np.exp(-5.008765e-4 * depth**3)
        return column(gas.number_density, fall)

    number = column(
        1.129794e20, weight * (mixed * AIR_MOLAR_MASS + (1 - mixed) * _NITROGEN_MOLAR_MASS)
    )
    mass = number * _NITROGEN_MOLAR_MASS
    for group in ((_ATOMIC_OXYGEN, _OXYGEN), (_ARGON, _HELIUM)):
        for gas, added in [(gas, diffuse(gas, number, mass)) for gas in group]:
            number, mass = number + added, mass + added * gas.molar_mass

    # Hydrogen is fixed at 500 km and escapes at 7.2e11 atoms/(m² s). It counts from 150 km.
    at_rest = temperature**-0.75 * np.exp(-_integral(weight * _HYDROGEN_MOLAR_MASS, altitude))
    at_rest /= np.interp(500, z, at_rest)
    diffusion = 3.305e21 / number * np.sqrt(temperature / 273.15)
    escape = _integral(7.2e11 / (diffusion * at_rest), altitude)
    hydrogen = np.where(z < 150, 0, at_rest * (8e10 - escape + np.interp(500, z, escape)))
    number, mass = number + hydrogen, mass + hydrogen * _HYDROGEN_MOLAR_MASS
    return mass / _AVOGADRO, temperature, number / _AVOGADRO * _GAS_CONSTANT * temperature
