"""Run a per-element kernel over any broadcast batch, one cache-sized block at a time.

A kernel takes `(elements, shared)`. Every leaf of `elements` is a vector over the block, and the
block is the last axis of every leaf it returns, which is the layout that vectorises. Callers get
NumPy's layout: the batch first, then any species or node axis.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.programs import briefly, is_brief, is_eager, program
from jaxheat.runtime.tangents import by_derivative, carries_tangents, with_tangents
from jaxheat.runtime.threads import in_parts, usable_cores

Result = TypeVar("Result")
Kernel = Callable[[Any, Any], Result]

SOLUTION = "solution"
"""The checkpoint name of a converged solution, the one thing kept for the backward pass."""

LOOKUP_BLOCK = 1000
"""The best block size for kernels that do little but look things up."""

LAYER_BLOCK = 120
"""The number of layers whose Jacobians stay in a CPU's cache. A power of two is slower."""

_ACCELERATOR_BLOCK = 1 << 16
_SMALL_BLOCK, _LARGE_BLOCK = 128, 512
_SLOWER_UNOPTIMISED = 8


def batch_shape(elements: Any) -> tuple[int, ...]:
    """The shape that the leaves broadcast to."""
    try:
        return np.broadcast_shapes(*set(map(np.shape, jax.tree.leaves(elements))))
    except ValueError:
        shapes = ", ".join(
            f"{jax.tree_util.keystr(path[-1:], simple=True)} {np.shape(leaf)}"
            for path, leaf in jax.tree.leaves_with_path(elements)
            if np.ndim(leaf)
        )
        raise ValueError(f"these shapes do not broadcast together: {shapes}") from None


def equal_rows(count: int, rows: int) -> np.ndarray:
    """The indices below `count` in rows of one length. The last index repeats to fill them."""
    return np.minimum(np.arange(rows * -(-count // rows)), count - 1).reshape(rows, -1)


def map_blocks(kernel: Kernel[Result], elements: Any, shared: Any, *, block: int) -> Result:
    """Apply `kernel` to the broadcast `elements`. `block` is its best block size on a CPU.

    `kernel` must be a module-level function, since it is the key of the compilation cache.
    """
    shape = batch_shape(elements)
    kernel = jax.tree_util.Partial(kernel)  # a pytree with no leaves, and so static
    if carries_tangents((elements, shared)):
        return by_derivative(
            lambda own, common: map_blocks(_derivative_kernel, own, (kernel, common), block=block),
            elements,
            shared,
        )
    if on_accelerator():
        # Equal blocks, or the last could be nearly all padding.
        size = max(math.prod(shape), 1)
        return _compiled(kernel, -(-size // -(-size // _ACCELERATOR_BLOCK)), elements, shared)
    if not is_eager((elements, shared)) or math.prod(shape) == 0:
        return _compiled(kernel, block, elements, shared)
    if is_brief() or not is_few(math.prod(shape), block):
        return _from_python(kernel, block, shape, elements, shared)
    with briefly():
        if shape == ():
            return _alone(kernel, elements, shared)
        return _from_python(kernel, block // _SLOWER_UNOPTIMISED, shape, elements, shared)


def is_few(size: int, block: int) -> bool:
    """Whether an unoptimised program does them as fast as a good one does a whole block.

    It also compiles in a third of the time, and a first call is usually of a few elements.
    """
    return size <= block // _SLOWER_UNOPTIMISED


@program
def _alone(kernel: Kernel[Result], elements: Any, shared: Any) -> Result:
    """A batch of no shape, which needs neither filling nor cutting."""
    block = jax.tree.map(lambda leaf: jnp.reshape(leaf, 1), elements)
    return jax.tree.map(lambda leaf: leaf[..., 0], kernel(block, shared))


def _derivative_kernel(elements: Any, shared: Any) -> Any:
    """Through `_batch_first`, so that the kernel is not traced again."""
    kernel, common = shared
    found = with_tangents(functools.partial(_batch_first, kernel), elements, common)
    return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), found)


@functools.partial(jax.jit, static_argnums=1)
def _compiled(kernel: Kernel[Result], block: int, elements: Any, shared: Any) -> Result:
    shape = batch_shape(elements)
    size = math.prod(shape)
    flat = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, shape).ravel(), elements)
    if 0 < size <= block:
        result = _batch_first(kernel, flat, shared)
        return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), result)

    count = -(-size // block)

    def split(leaf: Array) -> Array:
        padded = jnp.pad(leaf, (0, count * block - size), mode="edge") if size else leaf
        return padded.reshape(count, block)

    def join(leaf: Array) -> Array:
        tail = leaf.shape[2:]
        return leaf.reshape(count * block, *tail)[:size].reshape(shape + tail)

    # The backward pass rebuilds a block from its solutions, so its memory stays bounded too.
    keep = jax.checkpoint_policies.save_only_these_names(SOLUTION)
    one = jax.checkpoint(functools.partial(_batch_first, kernel), policy=keep, prevent_cse=False)
    return jax.tree.map(join, jax.lax.map(lambda x: one(x, shared), jax.tree.map(split, flat)))


@program
def _batch_first(kernel: Kernel[Result], elements: Any, shared: Any) -> Result:
    return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), kernel(elements, shared))


@program
def _in_turn(kernel: Kernel[Result], count: np.int32, elements: Any, shared: Any) -> Result:
    """The first `count` of some blocks, end to end."""

    def one(index: Any) -> Result:
        return _batch_first(kernel, jax.tree.map(lambda leaf: leaf[index], elements), shared)

    def fill(index: Array, results: Result) -> Result:
        return jax.tree.map(lambda rows, row: rows.at[index].set(row), results, one(index))

    room, shapes = len(jax.tree.leaves(elements)[0]), jax.eval_shape(one, 0)
    empty = jax.tree.map(lambda row: jnp.zeros((room, *row.shape), row.dtype), shapes)
    results = jax.lax.fori_loop(0, count, fill, empty)
    return jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:]), results)


def _room(block: int, blocks: int) -> int:
    """How many blocks one call can take. For a small one, calling costs as much as running."""
    if is_brief():
        return 1
    if block <= _SMALL_BLOCK:
        return 8
    # A kernel with large blocks is cheap enough to compile a second time, for large batches.
    return 24 if block >= _LARGE_BLOCK and blocks >= 24 else 1


def _from_python(
    kernel: Kernel[Result], block: int, shape: tuple[int, ...], elements: Any, shared: Any
) -> Result:
    """Loop over full blocks outside JAX, so that no batch shape needs a compilation of its own."""
    size = math.prod(shape)
    blocks = -(-size // block)
    room = _room(block, blocks)
    stride = block * min(room, -(-blocks // (2 * usable_cores())))
    leaves, structure = jax.tree.flatten(elements)
    flat = [np.broadcast_to(leaf, shape).reshape(-1) for leaf in leaves]
    shared = jax.device_put(shared)

    def filled(values: np.ndarray) -> np.ndarray:
        if short := room * block - values.size:
            values = np.concatenate([values, np.full(short, values[-1])])
        return values if room == 1 else values.reshape(room, block)

    def run(first: int) -> Result:
        given = jax.tree.unflatten(structure, [filled(x[first : first + stride]) for x in flat])
        if room == 1:
            return _batch_first(kernel, given, shared)
        return _in_turn(kernel, np.int32(-(-min(size - first, stride) // block)), given, shared)

    return in_parts(run, shape, stride)
