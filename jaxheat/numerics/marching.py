"""Loops: a bounded one that stops early and records every step, and a short one of fixed length."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import custom_vmap

from jaxheat.runtime.devices import on_accelerator

Carry = TypeVar("Carry")
Row = TypeVar("Row")

_CHUNK = 8


def fold(step: Callable[[Carry, Any], Carry], start: Carry, rows: np.ndarray) -> Carry:
    """`step` with each of a few `rows` in turn.

    A CPU gets a loop, so that `step` is compiled once. On a GPU every trip of a loop launches
    kernels of its own, so there the steps are written out and fuse with each other.
    """
    if not on_accelerator():
        return jax.lax.scan(lambda carry, row: (step(carry, row), None), start, rows)[0]
    once = jax.jit(step)
    for row in rows:
        start = once(start, row)
    return start


def march(
    step: Callable[[Carry], tuple[Carry, Row]],
    start: Carry,
    *,
    running: Callable[[Carry], Array],
    max_steps: int,
    reversible: bool,
) -> tuple[Carry, Row]:
    """Repeat `step` while any element is `running`, and stack the rows that it returns.

    `step` must leave finished elements alone. The rows of steps that were never taken are zero.
    Only a `reversible` march has a reverse mode. It is slower, and may take a few steps more.
    """
    once, chunks = jax.jit(step), -(-max_steps // _CHUNK)
    _, row = jax.eval_shape(once, start)

    def blank(count: int) -> Row:
        return jax.tree.map(lambda leaf: jnp.zeros((count, *leaf.shape), leaf.dtype), row)

    if reversible:
        return _in_chunks(once, start, running, chunks, blank)
    return _step_by_step(once, start, running, blank(chunks * _CHUNK))


def _step_by_step(
    step: Callable[[Carry], tuple[Carry, Row]],
    start: Carry,
    running: Callable[[Carry], Array],
    blank: Row,
) -> tuple[Carry, Row]:
    room = len(jax.tree.leaves(blank)[0])

    # XLA copies a carried array whose old value is still wanted, and on a GPU a copy is a launch.
    pack, unpack = _stacking(start) if on_accelerator() else (_unchanged, _unchanged)

    def goes_on(loop: tuple[Array, Any, Row]) -> Array:
        count, packed, _ = loop
        return (count < room) & _any(running(unpack(packed)))

    def advance(loop: tuple[Array, Any, Row]) -> tuple[Array, Any, Row]:
        count, packed, rows = loop
        carry, row = step(unpack(packed))
        rows = jax.tree.map(lambda column, entry: _written(0, column, entry, count), rows, row)
        return count + 1, pack(carry), rows

    _, end, rows = jax.lax.while_loop(goes_on, advance, (jnp.uint32(0), pack(start), blank))
    return unpack(end), rows


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _written(axis: int, column: Array, entry: Array, index: Array) -> Array:
    """`column` with `entry` at `index`. Left to itself, `vmap` would make that a slow scatter."""

    @custom_vmap
    def write(column: Array, entry: Array, index: Array) -> Array:
        return jax.lax.dynamic_update_index_in_dim(column, entry, index, axis)

    @write.def_vmap
    def write_mapped(size: int, mapped: list[bool], *arguments: Array) -> tuple[Array, bool]:
        column, entry = (
            array if is_mapped else jax.lax.broadcast(array, (size,))
            for array, is_mapped in zip(arguments[:2], mapped[:2], strict=True)
        )
        return _written(axis + 1, column, entry, arguments[2]), True

    return write(column, entry, index)


@_written.defjvp
def _written_with_change(axis: int, values: Any, changes: Any) -> tuple[Array, Array]:
    return _written(axis, *values), _written(axis, *changes[:2], values[2])


def _stacking(like: Carry) -> tuple[Callable[[Carry], Any], Callable[[Any], Carry]]:
    """A function that stacks the float leaves of each shape, and one that takes them apart."""
    leaves, structure = jax.tree.flatten(like)
    groups: dict[Any, list[int]] = {}
    for place, leaf in enumerate(leaves):
        groups.setdefault(leaf.shape if eqx.is_inexact_array(leaf) else place, []).append(place)

    def pack(carry: Carry) -> list[Array]:
        leaves = jax.tree.leaves(carry)
        return [jnp.stack([leaves[place] for place in group]) for group in groups.values()]

    def unpack(stacks: list[Array]) -> Carry:
        found: dict[int, Array] = {}
        for group, stack in zip(groups.values(), stacks, strict=True):
            found |= dict(zip(group, jnp.unstack(stack), strict=True))
        return jax.tree.unflatten(structure, [found[place] for place in sorted(found)])

    return pack, unpack


def _unchanged(carry: Any) -> Any:
    return carry


def _in_chunks(
    step: Callable[[Carry], tuple[Carry, Row]],
    start: Carry,
    running: Callable[[Carry], Array],
    chunks: int,
    blank: Callable[[int], Row],
) -> tuple[Carry, Row]:
    """Every chunk of steps is either taken or skipped, since `while_loop` has no reverse mode."""

    def advance(carry: Carry) -> tuple[Carry, Row]:
        lean = jax.checkpoint(lambda carry, _: step(carry), prevent_cse=False)
        return jax.lax.scan(lean, carry, length=_CHUNK)

    def rest(carry: Carry) -> tuple[Carry, Row]:
        return carry, blank(_CHUNK)

    def chunk(carry: Carry, _: None) -> tuple[Carry, Row]:
        return jax.lax.cond(_any(running(carry)), advance, rest, carry)

    end, rows = jax.lax.scan(chunk, start, length=chunks)
    return end, jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), rows)


@custom_vmap
def _any(flags: Array) -> Array:
    """`any`, across `vmap` axes too. A mapped condition would make `cond` run both branches."""
    return jnp.any(flags)


@_any.def_vmap
def _any_mapped(size: int, mapped: Any, flags: Array) -> tuple[Array, bool]:
    return _any(flags), False
