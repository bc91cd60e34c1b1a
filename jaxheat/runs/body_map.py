"""Heating over the body of a case, along its nominal flight."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxheat.cases import Case, inputs, model_names
from jaxheat.cases.body import section_arguments
from jaxheat.cases.settings import section
from jaxheat.heating import EntryHeating
from jaxheat.heating.body import body_heating
from jaxheat.heating.body_result import BodyHeating
from jaxheat.numerics.status import Status
from jaxheat.reports.body_tables import station_columns

_TIMES, _FAINTEST = 56, 0.005


class BodyMap(NamedTuple):
    """`heating` has a row for each `time`."""

    time: np.ndarray
    heating: BodyHeating

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {"time": self.time[:, None]} | station_columns(self.heating)

    @property
    def along(self) -> dict[str, np.ndarray]:
        """Over the flight, at each station. Those that ever fail are NaN."""
        heating, flux = self.heating, np.asarray(self.heating.heat_flux)
        return {
            "arc_length": np.fmax.reduce(np.asarray(heating.arc_length)),
            "axial_distance": np.fmax.reduce(np.asarray(heating.axial_distance)),
            "heat_load": np.asarray(np.trapezoid(flux, self.time, axis=0)),
            "peak_heat_flux": flux.max(axis=0),
            "peak_wall_shear": np.max(np.asarray(heating.wall_shear), axis=0),
            "peak_wall_temperature": np.max(np.asarray(heating.wall_temperature), axis=0),
        }

    @property
    def summary(self) -> dict[str, Any]:
        return {
            name: [x if np.isfinite(x) else None for x in values.tolist()]
            for name, values in self.along.items()
        }

    def notes(self, case: Case) -> Iterator[str]:
        status = np.asarray(self.heating.status)
        if count := np.count_nonzero(status & ~Status.OUT_OF_RANGE.value):
            yield (
                f"At {count} of {status.size} times the layer on the body separates or has no "
                "solution. The stations behind that have no heat load."
            )
        if count := np.count_nonzero(status & Status.OUT_OF_RANGE.value):
            yield (
                f"At {count} of {status.size} times the body is outside a stated range, as in thin "
                "air; the status column of body.csv shows where."
            )
        if section(case.settings, "surface"):
            yield "The heating over the body is for a wall that neither ablates nor is cooled."


def map_body(
    case: Case, nominal: EntryHeating, report: Callable[[str, int, int], None]
) -> BodyMap | None:
    """At stations of the flight that span its heat pulse. None if the case has no body."""
    settings, flight = case.settings, nominal.trajectory
    if not (given := section(settings, "body")):
        return None
    report("Body", 0, 1)
    flux = np.abs(np.asarray(nominal.stagnation.heat_flux))
    (hot,) = np.nonzero(flux >= _FAINTEST * flux.max())
    first, last = max(hot[0] - 1, 0), min(hot[-1] + 1, flux.size - 1)
    rows = np.unique(np.linspace(first, last, _TIMES).round().astype(int))
    heating = body_heating(
        case.planet.gas,
        **section_arguments(given, settings["vehicle.nose_radius"]),
        **{n: np.asarray(getattr(flight, n))[rows] for n in ("velocity", "density", "temperature")},
        wall_temperature=inputs.plain_wall(settings),
        transport=model_names.TRANSPORT[settings["gas.transport"]](),
    )
    report("Body", 1, 1)
    return BodyMap(np.asarray(flight.time)[rows], heating)
