"""Run the members of a case a chunk at a time, keeping their figures and percentile bands."""

import collections
import dataclasses
from collections.abc import Callable

import numpy as np

from jaxheat.files.case import Case, dispersions, inputs
from jaxheat.files.quantities import PERCENTILES, figures
from jaxheat.heating import trajectory_heating

BAND_MEMBERS = 5000
BANDED = ("heat_flux", "wall_temperature", "altitude", "mass_loss_rate", "injection_rate")

_CHUNK = 256
# A user's trajectory can have a thousand times the usual stations.
_CHUNK_STATIONS = 1 << 17
_BAND_STATIONS = 1 << 22


@dataclasses.dataclass(frozen=True)
class Ensemble:
    """`members` has a value for each member. `bands` has percentiles by the nominal's stations."""

    members: dict[str, np.ndarray]
    bands: dict[str, dict[str, np.ndarray]]
    band_members: int


def run_ensemble(case: Case, times: np.ndarray, advance: Callable[[int], None]) -> Ensemble:
    """`times` are those of the nominal flight. `advance` is told how many members are done."""
    count = case.settings["ensemble.members"]
    size = min(count, _CHUNK, max(1, _CHUNK_STATIONS // times.size))
    band_members = min(count, BAND_MEMBERS, _BAND_STATIONS // times.size)
    columns, curves = collections.defaultdict(list), collections.defaultdict(list)
    for start in range(0, count, size):
        # Repeating the last member fills the last chunk, so that nothing is compiled again.
        members = np.minimum(np.arange(start, start + size), count - 1)
        changes = dispersions.samples(case.settings, members)
        planet = inputs.member_planet(case, changes, members)
        flight = inputs.trajectory(case, planet, changes)
        heating = trajectory_heating(planet.gas, flight, **inputs.heating_arguments(case, changes))

        values = {"member": members, **figures(heating), **changes}
        if case._profiles is not None:
            values["profile"] = members % len(case._profiles.density)
        for name, column in values.items():
            columns[name].append(np.broadcast_to(column, size)[: count - start])
        if start < band_members:
            for name in BANDED:
                curve = getattr(flight if name == "altitude" else heating.stagnation, name)
                if curve is None:
                    continue
                rows = _resampled(times, flight.time, curve, size)
                rows[~np.isfinite(np.broadcast_to(values["heat_load"], size))] = np.nan
                curves[name].append(rows[: band_members - start])
        advance(min(start + size, count))

    return Ensemble(
        {name: np.concatenate(parts) for name, parts in columns.items()},
        {name: _bands(np.concatenate(parts)) for name, parts in curves.items()},
        band_members,
    )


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
