"""Statistics of a sweep's finite values, gathered a chunk at a time in float64."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxheat.numerics.ranges import FRACTION, Range

if TYPE_CHECKING:
    import xarray

_RELATIVE_ERROR = Range(1e-5, 0.1)
_STATISTICS = ("count", "mean", "variance", "standard_deviation", "min", "max")
_FRACTION_BITS, MAGNITUDE = 52, (1 << 63) - 1


class Summary:
    """What a sweep keeps of each output, in place of its values.

    That is always the count, mean, sample variance, standard deviation and extremes.

    Args:
        quantiles: Fractions such as 0.95. Each is the least value with that share at or below it.
        relative_error: The most that a quantile is off, as a fraction of itself, from 1e-5 to 0.1.
        histograms: The rising edges of bins, by output. A bin holds its lower edge.
    """

    def __init__(
        self,
        *,
        quantiles: Sequence[float] = (),
        relative_error: float = 1e-4,
        histograms: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.quantiles, self.relative_error = (
            np.atleast_1d(np.asarray(quantiles, float)),
            relative_error,
        )
        if self.quantiles.ndim > 1 or not np.all(FRACTION.contains(self.quantiles)):
            raise ValueError(f"quantiles must be fractions from 0 to 1, got {quantiles!r}")
        if not _RELATIVE_ERROR.contains(relative_error):
            raise ValueError(f"relative_error must be {_RELATIVE_ERROR}, got {relative_error}")
        self.histograms = {
            name: np.asarray(edges, float) for name, edges in (histograms or {}).items()
        }
        for name, edges in self.histograms.items():
            if edges.ndim != 1 or edges.size < 2 or not np.all(np.diff(edges) > 0):
                raise ValueError(
                    f"the histogram of {name!r} needs at least two edges, strictly rising"
                )


class Extreme(NamedTuple):
    """A value and its place in the flattened grid, which is −1 until a value has been seen."""

    value: float
    place: int


_NO_LOWEST, _NO_HIGHEST = Extreme(math.inf, -1), Extreme(-math.inf, -1)


@dataclasses.dataclass
class Tally:
    """The running statistics of one number. `squares` is the sum of squares about the mean.

    For quantiles, values are counted by their leading bits. Those bins are as wide in proportion
    everywhere, and the counts do not depend on how the values were cut into chunks.
    """

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    lowest: Extreme = _NO_LOWEST
    highest: Extreme = _NO_HIGHEST
    histogram: np.ndarray | int = 0
    bins: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0, np.int64))
    counts: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0, np.int64))

    @staticmethod
    def of(values: np.ndarray, start: int, summary: Summary, edges: np.ndarray | None) -> "Tally":
        finite = np.isfinite(values)
        places = None if finite.all() else np.flatnonzero(finite)
        values = np.ascontiguousarray(values if places is None else values[places], float)
        if not values.size:
            return Tally()
        ends = (int(values.argmin()), int(values.argmax()))
        low, high = (
            Extreme(float(values[i]), start + (i if places is None else int(places[i])))
            for i in ends
        )
        mean = float(values.mean())
        tally = Tally(values.size, mean, float(np.square(values - mean).sum()), low, high)
        if edges is not None:
            tally.histogram = np.bincount(
                np.searchsorted(edges, values, "right"), minlength=edges.size + 1
            )
        if summary.quantiles.size:
            bits = values.view(np.int64)
            ordered = bits if low.value > 0 else np.where(bits < 0, bits ^ MAGNITUDE, bits)
            tally.bins, tally.counts = np.unique(
                ordered >> dropped_bits(summary), return_counts=True
            )
        return tally

    def add(self, other: "Tally") -> None:
        """Chan, Golub and LeVeque's (1979) update. Of equal extremes, the first is kept."""
        if not other.count:
            return
        total, gap = self.count + other.count, other.mean - self.mean
        self.squares += other.squares + gap * gap * (self.count * other.count / total)
        self.count, self.mean = total, self.mean + gap * (other.count / total)
        self.lowest = min(self.lowest, other.lowest)
        self.highest = min(self.highest, other.highest, key=lambda end: (-end.value, end.place))
        self.histogram = self.histogram + other.histogram
        if other.bins.size:
            places = np.searchsorted(self.bins, other.bins)
            new = np.append(self.bins, MAGNITUDE)[places] != other.bins
            self.counts[places[~new]] += other.counts[~new]
            if new.any():
                self.bins = np.insert(self.bins, places[new], other.bins[new])
                self.counts = np.insert(self.counts, places[new], other.counts[new])

    def statistics(self) -> list[float]:
        variance = self.squares / (self.count - 1) if self.count > 1 else math.nan
        found = [self.mean, variance, math.sqrt(variance), self.lowest.value, self.highest.value]
        return [self.count, *(found if self.count else [math.nan] * len(found))]

    def quantiles(self, summary: Summary) -> np.ndarray:
        if not self.count:
            return np.full(summary.quantiles.size, np.nan)
        ranks, dropped = (
            np.maximum(np.ceil(summary.quantiles * self.count), 1),
            dropped_bits(summary),
        )
        bins = self.bins[np.searchsorted(np.cumsum(self.counts), ranks)]
        middle = (bins << dropped) + (1 << dropped - 1)
        values = np.where(middle < 0, middle ^ MAGNITUDE, middle).view(float)
        return np.clip(
            np.where((bins == 0) | (bins == -1), 0.0, values), self.lowest.value, self.highest.value
        )


