"""The U.S. Standard Atmospheres of 1976 and 1962, worked out from their defining constants.

Each is integrated once, in NumPy, and kept as a table of 120 to 180 rows. The standards' lapse
rates jump. Rows 100 m to either side of each jump confine its rounding to that distance.
"""

import functools
from collections.abc import Sequence

import numpy as np

from jaxheat.flight.standard_column import EARTH_RADIUS, AirColumn, Column, hydrostatic
from jaxheat.flight.tabulated import TabulatedAtmosphere
from jaxheat.flight.thermosphere import thermosphere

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


@functools.cache
def us1976() -> TabulatedAtmosphere:
    """The U.S. Standard Atmosphere, 1976, from −5 to 1,000 km.

    Hydrostatic and well mixed up to 86 km. Above that, N2, O, O2, Ar, He and H each follow the
    standard's diffusion equation.
    """
    corners = [*(_geometric(1e3 * height) for height, _ in _LEVELS_1976[1:-1]), 86e3]
    rows = _rows(corners, np.geomspace(120e3, 1000e3, 42))
    grid = _fine_grid(rows)
    lower, upper = grid[grid < 86e3], grid[grid >= 86e3]
    # Oxygen starts to dissociate at 80 km, which lowers the molar mass by 0.04 % at 86 km.
    mass_ratio = np.interp(lower, (80e3, 82e3, 84e3, 86e3), (1, 0.999941, 0.999786, 0.999579))
    mixed = hydrostatic(lower, _molecular_temperature(lower, _LEVELS_1976), mass_ratio)
    return _table(rows, grid, AirColumn(*np.hstack([mixed, thermosphere(upper)])))


@functools.cache
def us1962() -> TabulatedAtmosphere:
    """The U.S. Standard Atmosphere, 1962, from −5 to 700 km (abstracted in Mills, Table 2.1).

    It equals that of 1976 up to 51 km. The molecular-scale temperature is linear in geopotential
    height up to 90 km, and in geometric altitude above. There the molar mass is interpolated
    between the levels, which puts the temperature, but not the density, up to 0.5 % out.
    """
    kilometres, temperatures, molar_masses = np.transpose(_UPPER_LEVELS_1962)
    corners = [_geometric(1e3 * height) for height, _ in _LEVELS_1962[1:-1]]
    rows = _rows([*corners, *(1e3 * kilometres[:-1])], np.geomspace(120e3, 700e3, 60))
    grid = _fine_grid(rows)
    temperature = np.where(
        grid < 90e3,
        _molecular_temperature(grid, _LEVELS_1962),
        np.interp(grid, 1e3 * kilometres, temperatures),
    )
    mass_ratio = np.interp(grid, 1e3 * kilometres, molar_masses / molar_masses[0])
    return _table(rows, grid, hydrostatic(grid, temperature, mass_ratio))


def _rows(corners: list[float], upper: np.ndarray) -> np.ndarray:
    """A table's altitudes: every 2 km to 120 km, the `upper` ones, and three at each corner."""
    rows = np.r_[-5e3, -2e3:120e3:2e3, upper.round()]
    apart = np.abs(rows[:, None] - corners).min(axis=1) > 500.0
    return np.union1d(rows[apart], np.add.outer(corners, (-100.0, 0.0, 100.0)))


def _fine_grid(rows: np.ndarray) -> Column:
    """The altitudes over which a standard is integrated. They include the rows."""
    return np.union1d(rows, np.arange(rows[0], rows[-1], _SPACING))


def _table(rows: np.ndarray, grid: Column, air: AirColumn) -> TabulatedAtmosphere:
    at_rows = np.searchsorted(grid, rows)
    return TabulatedAtmosphere(
        altitude=rows,
        density=air.density[at_rows],
        temperature=air.temperature[at_rows],
        pressure=air.pressure[at_rows],
        gamma=1.4,
    )


def _geometric(height: float) -> float:
    """h = z/(1 − z/R), for a geopotential height z."""
    return height / (1 - height / EARTH_RADIUS)


def _molecular_temperature(altitude: Column, levels: Sequence[tuple[int, float]]) -> Column:
    """T_M, linear between the levels in z = h/(1 + h/R)."""
    kilometres, temperatures = np.transpose(levels)
    return np.interp(altitude / (1 + altitude / EARTH_RADIUS), 1e3 * kilometres, temperatures)
