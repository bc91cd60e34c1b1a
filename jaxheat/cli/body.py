"""Compute pressure, heat flux and shear along a body in one stream, with plots."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from jaxheat.cases import model_names
from jaxheat.cases.body import BODY_KEYS, METHODS, SHAPES, body_arguments, read_edge
from jaxheat.cases.keys import KEYS
from jaxheat.cases.model_names import RADIATIVE_EQUILIBRIUM
from jaxheat.cases.values import Kind, Number, Origin
from jaxheat.cli.options import (
    GAS_HELP,
    add_column_option,
    add_gas_options,
    as_key,
    column_mapping,
    listing,
    read_gas,
)
from jaxheat.cli.terminal import note, print_notes, print_table
from jaxheat.files import units
from jaxheat.files.errors import InputError, located
from jaxheat.files.output_folder import check_folder, staged
from jaxheat.flight import Planet
from jaxheat.gas import Gas
from jaxheat.heating import Injection, RadiativeEquilibrium
from jaxheat.heating.body import Adiabatic, body_heating
from jaxheat.heating.body_result import BodyHeating
from jaxheat.numerics.ranges import POSITIVE
from jaxheat.numerics.status import failed
from jaxheat.reports import markup
from jaxheat.reports.body_tables import body_notes, station_columns, write_stations
from jaxheat.version import __version__

FILES = ("body.csv", "body.html")

_ADIABATIC = "adiabatic"
_KINDS: dict[str, Kind] = {name: kind for name, (kind, _) in BODY_KEYS.items() if name != "columns"}
_KINDS |= {
    "nose_radius": Number(units.LENGTH, POSITIVE),
    "velocity": Number(units.SPEED, POSITIVE),
    "density": Number(units.DENSITY, POSITIVE),
    "temperature": Number(units.TEMPERATURE, POSITIVE),
    "altitude": Number(units.LENGTH),
    "planet": KEYS["planet"].kind,
    "wall_temperature": Number(units.TEMPERATURE, POSITIVE, (RADIATIVE_EQUILIBRIUM, _ADIABATIC)),
    "emissivity": KEYS["vehicle.emissivity"].kind,
    "coolant": KEYS["surface.coolant"].kind,
    "rate": KEYS["surface.rate"].kind,
}
_OPTIONS = {
    "the body": {
        "nose_radius": "of a sphere, cylinder, sphere-cone or conic",
        "half_angle": "with its unit, as '10 deg'",
        "length": "along the axis",
        "bluntness": "B of the conic r^2 = 2Rz - Bz^2",
        "contour": "a table of axial_distance and radius",
    },
    "the stream": {
        "velocity": "required",
        "density": "default the atmosphere's",
        "temperature": "default the atmosphere's",
        "altitude": "in the planet's atmosphere",
        "planet": "gives the gas and the atmosphere, default earth",
        "gas": GAS_HELP,
        "edge": "a table of your own pressure or edge_velocity against arc_length",
    },
    "the wall": {
        "wall_temperature": f"a value, {_ADIABATIC} or {RADIATIVE_EQUILIBRIUM} (default)",
        "emissivity": "of a radiating wall, default 0.85",
        "roughness": "the height of the equivalent sand grains",
        "coolant": "a gas blown through the wall",
        "rate": "at which it is blown, in kg/(m^2 s)",
    },
    "the layer": {
        "transition": "the arc length at which it starts; by default the layer stays laminar",
        "transition_reynolds": "or the momentum-thickness Reynolds number at which it starts",
        "transition_reynolds_per_mach": "or that over the Mach number at the edge",
        "method": listing(METHODS),
        "stations": "default 100",
    },
}
_SHOWN = {
    "arc_length": "s [m]",
    "axial_distance": "x [m]",
    "pressure": "p [Pa]",
    "heat_flux": "q [W/m^2]",
    "wall_shear": "tau [Pa]",
    "wall_temperature": "T_w [K]",
    "momentum_reynolds": "Re_theta",
    "edge_mach": "Ma_e",
}


def _option(name: str) -> str:
    return "SHAPE" if name == "shape" else f"--{name.replace('_', '-')}"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shape", metavar="SHAPE", help=", ".join(SHAPES))
    parser.add_argument("--out", metavar="DIR", help="default results/SHAPE")
    parser.add_argument("--force", action="store_true", help="replace earlier results in DIR")
    parser.add_argument("--csv", action="store_true", help="print every station and write no files")
    for title, texts in _OPTIONS.items():
        group = parser.add_argument_group(title)
        for name, text in texts.items():
            group.add_argument(
                _option(name), metavar="FILE" if "table" in text else "VALUE", help=text
            )
    add_column_option(parser)
    add_gas_options(parser)


def execute(options: argparse.Namespace) -> int:
    given = {name: default for name, (_, default) in BODY_KEYS.items() if default is not None}
    for name, kind in _KINDS.items():
        if (text := getattr(options, name)) is not None:
            with located(_option(name)):
                given[name] = kind.read(text, Origin())
    chosen = column_mapping(options)
    of_contour = {name: chosen.pop(name) for name in ("axial_distance", "radius") if name in chosen}
    if (chosen and not options.edge) or (of_contour and "contour" not in given):
        raise InputError("--column: names no column of a --contour or --edge that is given")
    arguments = body_arguments(given | {"columns": of_contour}, _option)
    arguments |= _stream(options, given) | _wall(options, given)
    folder = Path(options.out or Path("results", given["shape"]))
    if options.csv and options.out:
        raise InputError("--csv writes no files; leave out --out")
    if not options.csv:
        inputs = {os.path.realpath(path) for path in (options.edge, options.contour) if path}
        if inputs & {os.path.realpath(folder / name) for name in FILES}:
            raise InputError(f"{folder}: the results would replace an input; choose another --out")
        check_folder(folder, FILES, overwrite=options.force)

    heating = body_heating(
        **arguments,
        edge=read_edge(options.edge, chosen) if options.edge else None,
        transport=model_names.TRANSPORT[as_key(options, "gas.transport")](),
        profiles=given["method"] == "marching" and not options.csv,
    )
    if failed(heating.station_status[0]):
        note(f"there is no solution; {_likely_cause(options, arguments)}")
        return 1
    columns, notes = station_columns(heating), list(body_notes(heating))
    if options.csv:
        write_stations(sys.stdout, columns)
        for remark in notes:
            note(remark)
    else:
        _report(folder, options, heating, columns, notes)
    return int(failed(heating.status) and not np.isfinite(heating.separation))


def _likely_cause(options: argparse.Namespace, arguments: dict[str, Any]) -> str:
    if options.edge:
        return "check that the --edge flow moves at every station, and that its units are right"
    if arguments["body"].sharp:
        return "a sharp body needs a stream fast enough to keep its shock attached, or an --edge"
    return "check the values and their units"


def _stream(options: argparse.Namespace, given: dict[str, Any]) -> dict[str, Any]:
    planet: Any = Planet(given.get("planet", "earth"))
    stream = {name: given.get(name) for name in ("velocity", "density", "temperature")}
    if "altitude" in given:
        ambient = planet.atmosphere(given["altitude"])
        if ambient.status:
            note(f"--altitude: outside the atmosphere's range, {planet.atmosphere.valid_range} m")
        stream |= {
            name: given.get(name, getattr(ambient, name)) for name in ("density", "temperature")
        }
    for name, value in stream.items():
        if value is None:
            raise InputError(f"give --{name}{'' if name == 'velocity' else ', or an --altitude'}")
    return stream | {"gas": read_gas(options, options.gas or planet.name)}


def _wall(options: argparse.Namespace, given: dict[str, Any]) -> dict[str, Any]:
    wall = given.get("wall_temperature", RADIATIVE_EQUILIBRIUM)
    if wall == RADIATIVE_EQUILIBRIUM:
        wall = RadiativeEquilibrium(**{name: given[name] for name in {"emissivity"} & set(given)})
    elif "emissivity" in given:
        raise InputError("--emissivity: applies only to a wall in radiative equilibrium")
    if ("coolant" in given) != ("rate" in given):
        raise InputError("--coolant and --rate: give both or neither")
    with located("--coolant"):
        injection = Injection(Gas(given["coolant"]), given["rate"]) if "rate" in given else None
    return {"wall_temperature": Adiabatic() if wall == _ADIABATIC else wall, "injection": injection}


def _report(
    folder: Path,
    options: argparse.Namespace,
    heating: BodyHeating,
    columns: dict[str, np.ndarray],
    notes: list[str],
) -> None:
    from jaxheat.reports.body_plots import body_sections

    flux = columns["heat_flux"]
    hottest = int(np.nanargmax(np.abs(flux)))
    picks = np.linspace(0, np.count_nonzero(np.isfinite(flux)) - 1, 11).round().astype(int)
    rows = [[f"{columns[name][k]:.4g}" for name in _SHOWN] for k in np.union1d(picks, [hottest])]
    place = columns["arc_length"][hottest]
    lead = f"The greatest flux is {flux[hottest]:,.0f} W/m², at s = {place:.3f} m."
    typed = [(_option(n), getattr(options, n)) for texts in _OPTIONS.values() for n in texts]
    sections = {"Flags": markup.flags(notes), **body_sections(heating, columns)}
    sections["Stations"] = markup.table(list(_SHOWN.values()), rows)
    sections["Options"] = markup.table(
        ("Option", "Value"), (row for row in typed if row[1]), "case"
    )
    footer = f"jaxheat {__version__}. Every station is in body.csv."
    page = markup.page(f"Heating along a {options.shape}", lead, sections, footer)
    with staged(folder, FILES, overwrite=options.force) as scratch:
        with (scratch / "body.csv").open("w", encoding="utf-8", newline="") as file:
            write_stations(file, columns)
        (scratch / "body.html").write_text(page, encoding="utf-8")
    print_table([list(_SHOWN.values()), *rows], text_columns=0)
    print_notes(notes)
    print(f"Report: {folder / 'body.html'}")
