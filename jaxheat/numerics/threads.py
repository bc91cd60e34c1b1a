"""Blocks of a plain call, spread over the cores. XLA keeps a program of small steps on one."""

import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import jax

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 16  # they share Python's lock between blocks
_THREAD_NAME = "jaxheat-core"


def usable_cores() -> int:
    """Those that this process may run on, which under a scheduler are not all the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def core_pool(workers: int) -> ThreadPoolExecutor:
    """Threads that fill the cores between them, so that `on_every_core` starts no more in them."""
    return ThreadPoolExecutor(workers, _THREAD_NAME)


def on_every_core(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, in order. The first runs in this thread, and does the compiling."""
    first, rest = function(items[0]), items[1:]
    workers = min(usable_cores(), len(rest), _MOST_THREADS)
    if workers < 2 or threading.current_thread().name.startswith(_THREAD_NAME):
        return [first, *map(function, rest)]

    context, pool = contextvars.copy_context(), core_pool(workers)

    def finish(item: Item) -> Result:
        return jax.block_until_ready(context.copy().run(function, item))

    try:
        # Other threads do not see a JAX setting that comes from a `with`.
        alike = pool.submit(lambda: jax.config.values).result() == jax.config.values
        return [first, *(pool.map if alike else map)(finish, rest)]
    finally:
        pool.shutdown(cancel_futures=True)
