"""Blocks of a batch through a kernel that is made of several programs."""

import math
from typing import Any, TypeVar

import jax
import numpy as np

from jaxheat.runtime.blocks import Kernel, batch_shape, is_few, map_blocks
from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.programs import briefly, is_brief, is_eager
from jaxheat.runtime.threads import in_parts

Result = TypeVar("Result")

_FEW, _SMALL_BLOCK = 32, 8


def map_stages(kernel: Kernel[Result], elements: Any, shared: Any, *, block: int) -> Result:
    """`map_blocks` for a costly kernel that does nothing but call programs in turn.

    A plain call compiles each stage apart, so kernels that differ in one stage share the others.
    A few elements go in a small block, and do not pay for a full one. One alone is unoptimised.
    """
    shape = batch_shape(elements)
    size = math.prod(shape)
    if size == 0 or on_accelerator() or not is_eager((elements, shared)):
        return map_blocks(kernel, elements, shared, block=block)

    alone = is_few(size, _SMALL_BLOCK) and not is_brief()
    block = size if alone else _SMALL_BLOCK if size <= _FEW else block
    flat = jax.tree.map(lambda leaf: np.broadcast_to(leaf, shape).ravel(), elements)
    shared = jax.device_put(shared)

    def run(first: int) -> Result:
        members = np.minimum(np.arange(first, first + block), size - 1)
        return kernel(jax.tree.map(lambda leaf: leaf[members], flat), shared)

    with briefly(alone or is_brief()):
        return in_parts(run, shape, block, axis=-1)
