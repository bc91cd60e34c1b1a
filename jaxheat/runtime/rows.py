"""A program over many rows, a few at a time, so that what it works on stays in the cache."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from jaxheat.runtime.blocks import is_few
from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.programs import briefly, is_brief, is_eager
from jaxheat.runtime.threads import in_parts

Result = TypeVar("Result")


def map_rows(
    function: Callable[..., Result], shape: tuple[int, ...], *arguments: Any, rows: int
) -> Result:
    """`function(*arguments)`, where it treats each element of a batch of this shape alone.

    A plain call is split if every leaf has the whole batch on its first axes. All batches of more
    than `rows` elements then share one compilation.
    """
    size = math.prod(shape)
    whole = all(np.shape(leaf)[: len(shape)] == shape for leaf in jax.tree.leaves(arguments))
    if size <= rows or not whole or on_accelerator() or not is_eager(arguments):
        with briefly(is_brief() or is_few(size, rows)):
            return function(*arguments)
    flat = jax.tree.map(lambda x: np.asarray(x).reshape(size, *x.shape[len(shape) :]), arguments)

    def run(first: int) -> Result:
        members = np.minimum(np.arange(first, first + rows), size - 1)
        chosen = slice(first, first + rows) if first + rows <= size else members
        return function(*jax.tree.map(lambda leaf: leaf[chosen], flat))

    return in_parts(run, shape, rows)
