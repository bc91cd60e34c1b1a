"""What a validation case reports, and the error measures that cases share."""

import csv
import dataclasses
import gc
import importlib
import math
from collections.abc import Callable, Iterable
from pathlib import Path

import jax
import numpy as np
from numpy.typing import ArrayLike

TOPICS = (
    "precision",
    "mass-transfer",
    "flight",
    "body",
    "calibration",
    "stagnation",
    "ablation",
    "gas",
    "convection",
)
"""Each is a module with the tuples `CASES` and `REFERENCE_CASES`. The longest come first."""

_SKIPPED = "skipped: needs --reference"

_LOOSEST_RECORD = 1.2
"""A known miss may be recorded at up to this many times its measured error."""


@dataclasses.dataclass(frozen=True)
class Check:
    """A measured error beside the allowed one.

    The size of the error is judged, whatever its sign. With `allowed=None` it is only shown. An
    error that is NaN or infinite is always a "MISS".

    `known_miss` is the measured error, rounded up, of a case that misses its target for a
    documented reason. It is a "MISS" if it gets any worse. It is "STALE" if it gets so much better
    that the record would hide a relapse.
    """

    name: str
    error: float
    allowed: float | None
    known_miss: float | None = None
    skipped: bool = False

    @property
    def texts(self) -> tuple[str, str]:
        """The error and the allowed one."""
        return (
            "" if self.skipped else f"{self.error:.2g}",
            "" if self.allowed is None else f"{self.allowed:.2g}",
        )

    @property
    def verdict(self) -> str:
        size = abs(self.error)
        if self.skipped:
            return _SKIPPED
        if not math.isfinite(size):
            return "MISS"
        if self.allowed is None:
            return "shown"
        if self.known_miss is None:
            return "ok" if size <= self.allowed else "MISS"
        if size <= self.allowed or _LOOSEST_RECORD * size < self.known_miss:
            return "STALE"
        return "known miss" if size <= self.known_miss else "MISS"

    @property
    def failed(self) -> bool:
        return self.verdict in ("MISS", "STALE")


Case = Callable[[], Iterable[Check]]
ReferenceCase = Callable[[Path], Iterable[Check]]
"""A case that reads other people's data from the reference folder it is given."""


def measure(topic: str, reference: Path | None) -> list[Check]:
    """All the checks of a topic, in float64."""
    jax.config.update("jax_enable_x64", True)
    gc.set_threshold(200_000, 50, 1000)  # tracing makes millions of objects that live on
    module = importlib.import_module(f"validation.{topic.replace('-', '_')}")
    checks = [check for case in module.CASES for check in _results_of(case)]
    for case in module.REFERENCE_CASES:
        skipped = Check(case.__name__.replace("_", " "), math.nan, None, skipped=True)
        checks += [skipped] if reference is None else _results_of(case, reference)
    return checks


def _results_of(case: Callable[..., Iterable[Check]], *arguments: Path) -> list[Check]:
    """A case that reports nothing fails."""
    return list(case(*arguments)) or [Check(f"{case.__name__} checked nothing", math.nan, 0)]


def worst(errors: ArrayLike) -> float:
    """The largest of |errors|. NaN, which passes no check, if any is NaN or there are none."""
    # NumPy must reduce them, since JAX's max and min can skip NaN in a large array on a CPU.
    sizes = np.abs(np.asarray(errors, dtype=float))
    return float(sizes.max()) if sizes.size else math.nan


def worst_relative(computed: ArrayLike, expected: ArrayLike) -> float:
    """The `worst` of computed/expected - 1."""
    return worst(np.asarray(computed) / np.asarray(expected) - 1)


def enough(name: str, kept: ArrayLike, least: int) -> Check:
    """Fails unless the mask `kept` leaves at least `least` points to be compared."""
    count = int(np.count_nonzero(kept))
    return Check(f"{name}: {count:,}; shortfall from {least:,}", max(least - count, 0), 0)


def interpolate(places: ArrayLike, stations: ArrayLike, values: ArrayLike) -> np.ndarray:
    """Linearly. NaN beyond the stations, and everywhere unless the stations rise.

    `np.interp` would hold the last value there, or return a number from unordered stations.
    """
    at, along = np.asarray(places, dtype=float), np.asarray(stations, dtype=float)
    if not np.all(np.diff(along) > 0):
        return np.full(at.shape, np.nan)
    return np.asarray(np.interp(at, along, np.asarray(values, float), left=np.nan, right=np.nan))


def read_columns(path: Path) -> dict[str, np.ndarray]:
    """The columns of a CSV file by header, as floats where they are numbers."""
    with path.open(newline="", encoding="utf-8") as file:
        lines = (line for line in file if not line.startswith("#"))
        header, *rows = csv.reader(lines, skipinitialspace=True)
    columns = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[name] = np.array(cells, dtype=float)
        except ValueError:
            columns[name] = np.array(cells)
    return columns
