"""How the nominal flight responds to each number of its case, and to the density by altitude.

The changed flights run as one batch, through the programs that the nominal flight has compiled. The
derivative of the whole chain would take longer to compile than all the rest of a run.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxheat.cases import dispersions, inputs
from jaxheat.cases.case import LoadedCase
from jaxheat.cases.inputs import DensityBump
from jaxheat.cases.keys import number_kind
from jaxheat.files.json_file import as_json
from jaxheat.flight import Trajectory
from jaxheat.flight.perturbed import bump
from jaxheat.heating import EntryHeating, trajectory_heating
from jaxheat.reports.documents import Changes, SensitivitySummary
from jaxheat.reports.quantities import QUANTITIES, figures
from jaxheat.runtime.precision import as_float, by_precision
from jaxheat.runtime.programs import briefly

MAX_STATIONS = 2000
DENSITY = "atmosphere.density"

_LAYERS = 24
# A percentage of these means nothing, since their zero is arbitrary.
_ORIGINLESS = ("entry.latitude", "entry.longitude", "entry.heading")


class _FlightPair(NamedTuple):
    """Two flights. They have the `values` of a key, or bumps of those heights in ln ρ."""

    key: str
    values: tuple[float, float]
    centre: float = 0.0
    width: float = inputs.EVERYWHERE


def nominal_flight(case: LoadedCase) -> Trajectory:
    return _flights(case, {}, DensityBump())


def sensitivities(case: LoadedCase, nominal: EntryHeating) -> SensitivitySummary | None:
    """The `sensitivity` of summary.json. None for a table with too many stations to repeat."""
    if nominal.trajectory.time.size > MAX_STATIONS:
        return None
    numbers = dispersions.nominal_numbers(case.settings)
    numbers = {key: value for key, value in numbers.items() if not key.startswith("atmosphere.")}
    one_percent = [_FlightPair(DENSITY, (math.log(0.99), math.log(1.01)))] + [
        _FlightPair(key, _within(key, value, 0.99 * value, 1.01 * value))
        for key, value in numbers.items()
        if value and key not in _ORIGINLESS
    ]
    one_sigma = []
    for key, spread in dispersions.distributions(case.settings).items():
        if key in numbers:
            ends = spread.transform(as_float(numbers[key]), as_float([-1.0, 1.0]))
            one_sigma.append(_FlightPair(key, _within(key, numbers[key], *ends.tolist())))
    altitudes, step = _altitudes(nominal), by_precision(double=2e-3, single=2e-2)
    width = max(float(altitudes[1] - altitudes[0]), 1.0)
    layers = [_FlightPair(DENSITY, (-step, step), centre, width) for centre in altitudes.tolist()]

    with briefly():
        changes = _relative_changes(case, nominal, numbers, [*one_percent, *one_sigma, *layers])

    def by_key(pairs: list[_FlightPair], first: int) -> Changes:
        return {
            name: {pair.key: as_json(row) for pair, row in zip(pairs, rows[first:], strict=False)}
            for name, rows in changes.items()
        }

    per_metre = {
        n: np.diff(rows[-len(layers) :])[:, 0] / (2 * step * width) for n, rows in changes.items()
    }
    return SensitivitySummary(
        one_percent=by_key(one_percent, 0),
        one_sigma=by_key(one_sigma, len(one_percent)),
        density=as_json({"altitude": altitudes} | per_metre),
    )


def _within(key: str, nominal: float, low: float, high: float) -> tuple[float, float]:
    """The two values, with the nominal one in place of any that the key does not allow."""
    allowed = number_kind(key).allowed
    return low if allowed.contains(low) else nominal, high if allowed.contains(high) else nominal


def _altitudes(nominal: EntryHeating) -> np.ndarray:
    """Evenly spaced, from the top of the flight down to where its heating is over."""
    altitude, flux = np.asarray(nominal.trajectory.altitude), np.abs(nominal.stagnation.heat_flux)
    return np.linspace(
        altitude[flux >= 0.002 * flux.max()].min(), altitude.max(), _LAYERS + 1, dtype=float
    )


def _flights(
    case: LoadedCase, changes: Mapping[str, Any], change_in_density: DensityBump
) -> Trajectory:
    if (table := case.stations) is not None and table.density is not None:
        # A table with its own density never asks the atmosphere, so the bump goes into the table.
        height, centre, width = (as_float(number)[..., None] for number in change_in_density)
        density = table.density * np.exp(height * np.asarray(bump(table.altitude, centre, width)))
        case = dataclasses.replace(case, stations=table._replace(density=density))
    return inputs.trajectory(case, inputs.bumped_planet(case, change_in_density), changes)


def _relative_changes(
    case: LoadedCase, nominal: EntryHeating, numbers: Mapping[str, float], pairs: list[_FlightPair]
) -> dict[str, np.ndarray]:
    """For each quantity that is not zero, its fractional change by pair and by flight."""

    def column(key: str, usual: float) -> np.ndarray:
        return np.ravel([pair.values if pair.key == key else (usual, usual) for pair in pairs])

    changes = {
        pair.key: column(pair.key, numbers[pair.key]) for pair in pairs if pair.key != DENSITY
    }
    centre, width = np.repeat([(pair.centre, pair.width) for pair in pairs], 2, axis=0).T
    flights = _flights(case, changes, DensityBump(column(DENSITY, 0.0), centre, width))
    heating = trajectory_heating(
        case.planet.gas, flights, **inputs.heating_arguments(case, changes)
    )
    found, usual = figures(heating), figures(nominal)
    return {
        name: np.broadcast_to(found[name] / usual[name] - 1, width.shape).reshape(-1, 2)
        for name in QUANTITIES
        if usual.get(name)
    }
