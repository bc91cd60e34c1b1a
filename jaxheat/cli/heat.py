"""Add the stagnation-point heat flux to a table of flight conditions."""

import argparse
import dataclasses
import io
import sys
from typing import Any

import numpy as np

from jaxheat.cases import model_names
from jaxheat.cli.options import (
    GAS_HELP,
    add_column_option,
    add_gas_options,
    as_key,
    column_mapping,
    listing,
    read_gas,
)
from jaxheat.cli.terminal import note, progress_bar
from jaxheat.files import read_atmosphere
from jaxheat.files.errors import InputError, choose, located
from jaxheat.files.tables import Table, columns, read_table, write_csv
from jaxheat.files.tables.reader import missing_column
from jaxheat.flight import Planet
from jaxheat.gas import Gas
from jaxheat.heating import RadiativeEquilibrium, radiation_model, stagnation_heating
from jaxheat.numerics.status import Status, failed, has
from jaxheat.runs.results import STAGNATION_COLUMNS, heading

_CHUNK = 16_384
_AMBIENT = (columns.DENSITY, columns.TEMPERATURE)
# Conditions may well lie within a few kilometres of the ground, which no whole entry does.
_ALTITUDE = dataclasses.replace(columns.ALTITUDE, doubtful_below=999.0)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "table",
        metavar="TABLE",
        help="velocity, with density and temperature or with altitude; - for standard input",
    )
    add("--gas", help=f"{GAS_HELP}; default the planet's")
    add("--nose-radius", metavar="LENGTH", help="needed unless the table has that column")
    add(
        "--wall-temperature",
        metavar="VALUE",
        help=f"likewise; or {model_names.RADIATIVE_EQUILIBRIUM}",
    )
    add("--method", help=listing(model_names.METHODS))
    add("--geometry", default="sphere", help="sphere (default) or cylinder")
    add("--emissivity", metavar="VALUE", help="of a wall in radiative equilibrium; default 0.85")
    add("--rarefaction", metavar="MODEL", default="none", help="none (default) or free-molecule")
    add("--accommodation", metavar="VALUE", help="of the free-molecule limit; default 1")
    radiation = ("none", "auto", *(name for name in model_names.RADIATION if name != "none"))
    add("--radiation", metavar="MODEL", default="none", help=listing(radiation))
    add("--planet", help="whose atmosphere goes with altitudes; default that of a named gas")
    add("--atmosphere", metavar="FILE", help="a table in place of the planet's atmosphere")
    add_column_option(parser)
    add("--details", action="store_true", help="add the stagnation state and the status")
    add_gas_options(parser)


def execute(options: argparse.Namespace) -> int:
    named = (options.gas or "earth").strip().lower().replace("air", "earth")
    name = as_key(options, "planet") or (named if named in model_names.PLANETS else None)
    gas = read_gas(options, options.gas or name or "air")
    planet = Planet(name, gas=gas) if name else None
    arguments = _models(options, gas, planet)
    table = _read(options)
    rows, status = _conditions(table, options, planet)
    if isinstance(wall := rows["wall_temperature"], str):
        emissivity = as_key(options, "vehicle.emissivity")
        arguments["wall_temperature"] = RadiativeEquilibrium(emissivity=emissivity)
        del rows["wall_temperature"]
    elif options.emissivity is not None:
        raise InputError(
            f"--emissivity: needs --wall-temperature {model_names.RADIATIVE_EQUILIBRIUM}"
        )

    results = _solve(gas, rows, arguments)
    results["status"] = status = status | results["status"]
    shown = {"heat_flux", "radiative_flux", "wall_temperature" if isinstance(wall, str) else ""}
    added = {name: v for name, v in results.items() if options.details or name in shown}
    if options.details:
        looked_up = {c.name: rows[c.name] for c in _AMBIENT if c.name not in table.values}
        added = looked_up | {k: v for k, v in added.items() if k not in table.values}
    new = {heading(name): values for name, values in added.items()}
    # A table that has been through here before keeps its old results, under another heading.
    old = [(f"input_{name}" if name in new else name, cells) for name, cells in table.as_written()]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    write_csv(sys.stdout, [*old, *new.items()])

    beyond = has(status | results.get("radiative_status", 0), Status.OUT_OF_RANGE)
    _note_rows(table, beyond, "are outside the stated range of a model")
    return int(_note_rows(table, failed(status), "have no solution, and their flux is nan"))


