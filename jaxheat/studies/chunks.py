"""Cut a grid into equal boxes, and evaluate them on every device of this process.

A box takes the last dimensions whole, a slice of the one before, and one index of the others. So it
is a run of the flattened grid and a chunk of a Zarr array, and its indices need no division.
"""

import collections
import contextlib
import dataclasses
import functools
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from jaxheat.runtime.blocks import equal_rows
from jaxheat.runtime.devices import array_module, on_accelerator
from jaxheat.runtime.memory import program_bytes
from jaxheat.runtime.precision import float_type
from jaxheat.runtime.threads import core_pool, usable_cores

Kernel = Callable[[Any, list[Array]], Any]
"""`kernel(shared, indices)` gets a box's indices along each dimension. It returns a tree of arrays
with a row for each point of the box."""

Delivery = Callable[[int, Any], Any]
"""`deliver(number, rows)` gets what a kernel returned for a box, while that is on its device."""

Chunks = Iterator[tuple[int, Any]]

_MAPPED = 1024


@dataclasses.dataclass(frozen=True)
class Plan:
    """A grid of this `shape` in boxes of the shape `box`, which are numbered in C order."""

    shape: tuple[int, ...]
    box: tuple[int, ...]

    @staticmethod
    def of(shape: tuple[int, ...], most: int) -> "Plan":
        """With up to `most` points in a box, and as little overhang as that allows."""
        box: list[int] = []
        for size in reversed(shape):
            box.insert(0, -(-size // -(-size // max(most, 1))))
            most = most // size if box[0] == size else 1
        return Plan(shape, tuple(box))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // side) for size, side in zip(self.shape, self.box, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def place(self, number: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(number, self.counts)))

    def region(self, number: int) -> tuple[slice, ...]:
        """Without any overhang."""
        sides = zip(self.place(number), self.box, self.shape, strict=True)
        return tuple(slice(k * side, min((k + 1) * side, size)) for k, side, size in sides)

    def extent(self, number: int) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.region(number))

    def span(self, number: int) -> range:
        """A box's places in the flattened grid. They are the first of a kernel's rows."""
        corner = [part.start for part in self.region(number)]
        start = int(np.ravel_multi_index(corner, self.shape))
        return range(start, start + math.prod(self.extent(number)))

    def covering(self, span: range) -> range:
        """The numbers of the boxes that hold these places of the flattened grid."""
        ends = np.transpose(np.unravel_index([span[0], span[-1]], self.shape)) // self.box
        first, last = np.ravel_multi_index(tuple(ends.T), self.counts)
        return range(first, last + 1)

    def indices(self, corner: Any) -> list[Array]:
        """An overhang repeats the last index, so that every box has one shape."""
        xp = array_module(corner)
        sides = enumerate(zip(self.box, self.shape, strict=True))
        return [
            xp.minimum(corner[k] + xp.arange(side, dtype=np.uint32), np.uint32(size - 1))
            for k, (side, size) in sides
        ]

    def fetched(self, number: int, rows: Any) -> Any:
        """A kernel's rows on the host, in the shape of their region."""
        extent = self.extent(number)
        return jax.tree.map(
            lambda leaf: leaf[: math.prod(extent)].reshape(extent + leaf.shape[1:]),
            jax.device_get(rows),
        )


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _sharded(
    kernel: Kernel, plan: Plan, devices: tuple[Any, ...], shared: Any, corners: Array
) -> Any:
    def one(shared: Any, corners: Array) -> Any:
        return kernel(shared, plan.indices(corners[0]))

    if len(devices) == 1:
        return one(shared, corners)
    each, mesh = PartitionSpec("device"), Mesh(np.array(devices), ("device",))
    split = jax.shard_map(
        one, mesh=mesh, in_specs=(PartitionSpec(), each), out_specs=each, check_vma=False
    )
    return split(shared, corners)


def _corners(plan: Plan, numbers: Sequence[int], width: int) -> np.ndarray:
    """Those of a box for each of `width` devices. Any that are left over repeat the last box."""
    padded = [*numbers, *[numbers[-1]] * (width - len(numbers))]
    return np.array([[part.start for part in plan.region(n)] for n in padded], np.uint32)


def _arguments(kernel: Kernel, shared: Any, plan: Plan) -> tuple[Any, ...]:
    devices = tuple(jax.local_devices())
    return kernel, plan, devices, shared, _corners(plan, [0], len(devices))


def chunk_bytes(kernel: Kernel, shared: Any, plan: Plan) -> float:
    """The memory that `evaluate` takes on each device."""
    return program_bytes(_sharded, *_arguments(kernel, shared, plan))


def evaluate(
    kernel: Kernel, shared: Any, plan: Plan, numbers: Sequence[int], deliver: Delivery | None = None
) -> Chunks:
    """Each box's number and what is delivered of it, in order. The default is its NumPy values.

    The kernel is one program over all local devices, and is the key of the compilation cache.
    """
    if not numbers:
        return
    devices, deliver = jax.local_devices(), deliver or plan.fetched
    program = _sharded.trace(*_arguments(kernel, shared, plan)).lower().compile()
    if len(devices) == 1:
        shared = jax.device_put(shared)
    # A GPU has room for one run of the program. Only the delivery overlaps the next.
    in_turn = threading.Lock() if on_accelerator() else contextlib.nullcontext()

    def on(device: Any, rows: Array) -> Array:
        if len(devices) == 1:
            return rows
        return next(shard.data for shard in rows.addressable_shards if shard.device == device)

    def run(first: int) -> list[tuple[int, Any]]:
        group = numbers[first : first + len(devices)]
        with in_turn:
            found = jax.block_until_ready(program(shared, _corners(plan, group, len(devices))))
        return [
            (number, deliver(number, jax.tree.map(functools.partial(on, device), found)))
            for number, device in zip(group, devices, strict=False)
        ]

    workers = 2 if on_accelerator() else min(usable_cores(), 4)
    for group in _in_order(run, range(0, len(numbers), len(devices)), workers):
        yield from group


def evaluate_plainly(
    kernel: Kernel, shared: Any, plan: Plan, numbers: Sequence[int], deliver: Delivery | None = None
) -> Chunks:
    """`evaluate` for a kernel that calls jaxheat's routines, with NumPy's indices on a CPU.

    A CPU calls it as it is, on each device in turn, and so shares the programs of any other plain
    call. A GPU compiles it whole, so that its memory is known and nothing crosses to the host.
    """
    if on_accelerator():
        yield from evaluate(kernel, shared, plan, numbers, deliver)
        return
    devices, deliver = jax.local_devices(), deliver or plan.fetched

    def run(turn: int) -> tuple[int, Any]:
        number = numbers[turn]
        with jax.default_device(devices[turn % len(devices)] if len(devices) > 1 else None):
            rows = kernel(shared, plan.indices(_corners(plan, [number], 1)[0]))
            return number, deliver(number, rows)

    # The first turn compiles for the others, unless each device must compile for itself.
    alone = min(len(numbers), 1) if len(devices) == 1 else 0
    yield from map(run, range(alone))
    workers = max(min(usable_cores(), 4), len(devices))
    yield from _in_order(run, range(alone, len(numbers)), workers)


def _in_order(run: Callable[[int], Any], turns: range, workers: int) -> Iterator[Any]:
    """`map` in so many threads, with only a few results in memory at a time."""
    double = float_type() == np.float64

    def in_this_precision(turn: int) -> Any:
        # JAX keeps its settings by thread, when they come from a `with`.
        with jax.enable_x64(double):
            return run(turn)

    pool, pending = core_pool(workers), collections.deque[Future[Any]]()
    try:
        for turn in turns:
            pending.append(pool.submit(in_this_precision, turn))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def recut(
    compute: Callable[[Sequence[int]], Chunks], plan: Plan, wanted: Plan, numbers: Sequence[int]
) -> Chunks:
    """The values in these rising boxes of the `wanted` plan, from those that `compute` gives."""
    if wanted == plan:
        yield from compute(numbers)
        return
    covers = [plan.covering(wanted.span(number)) for number in numbers]
    computed = compute(sorted(set(itertools.chain(*covers))))
    box, values = -1, None

    def rows(cut: slice, leaf: np.ndarray) -> np.ndarray:
        return leaf.reshape(-1, *leaf.shape[len(plan.shape) :])[cut]

    for number, cover in zip(numbers, covers, strict=True):
        span, pieces = wanted.span(number), []
        for needed in cover:
            if needed != box:
                box, values = next(computed)
            start = plan.span(box).start
            cut = slice(max(span.start - start, 0), span.stop - start)
            pieces.append(jax.tree.map(functools.partial(rows, cut), values))
        whole = jax.tree.map(lambda *parts: np.concatenate(parts), *pieces)
        yield number, wanted.fetched(number, whole)


def map_points(function: Callable[[Any], Any], points: Any) -> Any:
    """`vmap`, on a CPU in blocks that stay in the cache."""
    count = len(jax.tree.leaves(points)[0])
    blocks = -(-count // _MAPPED)
    if blocks == 1 or on_accelerator():
        return jax.vmap(function)(points)
    places = equal_rows(count, blocks)
    found = jax.lax.map(jax.vmap(function), jax.tree.map(lambda rows: rows[places], points))
    return jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:])[:count], found)
