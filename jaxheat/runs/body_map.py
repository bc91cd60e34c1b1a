"""Heating over the body of a case, along its nominal flight."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jaxheat.cases import inputs, model_names
from jaxheat.cases.body import section_arguments
from jaxheat.cases.case import LoadedCase
from jaxheat.cases.settings import section
from jaxheat.files.json_file import as_json
from jaxheat.heating import BodyHeating, EntryHeating, body_heating
from jaxheat.numerics.status import Status
from jaxheat.reports.body_tables import station_columns
from jaxheat.reports.documents import BodySummary

_TIMES, _FAINTEST = 56, 0.005


class BodyMap(NamedTuple):
    """`heating` has a row for each `time`."""

    time: np.ndarray
    heating: BodyHeating

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {"time": self.time[:, None]} | station_columns(self.heating)

    @property
    def summary(self) -> BodySummary:
        heating, flux = self.heating, np.asarray(self.heating.heat_flux)
        return BodySummary(
            arc_length=as_json(np.fmax.reduce(np.asarray(heating.arc_length))),
            axial_distance=as_json(np.fmax.reduce(np.asarray(heating.axial_distance))),
            heat_load=as_json(np.trapezoid(flux, self.time, axis=0)),
            peak_heat_flux=as_json(flux.max(axis=0)),
            peak_wall_shear=as_json(np.max(np.asarray(heating.wall_shear), axis=0)),
            peak_wall_temperature=as_json(np.max(np.asarray(heating.wall_temperature), axis=0)),
        )

    def notes(self, case: LoadedCase) -> Iterator[str]:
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
    case: LoadedCase, nominal: EntryHeating, report: Callable[[str, int, int], None]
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
        velocity=np.asarray(flight.velocity)[rows],
        density=np.asarray(flight.density)[rows],
        temperature=np.asarray(flight.temperature)[rows],
        wall_temperature=inputs.plain_wall(settings),
        transport=model_names.TRANSPORT[settings["gas.transport"]](),
    )
    report("Body", 1, 1)
    return BodyMap(np.asarray(flight.time)[rows], heating)
