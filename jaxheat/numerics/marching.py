"""A bounded loop that stops early, records every step, and differentiates in both modes."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import custom_vmap

Carry = TypeVar("Carry")
Row = TypeVar("Row")

_CHUNK = 8


def march(
    step: Callable[[Carry], tuple[Carry, Row]],
    start: Carry,
    *,
    running: Callable[[Carry], Array],
    max_steps: int,
) -> tuple[Carry, Row]:
    """Repeat `step` while any element is `running`, and stack the rows that it returns.

    Steps are taken a few at a time, so `step` must leave finished elements alone. The rows of
    steps that were never taken are zero. `while_loop` would do, but has no reverse mode.
    """
    once = jax.jit(step)
    _, row = jax.eval_shape(once, start)

    def advance(carry: Carry) -> tuple[Carry, Row]:
        lean = jax.checkpoint(lambda carry, _: once(carry), prevent_cse=False)
        return jax.lax.scan(lean, carry, length=_CHUNK)

    def rest(carry: Carry) -> tuple[Carry, Row]:
        return carry, jax.tree.map(lambda leaf: jnp.zeros((_CHUNK, *leaf.shape), leaf.dtype), row)

    def chunk(carry: Carry, _: None) -> tuple[Carry, Row]:
        return jax.lax.cond(_any(running(carry)), advance, rest, carry)

    end, rows = jax.lax.scan(chunk, start, length=-(-max_steps // _CHUNK))
    return end, jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), rows)


@custom_vmap
def _any(flags: Array) -> Array:
    """`any`, across `vmap` axes too. A mapped condition would make `cond` run both branches."""
    return jnp.any(flags)


@_any.def_vmap
def _any_mapped(size: int, mapped: Any, flags: Array) -> tuple[Array, bool]:
    return _any(flags), False
