"""Reduce a chunk on the GPU that computed it, so that only its summary crosses to the host.

The sums are in float64 whatever the working precision, as they are on the host.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Integer

from jaxheat.studies.summaries import MAGNITUDE, Extreme, Summary, Tally, dropped_bits

_BYTES_PER_VALUE, _FEWEST_BINS = 48, 1024


class _Moments(NamedTuple):
    """Over the finite values of each column. `places` are the rows of the `extremes`."""

    finite: Integer[Array, " columns"]
    mean: Float[Array, " columns"]
    squares: Float[Array, " columns"]
    extremes: Float[Array, "columns 2"]
    places: Integer[Array, "columns 2"]
    histogram: Integer[Array, "columns bins"] | None


class _SortedBins(NamedTuple):
    """The quantile bin of each value, and how many different ones have come by then."""

    bins: Integer[Array, "columns rows"]
    seen: Integer[Array, "columns rows"]


def reduction_bytes(shapes: Mapping[str, tuple[int, ...]]) -> int:
    """The device memory for each point. Outputs of these shapes are reduced one after another."""
    return _BYTES_PER_VALUE * max(map(math.prod, shapes.values()))


def tallies_on_device(
    rows: Array, points: int, start: int, summary: Summary, edges: np.ndarray | None
) -> list[Tally]:
    """`Tally.of` each column of the first `points` of the rows."""
    with jax.enable_x64(True):
        found = jax.device_get(_moments(rows, points, edges))
        if summary.quantiles.size:
            ordered, different = _sorted_bins(rows, points, dropped_bits(summary))
            # Rounded up, so that few sizes are ever compiled.
            most = max(_FEWEST_BINS, 1 << int(jax.device_get(different)).bit_length())
            bins, ends = jax.device_get(_runs(ordered, min(most, len(rows))))

    def tally(k: int) -> Tally:
        if not (count := int(found.finite[k])):
            return Tally()
        pairs = zip(found.extremes[k].tolist(), found.places[k].tolist(), strict=True)
        lowest, highest = (Extreme(value, start + place) for value, place in pairs)
        one = Tally(count, float(found.mean[k]), float(found.squares[k]), lowest, highest)
        if found.histogram is not None:
            one.histogram = found.histogram[k].astype(np.int64)
        if summary.quantiles.size:
            counts = np.diff(np.minimum(ends[k], count), prepend=0).astype(np.int64)
            one.bins, one.counts = bins[k][counts > 0], counts[counts > 0]
        return one

    return [tally(k) for k in range(len(found.finite))]


def _columns(rows: Array, points: int) -> tuple[Array, Array]:
    """The values, and which of them count."""
    values = rows.reshape(len(rows), -1).T.astype(np.float64)
    return values, jnp.isfinite(values) & (jnp.arange(len(rows)) < points)


@jax.jit
def _moments(rows: Array, points: int, edges: Array | None) -> _Moments:
    values, good = _columns(rows, points)
    count = jnp.sum(good, axis=1)
    mean = jnp.sum(values, axis=1, where=good) / jnp.maximum(count, 1).astype(np.float64)
    squares = jnp.sum((values - mean[:, None]) ** 2, axis=1, where=good)
    lowest = jnp.argmin(jnp.where(good, values, np.inf), axis=1)
    highest = jnp.argmax(jnp.where(good, values, -np.inf), axis=1)
    places, histogram = jnp.stack([lowest, highest], axis=1), None
    if edges is not None:
        bins = jnp.searchsorted(edges, values, "right", method="scan_unrolled")
        count_bins = functools.partial(jnp.bincount, length=len(edges) + 1)
        histogram = jax.vmap(count_bins)(bins, good.astype(np.int32))
    extremes = jnp.take_along_axis(values, places, axis=1)
    return _Moments(count, mean, squares, extremes, places, histogram)


@jax.jit
def _sorted_bins(rows: Array, points: int, dropped: int) -> tuple[_SortedBins, Array]:
    """Also the most bins that a column has. Values that do not count come last."""
    values, good = _columns(rows, points)
    bits = jax.lax.bitcast_convert_type(values, np.int64)
    ordered = jnp.where(bits < 0, bits ^ MAGNITUDE, bits)
    bins = jnp.sort(jnp.where(good, ordered >> dropped, MAGNITUDE), axis=1, stable=False)
    is_new = jnp.pad(bins[:, 1:] != bins[:, :-1], ((0, 0), (1, 0)), constant_values=True)
    seen = jnp.cumsum(is_new, axis=1, dtype=np.int32)
    return _SortedBins(bins, seen), jnp.max(seen[:, -1])


@functools.partial(jax.jit, static_argnums=1)
def _runs(ordered: _SortedBins, most: int) -> tuple[Array, Array]:
    """The first so many different bins of each column, and how many values are in or below each."""
    numbers = jnp.arange(1, most + 1, dtype=np.int32)
    ends = jax.vmap(lambda seen: jnp.searchsorted(seen, numbers, "right"))(ordered.seen)
    return jnp.take_along_axis(ordered.bins, ends - 1, axis=1), ends