def _models(options: argparse.Namespace, gas: Gas, planet: Planet | None) -> dict[str, Any]:
    rarefaction = as_key(options, "heating.rarefaction")
    if options.accommodation is not None and rarefaction == "none":
        raise InputError("--accommodation: needs --rarefaction free-molecule")
    if (name := as_key(options, "heating.radiation")) != "auto":
        radiation = model_names.RADIATION[name]()
    elif (radiation := planet and radiation_model(planet)) is None:
        note("no radiation model applies to this gas, so there is no radiative flux")
    with located("--geometry"):
        geometry = choose(options.geometry, ("sphere", "cylinder"), "geometry")
    method = as_key(options, "heating.method")
    return {
        "method": model_names.make_method(method, as_key(options, "gas.transport")),
        "geometry": geometry,
        "rarefaction": model_names.RAREFACTION[rarefaction](
            accommodation=as_key(options, "heating.accommodation")
        ),
        "radiation": radiation,
    }


def _read(options: argparse.Namespace) -> Table:
    by_row = (columns.NOSE_RADIUS, columns.WALL_TEMPERATURE)
    optional = (*_AMBIENT, *(c for c in by_row if getattr(options, c.name) is None))
    return read_table(
        options.table,
        (columns.VELOCITY,),
        optional,
        columns=column_mapping(options),
        fallback=(_ALTITUDE, _AMBIENT),
    )


def _conditions(
    table: Table, options: argparse.Namespace, planet: Planet | None
) -> tuple[dict[str, Any], Any]:
    """What varies by row, or could, and the status of the atmosphere there."""
    rows: dict[str, Any] = dict(table.values)
    for key in ("vehicle.nose_radius", "heating.wall_temperature"):
        name = key.partition(".")[2]
        if getattr(options, name) is not None:
            rows[name] = as_key(options, key)
        elif name not in rows:
            raise InputError(f"give --{name.replace('_', '-')}, or a {name} column in {table.path}")
    altitude = rows.pop("altitude", None)
    if not (missing := [column for column in _AMBIENT if column.name not in rows]):
        if options.atmosphere:
            raise InputError(f"--atmosphere: {table.path} has its own density and temperature")
        return rows, 0
    if altitude is None:
        message = missing_column(missing[0], table.layout.headings)
        raise InputError(f"{table.path}: {message}, or give an altitude")
    atmosphere = planet.atmosphere if planet else None
    if options.atmosphere:
        atmosphere = read_atmosphere(options.atmosphere, temperature_from=atmosphere)
    if atmosphere is None:
        raise InputError(f"{table.path}: altitudes in this gas need a --planet or an --atmosphere")
    ambient = atmosphere(altitude)
    rows |= {column.name: np.asarray(getattr(ambient, column.name)) for column in missing}
    return rows, np.asarray(ambient.status)


def _solve(gas: Gas, rows: dict[str, Any], arguments: dict[str, Any]) -> dict[str, np.ndarray]:
    count, parts = rows["velocity"].size, []
    with progress_bar() as progress, located("--method"):
        for start in range(0, count, _CHUNK):
            progress("Rows", start, count)
            chunk = {n: np.broadcast_to(v, count)[start : start + _CHUNK] for n, v in rows.items()}
            given: dict[str, Any] = {**chunk, **arguments}
            parts.append(stagnation_heating(gas, **given))
    return {
        name: np.concatenate([getattr(part, own) for part in parts])
        for name, (own, _) in STAGNATION_COLUMNS.items()
        if getattr(parts[0], own) is not None
    }


def _note_rows(table: Table, which: Any, text: str) -> bool:
    (rows,) = np.nonzero(np.asarray(which))
    if rows.size:
        first, count = table.layout.lines[rows[0]], len(table.layout.lines)
        note(f"{rows.size:,} of {count:,} rows {text}; the first is line {first}")
    return rows.size > 0