def dropped_bits(summary: Summary) -> int:
    """How many of the last bits of a float64 do not count towards its quantile bin."""
    return _FRACTION_BITS - math.ceil(-math.log2(2 * summary.relative_error))


ByOutput = dict[str, list[Tally]]


class Tallies:
    """A `Tally` for each number of each output. `shapes` are those of the outputs at one point."""

    def __init__(self, summary: Summary, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.summary, self.shapes = summary, dict(shapes)
        self.by_name = {name: [Tally() for _ in range(math.prod(s))] for name, s in shapes.items()}

    def of_chunk(self, start: int, values: Mapping[str, np.ndarray]) -> ByOutput:
        """Those of a chunk alone, which begins at this place in the flattened grid."""
        return {
            name: [
                Tally.of(column, start, self.summary, self.summary.histograms.get(name))
                for column in values[name].reshape(-1, len(tallies)).T
            ]
            for name, tallies in self.by_name.items()
        }

    def add(self, other: ByOutput) -> None:
        for name, tallies in self.by_name.items():
            for tally, part in zip(tallies, other[name], strict=True):
                tally.add(part)

    def dataset(self, grid: Mapping[str, int]) -> "xarray.Dataset":
        """For a sweep over dimensions of these names and sizes."""
        import xarray

        coordinates: dict[str, Any] = {
            "statistic": list(_STATISTICS),
            "extreme": ["min", "max"],
            "dimension": list(grid),
        }
        variables: dict[str, Any] = {}

        def indices(place: int) -> Any:
            return np.unravel_index(place, [*grid.values()]) if place >= 0 else [-1] * len(grid)

        for name, tallies in self.by_name.items():
            parts: dict[str, tuple[list[str], Any]] = {
                "": (["statistic"], [t.statistics() for t in tallies]),
                "_index": (
                    ["extreme", "dimension"],
                    [[indices(t.lowest.place), indices(t.highest.place)] for t in tallies],
                ),
            }
            if self.summary.quantiles.size:
                coordinates["quantile"] = self.summary.quantiles
                parts["_quantile"] = ["quantile"], [t.quantiles(self.summary) for t in tallies]
            if (edges := self.summary.histograms.get(name)) is not None:
                coordinates[f"{name}_bin"] = np.append(-np.inf, edges)
                parts["_histogram"] = (
                    [f"{name}_bin"],
                    [t.histogram + np.zeros(edges.size + 1, int) for t in tallies],
                )
            for suffix, (dimensions, rows) in parts.items():
                values = np.reshape(rows, self.shapes[name] + np.shape(rows)[1:])
                variables[name + suffix] = (
                    [*own_dimensions(name, self.shapes[name]), *dimensions],
                    values,
                )
        stated = (
            {"quantile_relative_error": self.summary.relative_error}
            if self.summary.quantiles.size
            else {}
        )
        return xarray.Dataset(variables, coordinates, stated)


def own_dimensions(name: str, shape: Sequence[int]) -> list[str]:
    """The names of the axes that an output has at each point."""
    return [f"{name}_axis_{k}" for k in range(len(shape))]
