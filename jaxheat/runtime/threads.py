"""Blocks of a plain call, spread over the cores. XLA keeps a program of small steps on one."""

import contextvars
import math
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import jax
import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 16  # they share Python's lock between blocks
_THREAD_NAME = "jaxheat-core"
_ALIGNMENT = 64


def usable_cores() -> int:
    """Those that this process may run on, which under a scheduler are not all the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def core_pool(workers: int) -> ThreadPoolExecutor:
    """Threads that fill the cores between them, so that `on_every_core` starts no more in them."""
    return ThreadPoolExecutor(workers, _THREAD_NAME)


def on_every_core(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, in order."""
    workers = min(usable_cores(), len(items), _MOST_THREADS)
    if workers < 2 or threading.current_thread().name.startswith(_THREAD_NAME):
        return list(map(function, items))

    context, pool = contextvars.copy_context(), core_pool(workers)

    def finish(item: Item) -> Result:
        return jax.block_until_ready(context.copy().run(function, item))

    try:
        # Other threads do not see a JAX setting that comes from a `with`.
        alike = pool.submit(lambda: jax.config.values).result() == jax.config.values
        return list((pool.map if alike else map)(finish, items))
    finally:
        pool.shutdown(cancel_futures=True)


def in_parts(
    run: Callable[[int], Result], shape: tuple[int, ...], stride: int, *, axis: int = 0
) -> Result:
    """A batch of this shape, from `run(first)` for every `stride` elements of it in turn.

    A part has its elements on `axis`, and may have spare ones after them. The first is started in
    this thread, and does the compiling.
    """
    size, head = math.prod(shape), run(0)
    wholes = [
        _shareable((size, *np.delete(leaf.shape, axis)), leaf.dtype)
        for leaf in jax.tree.leaves(head)
    ]

    def store(first: int, part: Result) -> None:
        for whole, leaf in zip(wholes, jax.tree.leaves(part), strict=True):
            rows = np.moveaxis(np.asarray(leaf), axis, 0)
            whole[first : first + stride] = rows[: min(stride, size - first)]

    on_every_core(lambda first: store(first, run(first)), range(stride, size, stride))
    store(0, head)  # last, so that it is computed beside the others
    leaves = [whole.reshape(shape + whole.shape[1:]) for whole in wholes]
    return jax.device_put(jax.tree.unflatten(jax.tree.structure(head), leaves))


def _shareable(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An empty array, aligned so that JAX takes it over without a copy."""
    length = math.prod(shape) * dtype.itemsize
    memory = np.empty(length + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + length].view(dtype).reshape(shape)
