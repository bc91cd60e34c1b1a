"""Share chunks among the processes of `jax.distributed`, and bring their results together."""

import pickle
from collections.abc import Iterable
from typing import Any, TypeVar

import jax
import numpy as np

from jaxheat.studies.chunks import Plan

Value = TypeVar("Value")


def own_chunks(plan: Plan) -> range:
    return range(jax.process_index(), len(plan), jax.process_count())


def from_every_process(value: Value) -> list[Value]:
    """Each process's value, in their order. It also waits for them all."""
    if jax.process_count() == 1:
        return [value]
    from jax.experimental.multihost_utils import process_allgather

    # As bytes, numbers keep their precision whatever JAX's is. The senders are this same program.
    data = np.frombuffer(pickle.dumps(value), np.uint8)
    sizes = np.asarray(process_allgather(np.array(divmod(data.size, 1 << 30), np.int32))) @ [
        1 << 30,
        1,
    ]
    rows = np.asarray(process_allgather(np.pad(data, (0, sizes.max() - data.size))))
    return [pickle.loads(row[:size].tobytes()) for row, size in zip(rows, sizes, strict=True)]


def assembled(plan: Plan, chunks: Iterable[tuple[int, Any]]) -> Any:
    """The whole grid's tree of arrays, from every process's own chunks."""
    if jax.process_count() > 1:
        chunks = [chunk for part in from_every_process(list(chunks)) for chunk in part]
    whole: Any = None
    for number, values in chunks:
        if whole is None:
            whole = jax.tree.map(
                lambda v: np.empty(plan.shape + v.shape[len(plan.shape) :], v.dtype), values
            )
        for target, part in zip(*map(jax.tree.leaves, (whole, values)), strict=True):
            target[plan.region(number)] = part
    return whole
