"""`CaseResult`, and the files that it writes."""

import dataclasses
import functools
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxheat.cases import Case, dispersions
from jaxheat.cases.settings import nested
from jaxheat.files.errors import InputError
from jaxheat.files.output_folder import check_folder, staged
from jaxheat.files.tables import write_csv
from jaxheat.files.text import FilePath
from jaxheat.heating import EntryHeating
from jaxheat.numerics.status import Status
from jaxheat.reports import render
from jaxheat.reports.body_tables import write_stations
from jaxheat.reports.quantities import QUANTITIES, figures, statistics
from jaxheat.runs import notes
from jaxheat.runs.body_map import BodyMap
from jaxheat.runs.ensemble import Ensemble
from jaxheat.runs.sensitivities import MAX_STATIONS
from jaxheat.version import __version__

FORMAT = 1
FILES = ("history.csv", "members.csv", "report.html", "summary.json")

_FLIGHT_COLUMNS = {
    "time": "s",
    "altitude": "m",
    "velocity": "m/s",
    "flight_path_angle": "rad",
    "latitude": "rad",
    "longitude": "rad",
    "density": "kg/m^3",
    "temperature": "K",
    "mach": "",
    "deceleration": "m/s^2",
}
# Named so that the table reader cannot take them for the free stream's.
STAGNATION_COLUMNS = {
    "heat_flux": ("heat_flux", "W/m^2"),
    "radiative_flux": ("radiative_flux", "W/m^2"),
    "wall_temperature": ("wall_temperature", "K"),
    "mass_loss_rate": ("mass_loss_rate", "kg/(m^2 s)"),
    "recession_rate": ("recession_rate", "m/s"),
    "injection_rate": ("injection_rate", "kg/(m^2 s)"),
    "stagnation_pressure": ("pressure", "Pa"),
    "edge_temperature": ("edge_temperature", "K"),
    "status": ("status", ""),
    "radiative_status": ("radiative_status", ""),
}


@dataclasses.dataclass(frozen=True, repr=False)
class CaseResult:
    """What `run_case` found, in SI.

    Attributes:
        nominal: The result of `trajectory_heating` for the undispersed case.
        methods: The same by name for each method compared, starting with the case's own.
    """

    case: Case
    nominal: EntryHeating
    methods: Mapping[str, EntryHeating]
    _ensemble: Ensemble | None
    _sensitivity: dict[str, Any] | None
    _body: BodyMap | None = None

    @property
    def body(self) -> dict[str, np.ndarray] | None:
        """The columns of body.csv by name, with a row for each time. None without a [body]."""
        return self._body and self._body.columns

    @property
    def members(self) -> dict[str, np.ndarray]:
        """The columns of members.csv by name. They are empty without an ensemble."""
        if self._ensemble is None:
            return {name: np.array([]) for name in ("member", *figures(self.nominal))}
        return dict(self._ensemble.members)

    @functools.cached_property
    def history(self) -> dict[str, np.ndarray]:
        """The columns of history.csv by name."""
        flight, point = self.nominal.trajectory, self.nominal.stagnation
        columns = {name: getattr(flight, name) for name in _FLIGHT_COLUMNS}
        columns |= {name: getattr(point, own) for name, (own, _) in STAGNATION_COLUMNS.items()}
        for name, bands in self._ensemble.bands.items() if self._ensemble else ():
            columns |= {f"{name}_{percentile}": band for percentile, band in bands.items()}
        return {name: np.asarray(column) for name, column in columns.items() if column is not None}

    @functools.cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        case, members = self.case, self.members
        remarks, ensemble = list(notes.nominal_notes(case, self.nominal)), None
        remarks += self._body.notes(case) if self._body else ()
        if self._sensitivity is None:
            remarks.append(f"A trajectory of over {MAX_STATIONS:,} rows gets no sensitivities.")
        if self._ensemble is not None:
            bad = (members["status"] & (Status.NOT_CONVERGED | Status.INVALID_INPUT).value) != 0
            ensemble = {
                "members": bad.size,
                "failed": int(bad.sum()),
                "skipped_out": int(members["skipped_out"].sum()),
            } | {
                name: statistics(members[name][~bad]) if name in members else None
                for name in QUANTITIES
            }
            remarks += notes.ensemble_notes(
                case.settings, self.nominal, self._ensemble, int(bad.sum())
            )
        return {
            "format": FORMAT,
            "version": __version__,
            "precision": self.history["heat_flux"].dtype.name,
            "case": nested(case.settings),
            "input_sha256": dict(case._checksums),
            "nominal": _plain(self.nominal),
            "ensemble": ensemble,
            "methods": {name: _plain(result) for name, result in self.methods.items()},
            "sensitivity": self._sensitivity,
            "body": self._body and self._body.summary,
            "notes": remarks,
        }

    def write(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Write the tables, report.html and summary.json, all of them or none."""
        check_destination(self.case, Path(folder), overwrite=overwrite)
        fluxes = {name: np.asarray(r.stagnation.heat_flux) for name, r in self.methods.items()}
        page = render(self.summary, self.history, self.members, fluxes, self.body)
        with staged(Path(folder), _files(self.case), overwrite=overwrite) as scratch:
            if self.body:
                with (scratch / "body.csv").open("w", encoding="utf-8", newline="") as file:
                    write_stations(file, self.body)
            for name, table in (("history.csv", self.history), ("members.csv", self.members)):
                with (scratch / name).open("w", encoding="utf-8", newline="") as file:
                    write_csv(file, ((heading(key), column) for key, column in table.items()))
            (scratch / "report.html").write_text(page, encoding="utf-8")
            text = json.dumps(self.summary, indent=2, allow_nan=False)
            (scratch / "summary.json").write_text(text + "\n", encoding="utf-8")

    def __repr__(self) -> str:
        flux, count = float(self.nominal.peak_heat_flux), self.members["member"].size
        return f"CaseResult({self.case.source!r}, peak_heat_flux={flux:.6g}, members={count})"


def _files(case: Case) -> tuple[str, ...]:
    return ("body.csv", *FILES) if "body.shape" in case.settings else FILES


def check_destination(case: Case, folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder that cannot take the results, or where they would replace an input."""
    for name in _files(case):
        if os.path.realpath(folder / name) in (*case._checksums, case.settings.get("body.contour")):
            raise InputError(f"{folder / name}: is an input of this case; choose another --out")
    check_folder(folder, _files(case), overwrite=overwrite)


def _plain(heating: EntryHeating) -> dict[str, Any]:
    """The figures of one flight as JSON has them, with null for what is missing or failed."""
    values = {name: value.item() for name, value in figures(heating).items()}
    return dict.fromkeys(QUANTITIES) | {
        n: v if math.isfinite(v) else None for n, v in values.items()
    }


def heading(name: str) -> str:
    """The name of a result column with its SI unit."""
    if "." in name:
        unit = dispersions.number_kind(name).dimension.si
    else:
        known = _FLIGHT_COLUMNS | {key: unit for key, (_, unit) in STAGNATION_COLUMNS.items()}
        known |= {key: quantity.si for key, quantity in QUANTITIES.items()}
        unit = known.get(name) or known.get(name.rpartition("_p")[0], "")
    return f"{name} [{unit}]" if unit else name
