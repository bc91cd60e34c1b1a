"""Cut a grid into equal boxes, and evaluate them on every device of this process.

A box takes the last dimensions whole, a slice of the one before, and one index of the others. So it
is a run of the flattened grid and a chunk of a Zarr array, and its indices need no division.
"""

import collections
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from jaxheat.runtime.blocks import equal_rows
from jaxheat.runtime.precision import float_type
from jaxheat.runtime.threads import core_pool, usable_cores

Kernel = Callable[[Any, list[Array]], Any]
"""`kernel(shared, indices)` gets a box's indices along each dimension. It returns a tree of arrays
with a row for each point of the box."""

_CPU_BYTES, _CPU_POINTS, _ACCELERATOR_POINTS = 1 << 26, 1 << 16, 1 << 22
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

    def indices(self, corner: Any, xp: Any = jnp) -> list[Array]:
        """An overhang repeats the last index, so that every box has one shape."""
        sides = enumerate(zip(self.box, self.shape, strict=True))
        return [
            xp.minimum(corner[k] + xp.arange(side, dtype=np.uint32), np.uint32(size - 1))
            for k, (side, size) in sides
        ]

    def trimmed(self, number: int, rows: np.ndarray) -> np.ndarray:
        """A kernel's rows in the shape of their region."""
        extent = tuple(slice(part.stop - part.start) for part in self.region(number))
        return rows.reshape(self.box + rows.shape[1:])[extent]


def points_per_chunk(bytes_per_point: float, total: int) -> int:
    """As many as suit the device, but few enough to leave no device idle."""
    device = jax.local_devices()[0]
    room, most = _CPU_BYTES, _CPU_POINTS
    if device.platform != "cpu":
        room, most = (
            (device.memory_stats() or {}).get("bytes_limit", 1 << 33) // 8,
            _ACCELERATOR_POINTS,
        )
    return max(1, min(int(room / max(bytes_per_point, 1)), most, -(-total // jax.device_count())))


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _sharded(
    kernel: Kernel, plan: Plan, devices: tuple[Any, ...], shared: Any, corners: Array
) -> Any:
    def one(shared: Any, corners: Array) -> Any:
        return jax.tree.map(lambda rows: rows[None], kernel(shared, plan.indices(corners[0])))

    if len(devices) == 1:
        return one(shared, corners)
    each, mesh = PartitionSpec("device"), Mesh(np.array(devices), ("device",))
    split = jax.shard_map(
        one, mesh=mesh, in_specs=(PartitionSpec(), each), out_specs=each, check_vma=False
    )
    return split(shared, corners)


def evaluate(
    kernel: Kernel, shared: Any, plan: Plan, numbers: Sequence[int], *, compiled: bool = True
) -> Iterator[tuple[int, Any]]:
    """Each box's number and NumPy values, in order, with only a few boxes in memory at a time.

    A `compiled` kernel is one program over all local devices, and must be a module-level function.
    Any other is called as it is, on each device in turn: it is for one that calls compiled parts.
    """
    devices, double = tuple(jax.local_devices()), float_type() == np.float64
    width = len(devices) if compiled else 1
    if compiled and width == 1:
        shared = jax.device_put(shared)

    def run(turn: int) -> list[tuple[int, Any]]:
        group = numbers[turn * width : (turn + 1) * width]
        padded = [*group, *[group[-1]] * (width - len(group))]
        corners = np.array([[part.start for part in plan.region(n)] for n in padded], np.uint32)
        # JAX keeps its settings by thread, when they come from a `with`.
        with jax.enable_x64(double):
            if compiled:
                found = jax.device_get(_sharded(kernel, plan, devices, shared, corners))
            else:
                with jax.default_device(devices[turn % len(devices)] if len(devices) > 1 else None):
                    found = jax.tree.map(
                        lambda rows: np.asarray(rows)[None],
                        kernel(shared, plan.indices(corners[0], np)),
                    )
        return [
            (n, jax.tree.map(lambda rows, k=k, n=n: plan.trimmed(n, rows[k]), found))
            for k, n in enumerate(group)
        ]

    turns = -(-len(numbers) // width)
    if not turns:
        return
    # The first turn compiles, so it runs alone. After it, the host's work overlaps the devices'.
    yield from run(0)
    workers = min(usable_cores(), 4) if devices[0].platform == "cpu" else 2 * len(devices) // width
    pool, pending = core_pool(workers), collections.deque[Future[Any]]()
    try:
        for turn in range(1, turns):
            pending.append(pool.submit(run, turn))
            if len(pending) > workers:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def map_points(function: Callable[[Any], Any], points: Any) -> Any:
    """`vmap`, on a CPU in blocks that stay in the cache."""
    count = len(jax.tree.leaves(points)[0])
    blocks = -(-count // _MAPPED)
    if blocks == 1 or jax.default_backend() != "cpu":
        return jax.vmap(function)(points)
    places = equal_rows(count, blocks)
    found = jax.lax.map(jax.vmap(function), jax.tree.map(lambda rows: rows[places], points))
    return jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:])[:count], found)
