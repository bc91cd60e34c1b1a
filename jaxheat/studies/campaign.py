"""Take a grid's chunks from a store or compute them, and deliver them as an xarray dataset."""

import collections
import dataclasses
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxheat.numerics.status import Status
from jaxheat.runtime.precision import by_precision
from jaxheat.studies import store as stores
from jaxheat.studies.chunks import Plan
from jaxheat.studies.processes import assembled, from_every_process, own_chunks
from jaxheat.studies.store import STATUS, Contents, Store
from jaxheat.studies.summaries import Tallies

if TYPE_CHECKING:
    import xarray

Chunks = Iterator[tuple[int, dict[str, np.ndarray]]]
Progress = Callable[[int, int], None]


@dataclasses.dataclass(frozen=True)
class Campaign:
    """`compute(plan, numbers)` gives the variables of those chunks, in order."""

    contents: Contents
    plan: Plan
    compute: Callable[[Plan, Sequence[int]], Chunks]

    def run(
        self, path: Path | None, tallies: Tallies | None, progress: Progress, *, overwrite: bool
    ) -> "xarray.Dataset":
        store = None if path is None else self._opened(path, overwrite)
        plan, counts = self.plan if store is None else store.plan, collections.Counter[int]()

        def counted(chunks: Chunks) -> Chunks:
            total = len(own_chunks(plan))
            progress(0, total)
            for done, (number, values) in enumerate(chunks, 1):
                counts.update(dict(enumerate(np.bincount(values[STATUS].ravel()).tolist())))
                yield number, values
                progress(done, total)

        wanted = () if tallies else (STATUS,)
        chunks = counted(
            self.compute(plan, own_chunks(plan)) if store is None else self._stored(store, wanted)
        )
        if store is None and tallies is None:
            return self._labelled(assembled(plan, chunks)).assign_attrs(_totals(counts))
        for number, values in chunks:
            if tallies is not None:
                corner = [part.start for part in plan.region(number)]
                tallies.add_chunk(int(np.ravel_multi_index(corner, plan.shape)), values)
        totals = _totals(counts)
        if store is not None and jax.process_index() == 0:
            store.tidy()
        if tallies is None:
            assert store is not None
            return store.dataset().assign_attrs(totals)
        first, *others = from_every_process(tallies)
        for other in others:
            first.add(other)
        return first.dataset(self.contents.sizes).assign_attrs(totals)

    def _opened(self, path: Path, overwrite: bool) -> Store:
        failure = None
        if jax.process_index() == 0:
            try:
                stores.create(path, self.contents, self.plan, overwrite=overwrite)
            except (OSError, ValueError) as error:
                failure = error
        if failure := from_every_process(failure)[0]:
            raise failure
        store = Store(path, self.contents)
        # A function has no identity that outlives a process, so it is known by its results.
        done = list(store.finished())
        probes = sorted({done[0], done[len(done) // 2], done[-1]}) if done else []
        same = all(_alike(values, store.read(n)) for n, values in self.compute(store.plan, probes))
        if not all(from_every_process(same)):
            raise Store.refusal(path, "by another function, or from other constants")
        return store

    def _stored(self, store: Store, wanted: tuple[str, ...]) -> Chunks:
        """In order, so that a resumed sweep adds up its chunks as an uninterrupted one does."""
        missing = [number for number in own_chunks(store.plan) if not store.has(number)]
        fresh, waiting = self.compute(store.plan, missing), set(missing)
        for number in own_chunks(store.plan):
            if number in waiting:
                _, values = next(fresh)
                store.write(number, values)
            else:
                values = store.read(number, *wanted)
            yield number, values

    def _labelled(self, values: dict[str, np.ndarray]) -> "xarray.Dataset":
        import xarray

        contents = self.contents
        coordinates = {
            name: axis.values_at(np.arange(len(axis))) for name, axis in contents.axes.items()
        }
        return xarray.Dataset(
            {name: (contents.dimensions(name), values[name]) for name in contents.variables},
            coordinates,
        )


def _alike(fresh: dict[str, np.ndarray], stored: dict[str, np.ndarray]) -> bool:
    """Another machine may round otherwise, which also moves the last step of a solver."""
    tolerance = by_precision(double=1e-7, single=1e-3)
    for name, old in stored.items():
        new, old = fresh[name].astype(float), old.astype(float)
        size = np.abs(old[np.isfinite(old)])
        floor = tolerance * np.median(size) if size.size else 0.0
        if not np.allclose(new, old, rtol=tolerance, atol=floor, equal_nan=True):
            return False
    return True


def _totals(counts: collections.Counter[int]) -> dict[str, int]:
    """Over all processes: the points, those that are fine, and those with each flag."""
    every = sum(from_every_process(counts), collections.Counter())
    flagged = {
        str(f.name).lower(): sum(n for status, n in every.items() if status & f.value)
        for f in Status
    }
    return {"points": every.total(), "ok": every[0], **flagged}


def progress_line() -> Progress:
    """Rewrites one line of a terminal once a sweep has run a second, or logs a line each minute."""
    started = shown = time.monotonic()
    terminal = sys.stderr.isatty() or "ipykernel" in sys.modules

    def show(done: int, total: int) -> None:
        nonlocal shown
        now, last = time.monotonic(), done == total and shown > started
        if done and jax.process_index() == 0 and (last or now - shown > (1 if terminal else 60)):
            shown, left = now, math.ceil((now - started) * (total - done) / done)
            line = f"sweep: {done:,} of {total:,} chunks, about {left:,} s left"
            print(
                f"{line:<70}",
                end="\r" if terminal and not last else "\n",
                file=sys.stderr,
                flush=True,
            )

    return show
