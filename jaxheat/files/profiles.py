"""Atmospheres and trajectories from users' tables."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxheat.files.errors import InputError, located, quoted
from jaxheat.files.tables import ColumnMap, Table, TableFile, read_table
from jaxheat.files.tables.columns import (
    ALTITUDE,
    DENSITY,
    PRESSURE,
    TEMPERATURE,
    TIME,
    VELOCITY,
    split_heading,
)
from jaxheat.files.tables.reader import missing_column
from jaxheat.files.text import FilePath
from jaxheat.flight import Atmosphere, TabulatedAtmosphere, Trajectory, Vehicle
from jaxheat.numerics.ranges import POSITIVE
from jaxheat.runtime.precision import is_traced

MAX_TRAJECTORY_ROWS = 100_000
MAX_PROFILE_VALUES = 5_000_000

ProfileColumns = Mapping[str, str | int | Sequence[str | int]]

_DENSITY = dataclasses.replace(DENSITY, allowed=POSITIVE)
_VELOCITY = dataclasses.replace(VELOCITY, doubtful_below=100.0)


class AtmosphereProfile(NamedTuple):
    """One density column of a `table` and the columns that go with it, by rising altitude."""

    table: Table
    altitude: np.ndarray
    density: np.ndarray
    temperature: np.ndarray | None
    pressure: np.ndarray | None


class TrajectoryTable(NamedTuple):
    """The columns of a trajectory table, in order of time."""

    time: np.ndarray
    altitude: np.ndarray
    velocity: np.ndarray
    density: np.ndarray | None = None
    temperature: np.ndarray | None = None

    def flight(self, atmosphere: Atmosphere | None, vehicle: Vehicle | None) -> Trajectory:
        return Trajectory.from_table(**self._asdict(), atmosphere=atmosphere, vehicle=vehicle)


def read_atmosphere(
    path: FilePath | Sequence[FilePath],
    *,
    columns: ProfileColumns | None = None,
    temperature_from: Atmosphere | None = None,
) -> TabulatedAtmosphere:
    """An atmosphere from a table of altitude, density, temperature and, optionally, pressure.

    Args:
        path: A file, or a list of them for a set of profiles. A set has a leading axis, and covers
            the altitudes that all its profiles do.
        columns: Headings or positions (from 1) for columns that are not recognised, each with an
            optional unit, as in `{"altitude": "1 [km]", "density": "rho_avg"}`. A list for
            "density", in which * matches any text, makes a set of profiles from one file.
            "sheet" chooses among the sheets of a workbook.
        temperature_from: The atmosphere that gives the temperature if the table has none.
    """
    several = not isinstance(path, str | os.PathLike)
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    table = as_atmosphere(read_profiles(paths, columns), temperature_from)
    if several or isinstance((columns or {}).get("density"), list | tuple):
        return table
    return select_profiles(table, 0)


def read_profiles(
    paths: Sequence[FilePath], columns: ProfileColumns | None
) -> list[AtmosphereProfile]:
    """Every density column of every file, in rising order of altitude."""
    if not paths:
        raise InputError("no profiles; name at least one file")
    profiles, size = [], 0
    for path in paths:
        chosen: dict[str, Any] = dict(columns or {})
        file = TableFile(path)
        densities = {"density": _DENSITY}
        if isinstance(chosen.get("density"), list | tuple):
            listed = _expanded(file, chosen.pop("density"), chosen)
            names = [f"density {index + 1}" for index in range(len(listed))]
            chosen |= dict(zip(names, listed, strict=True))
            densities = {name: dataclasses.replace(_DENSITY, name=name) for name in names}
        wanted = (ALTITUDE, *densities.values())
        table = read_table(file, wanted, (TEMPERATURE, PRESSURE), columns=chosen)
        values = table.sorted_by("altitude")
        _limit_values(size := size + len(densities) * values["altitude"].size, path)
        # A pressure cannot agree with more than one of the densities.
        pressure = values.get("pressure") if len(densities) == 1 else None
        # The cells are no longer needed, and a large set of them would fill the memory.
        table = dataclasses.replace(table, layout=dataclasses.replace(table.layout, rows=[]))
        profiles += [
            AtmosphereProfile(
                table, values["altitude"], values[name], values.get("temperature"), pressure
            )
            for name in densities
        ]
    return profiles


def _expanded(file: TableFile, listed: Sequence[str | int], others: ColumnMap) -> list[str | int]:
    """The density columns, with a pattern such as "rho_* [g/cm^3]" replaced by its positions."""
    found: list[str | int] = []
    for choice in listed:
        pattern, unit = split_heading(str(choice))
        if "*" not in pattern:
            found.append(choice)
            continue
        headings = read_table(
            file, (ALTITUDE,), (TEMPERATURE, PRESSURE), columns=others
        ).layout.headings
        places = [
            n
            for n, heading in enumerate(headings, 1)
            if fnmatchcase(split_heading(heading)[0], pattern)
        ]
        if not places:
            raise InputError(
                f"{file.path}: no heading matches {quoted(pattern)}; check its spelling"
            )
        found += [f"{place} [{unit}]" for place in places]
    if not found:
        raise InputError(f"{file.path}: the list of density columns is empty; name at least one")
    return found


def as_atmosphere(
    profiles: list[AtmosphereProfile], temperature_from: Atmosphere | None
) -> TabulatedAtmosphere:
    """The profiles as a set on one column of altitudes."""
    grid = _common_altitudes(profiles)
    resampled = [_on_grid(profile, grid, temperature_from) for profile in profiles]
    names = ["density", "temperature"]
    if all(profile.pressure is not None for profile in profiles):
        names.append("pressure")
    stacks = {name: np.stack([getattr(profile, name) for profile in resampled]) for name in names}
    return TabulatedAtmosphere(altitude=grid, **stacks)


def _on_grid(
    profile: AtmosphereProfile, grid: np.ndarray, temperature_from: Atmosphere | None
) -> AtmosphereProfile:
    """The profile at these altitudes, with a temperature whether or not its table has one."""
    table, temperature = profile.table, profile.temperature
    if temperature is None:
        if temperature_from is None:
            message = missing_column(TEMPERATURE, table.layout.headings)
            raise InputError(f"{table.path}: {message}, or give temperature_from")
        temperature = np.asarray(temperature_from(profile.altitude).temperature)
    if np.array_equal(profile.altitude, grid):
        return profile._replace(temperature=temperature)
    ambient = TabulatedAtmosphere(
        altitude=profile.altitude,
        density=profile.density,
        temperature=temperature,
        pressure=profile.pressure,
    )(grid)
    return AtmosphereProfile(
        table,
        altitude=grid,
        density=np.asarray(ambient.density),
        temperature=np.asarray(ambient.temperature),
        pressure=np.asarray(ambient.pressure),
    )


def select_profiles(
    table: TabulatedAtmosphere, index: int | np.ndarray | None
) -> TabulatedAtmosphere:
    """Some of a set of profiles, or with no `index` their geometric mean."""

    def select(column: np.ndarray) -> Any:
        if is_traced(index):
            return jnp.asarray(column)[index]
        return np.exp(np.log(column).mean(axis=0)) if index is None else column[index]

    columns = {name: getattr(table, name) for name in ("density", "temperature", "pressure")}
    selected = {name: select(column) for name, column in columns.items() if column is not None}
    return TabulatedAtmosphere(altitude=table.altitude, **selected)


def _common_altitudes(profiles: list[AtmosphereProfile]) -> np.ndarray:
    starts_last = max(profiles, key=lambda profile: profile.altitude[0])
    ends_first = min(profiles, key=lambda profile: profile.altitude[-1])
    low, high = starts_last.altitude[0], ends_first.altitude[-1]
    if low >= high:
        raise InputError(
            f"{starts_last.table.path}: starts at {low:g} m, and {ends_first.table.path} ends at "
            f"{high:g} m; the profiles of a set must overlap"
        )
    # The finest profile lends its rows. The union of them all could be thousands of times longer.
    inner = (a[(a > low) & (a < high)] for a in (profile.altitude for profile in profiles))
    grid = np.concatenate([[low], max(inner, key=len), [high]])
    _limit_values(grid.size * len(profiles), profiles[-1].table.path)
    return grid


def _limit_values(count: int, path: FilePath) -> None:
    if count > MAX_PROFILE_VALUES:
        raise InputError(
            f"{path}: the profiles have more than the limit of {MAX_PROFILE_VALUES:,} rows "
            "between them; use fewer, or thin them"
        )


def read_trajectory(
    path: FilePath,
    *,
    atmosphere: Atmosphere | None = None,
    vehicle: Vehicle | None = None,
    columns: ColumnMap | None = None,
) -> Trajectory:
    """A flight from a table of time, altitude, velocity and, optionally, density and temperature.

    `atmosphere` gives the density and temperature that the table lacks, and `vehicle` the
    deceleration, as in `Trajectory.from_table`. `columns` is as in `read_atmosphere`.
    """
    stations = read_stations(path, columns)
    with located(path):
        return stations.flight(atmosphere, vehicle)


def read_stations(path: FilePath, columns: ColumnMap | None) -> TrajectoryTable:
    table = read_table(path, (TIME, ALTITUDE, _VELOCITY), (DENSITY, TEMPERATURE), columns=columns)
    if len(table.layout.rows) > MAX_TRAJECTORY_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_TRAJECTORY_ROWS:,} rows; thin it")
    return TrajectoryTable(**table.sorted_by("time"))
