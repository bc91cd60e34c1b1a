"""The report of one body in one stream: body.csv and body.html."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jaxheat.files.output_folder import staged
from jaxheat.files.tables.writer import save_csv
from jaxheat.heating import BodyHeating
from jaxheat.reports import markup
from jaxheat.reports.body_tables import body_notes, station_columns, station_table
from jaxheat.version import __version__

FILES = ("body.csv", "body.html")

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


def _hottest(columns: Mapping[str, np.ndarray]) -> int:
    return int(np.nanargmax(np.abs(columns["heat_flux"])))


def station_rows(columns: Mapping[str, np.ndarray]) -> list[list[str]]:
    """A header, and rows for eleven evenly chosen stations and for the hottest."""
    solved = np.count_nonzero(np.isfinite(columns["heat_flux"]))
    chosen = np.union1d(np.linspace(0, solved - 1, 11).round().astype(int), [_hottest(columns)])
    return [list(_SHOWN.values()), *([f"{columns[n][k]:.4g}" for n in _SHOWN] for k in chosen)]


def write_report(
    folder: Path, heating: BodyHeating, shape: str, options: Mapping[str, str], *, overwrite: bool
) -> None:
    """Both of `FILES`, or neither. `options` are those that the user gave, as they were typed."""
    from jaxheat.reports.body_plots import body_sections

    columns = station_columns(heating)
    flux, place = (columns[name][_hottest(columns)] for name in ("heat_flux", "arc_length"))
    headings, *rows = station_rows(columns)
    sections = {
        "Flags": markup.flags(list(body_notes(heating))),
        **body_sections(heating, columns),
        "Stations": markup.table(headings, rows),
        "Options": markup.table(("Option", "Value"), options.items(), "case"),
    }
    page = markup.page(
        f"Heating along a {shape}",
        f"The greatest flux is {flux:,.0f} W/m², at s = {place:.3f} m.",
        sections,
        f"jaxheat {__version__}. Every station is in body.csv.",
    )
    with staged(folder, FILES, overwrite=overwrite) as scratch:
        save_csv(scratch / "body.csv", station_table(columns))
        (scratch / "body.html").write_text(page, encoding="utf-8")
