"""The table reader on other people's atmosphere files, exactly as they saved them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxheat as jh
from validation.checks import Check, read_columns, worst, worst_relative
from validation.profiles import PROFILES

_EARTH = ("earth-gram-avg.dat", 1.0, (1, 2, 3))
# It has four densities and no temperature, so it is the one file that needs a column mapping.
_MARS_SET = "mars_lat00N_density_lo_avg_hi.csv"


def atmosphere_files(reference: Path) -> Iterator[Check]:
    """Each is compared with what NumPy reads when it is told the columns and their units."""
    folder, known = reference / "atmospheres", (_EARTH, *PROFILES.values())
    for name, metres, columns in known:
        rows = np.loadtxt(folder / name, usecols=(0, *columns))
        altitude, *expected = rows[np.argsort(rows[:, 0])].T
        found = jh.read_atmosphere(folder / name)
        state = np.array([found.temperature, found.pressure, found.density])
        height = worst(found.altitude / metres - altitude) / altitude.max()
        error = worst([worst_relative(state, expected), height])
        yield Check(f"Reading {name}, unedited", error, 1e-12)

    table = read_columns(folder / _MARS_SET)
    found = jh.read_atmosphere(
        folder / _MARS_SET,
        columns={"density": ["rho_*"]},
        temperature_from=jh.Planet("mars").atmosphere,
    )
    densities = [column for name, column in table.items() if name.startswith("rho_")]
    error = worst_relative(found.density, densities)
    yield Check(f"Reading {_MARS_SET}, with a mapping", error, 1e-12)
    untried = {path.name for path in folder.iterdir()} - {_MARS_SET, *(row[0] for row in known)}
    yield Check("Atmosphere files that were not tried", len(untried), 0)


REFERENCE_CASES = (atmosphere_files,)
