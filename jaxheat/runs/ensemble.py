"""Run the members of a case a chunk at a time, keeping their figures and percentile bands."""

import collections
import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxheat.cases import dispersions, inputs
from jaxheat.cases.case import LoadedCase
from jaxheat.heating import trajectory_heating
from jaxheat.reports.quantities import PERCENTILES, figures
from jaxheat.runtime.programs import briefly
from jaxheat.studies.chunks import Plan, evaluate, points_per_chunk

BAND_MEMBERS = 5000
BANDED = ("heat_flux", "wall_temperature", "altitude", "mass_loss_rate", "injection_rate")

Columns = collections.OrderedDict[str, np.ndarray]
"""JAX would sort the keys of a plain dict."""

_FEW = 4096
_CHUNK, _USUAL_STATIONS, _BYTES_PER_STATION = 1000, 96, 20_000
# A user's trajectory can have a thousand times the usual stations.
_CHUNK_STATIONS = 1 << 17
_BAND_STATIONS = 1 << 22


@dataclasses.dataclass(frozen=True)
class Ensemble:
    """`members` has a value for each member. `bands` has percentiles by the nominal's stations."""

    members: dict[str, np.ndarray]
    bands: dict[str, dict[str, np.ndarray]]
    band_members: int


class _EnsembleJob(NamedTuple):
    """`times` are those of the nominal flight, and the first `band_members` make the bands."""

    case: LoadedCase
    times: np.ndarray
    band_members: int


class _MemberResults(NamedTuple):
    """The figures of some members, and their curves if the bands need them."""

    figures: Columns
    curves: Columns


def chunk_members(case: LoadedCase) -> int:
    """How many flights of this case to take at once."""
    stations = _USUAL_STATIONS if case.stations is None else len(case.stations.time)
    if jax.default_backend() != "cpu":
        return points_per_chunk(_BYTES_PER_STATION * stations, 1 << 30)
    return min(_CHUNK, max(1, _CHUNK_STATIONS // stations))


def run_ensemble(case: LoadedCase, times: np.ndarray, advance: Callable[[int], None]) -> Ensemble:
    """`times` are those of the nominal flight. `advance` is told how many members are done."""
    count = case.settings["ensemble.members"]
    plan = Plan((count,), (min(count, chunk_members(case)),))
    band_members = min(count, BAND_MEMBERS, _BAND_STATIONS // times.size)
    columns, curves = collections.defaultdict(list), collections.defaultdict(list)
    job = _EnsembleJob(case, times, band_members)
    for number, chunk in evaluate(_members, job, plan, range(len(plan)), compiled=False):
        (region,) = plan.region(number)
        for name, column in chunk.figures.items():
            columns[name].append(column)
        for name, rows in chunk.curves.items():
            curves[name].append(rows[: band_members - region.start])
        advance(region.stop)

    return Ensemble(
        {name: np.concatenate(parts) for name, parts in columns.items()},
        {name: _bands(np.concatenate(parts)) for name, parts in curves.items()},
        band_members,
    )


def _members(job: _EnsembleJob, indices: list[Any]) -> _MemberResults:
    (case, times, band_members), members = job, indices[0].astype(int)
    changes = dispersions.samples(case.settings, members)
    planet = inputs.member_planet(case, changes, members)
    # The nominal flight has compiled the solvers. What is left is worth little to a small ensemble.
    with briefly(case.settings["ensemble.members"] <= _FEW):
        flight = inputs.trajectory(case, planet, changes)
        heating = trajectory_heating(planet.gas, flight, **inputs.heating_arguments(case, changes))

    values = {"member": members, **figures(heating), **changes}
    if case.profiles is not None:
        values["profile"] = members % len(case.profiles.density)
    columns = collections.OrderedDict(
        (name, np.broadcast_to(v, members.size)) for name, v in values.items()
    )
    curves: Columns = collections.OrderedDict()
    for name in BANDED if members[0] < band_members else ():
        if (
            curve := getattr(flight if name == "altitude" else heating.stagnation, name)
        ) is not None:
            curves[name] = _resampled(times, flight.time, curve, members.size)
            curves[name][~np.isfinite(columns["heat_load"])] = np.nan
    return _MemberResults(columns, curves)


def _resampled(times: np.ndarray, own_times: object, values: object, size: int) -> np.ndarray:
    """Each member's curve at `times`, and NaN once its flight is over."""
    pairs = (np.broadcast_to(np.asarray(a), (size, times.size)) for a in (own_times, values))
    return np.array([np.interp(times, t, v, right=np.nan) for t, v in zip(*pairs, strict=True)])


def _bands(curves: np.ndarray) -> dict[str, np.ndarray]:
    """Percentiles among the members still in flight, for as long as half of them are."""
    flying = np.isfinite(curves).sum(axis=0)
    enough = (flying > 0) & (2 * flying >= flying[0])
    bands = np.full((len(PERCENTILES), curves.shape[1]), np.nan)
    if enough.any():
        bands[:, enough] = np.nanpercentile(curves[:, enough], list(PERCENTILES.values()), axis=0)
    return dict(zip(PERCENTILES, bands, strict=True))
