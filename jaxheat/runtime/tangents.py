"""Forward derivatives of a chain of plain calls, one stored program at a time.

Under `jax.jvp` each program of a chain would be traced again by every process, and compiled in
full for each shape. Here a program that meets tangents hands them, as plain numbers, to a second
program that is its derivative. That one is compiled, blocked and stored like any other.
"""

import contextvars
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from jaxheat.runtime.precision import is_traced

Result = TypeVar("Result")

Tangents = list[Any]
"""One for each leaf of a tree, with None where the leaf does not change."""

_is_active = contextvars.ContextVar("tangents", default=False)


def forward_derivative(
    function: Callable[[Any], Result], point: Any, direction: Any
) -> tuple[Result, Result]:
    """`jax.jvp` of a function of one tree, which must apply no transformation of its own."""
    token = _is_active.set(True)
    try:
        return jax.jvp(function, (point,), (direction,))
    finally:
        _is_active.reset(token)


def carries_tangents(arguments: Any) -> bool:
    """Whether these come straight from `forward_derivative`, with concrete numbers in them."""
    if not _is_active.get():
        return False
    traced = [leaf for leaf in jax.tree.leaves(arguments) if is_traced(leaf)]
    return bool(traced) and all(leaf.to_concrete_value() is not None for leaf in traced)


def by_derivative(derivative: Callable[..., tuple[Result, Tangents]], *arguments: Any) -> Result:
    """The result for arguments that carry tangents, from a plain call of a `with_tangents`.

    `derivative` is given a pair for each argument: its numbers, and its `Tangents`.
    """
    leaves = jax.tree.leaves(arguments)
    places = [place for place, leaf in enumerate(leaves) if is_traced(leaf)]

    def rule(values: Any, changes: Any) -> tuple[Result, Any]:
        given = with_leaves(arguments, places, values)
        changes = [None if isinstance(change, SymbolicZero) else change for change in changes]
        tangents = map(dict(zip(places, changes, strict=True)).get, range(len(leaves)))
        pairs = [(part, [next(tangents) for _ in jax.tree.leaves(part)]) for part in given]
        token = _is_active.set(False)
        try:
            result, found = derivative(*pairs)
        finally:
            _is_active.reset(token)
        outputs, shape = jax.tree.flatten(result)
        found = [
            np.zeros(np.shape(output), jax.dtypes.float0) if tangent is None else tangent
            for output, tangent in zip(outputs, found, strict=True)
        ]
        return result, jax.tree.unflatten(shape, found)

    call = jax.custom_jvp(lambda *values: rule(values, [None] * len(values))[0])
    call.defjvp(rule, symbolic_zeros=True)
    return call(*(leaves[place] for place in places))


def with_tangents(
    function: Callable[..., Result], *pairs: tuple[Any, Tangents]
) -> tuple[Result, Tangents]:
    """`function` of the first of each pair, and the tangents of its result."""
    leaves = jax.tree.leaves(arguments := [argument for argument, _ in pairs])
    tangents = [tangent for _, changes in pairs for tangent in changes]
    places = [place for place, tangent in enumerate(tangents) if tangent is not None]

    def of_changing(*values: Any) -> Result:
        return function(*with_leaves(arguments, places, values))

    values, changes = ([row[place] for place in places] for row in (leaves, tangents))
    result, found = jax.jvp(of_changing, values, changes)
    is_real = [jnp.issubdtype(leaf.dtype, jnp.floating) for leaf in jax.tree.leaves(result)]
    return result, [
        tangent if real else None
        for tangent, real in zip(jax.tree.leaves(found), is_real, strict=True)
    ]


def with_leaves(tree: Any, places: Iterable[int], values: Iterable[Any]) -> Any:
    """The tree, with these values in place of the leaves that have these numbers."""
    leaves, structure = jax.tree.flatten(tree)
    merged = dict(enumerate(leaves)) | dict(zip(places, values, strict=True))
    return jax.tree.unflatten(structure, merged.values())
