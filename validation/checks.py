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


@dataclasses.dataclass(frozen=True)
class Check:
    """A measured error beside the allowed one.

    With `allowed=None` the error is only shown. `known_miss` is the measured error of a case
    that misses its target for a documented reason; it fails if it gets any worse.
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
        if self.allowed is None:
            return _SKIPPED if self.skipped else "shown"
        if self.error <= self.allowed:
            return "ok"
        if self.known_miss is not None and self.error <= self.known_miss:
            return "known miss"
        return "MISS"


Case = Callable[[], Iterable[Check]]
ReferenceCase = Callable[[Path], Iterable[Check]]
"""A case that reads other people's data from the reference folder it is given."""


def measure(topic: str, reference: Path | None) -> list[Check]:
    """All the checks of a topic, in float64."""
    jax.config.update("jax_enable_x64", True)
    gc.set_threshold(200_000, 50, 1000)  # tracing makes millions of objects that live on
    module = importlib.import_module(f"validation.{topic.replace('-', '_')}")
    checks = [check for case in module.CASES for check in case()]
    for case in module.REFERENCE_CASES:
        skipped = Check(case.__name__.replace("_", " "), math.nan, None, skipped=True)
        checks += [skipped] if reference is None else case(reference)
    return checks


def worst_relative(computed: ArrayLike, expected: ArrayLike) -> float:
    """The largest of |computed/expected - 1|. NaN, which passes no check, if any is NaN."""
    return float(np.max(np.abs(np.asarray(computed) / np.asarray(expected) - 1)))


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
