"""Fields whose last axis is the rows of a table, and how they are kept out of a batch."""

import dataclasses
import functools
import math
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.numerics.ranges import FINITE, Range, require
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.precision import is_traced

Tree = TypeVar("Tree")

TABLE = {"table": True}
"""Field metadata: the last axis is rows, and only the axes before it belong to the batch."""


def require_column(name: str, value: Any, allowed: Range, rows: int | None = None) -> Array:
    """`value` as a float array of rows. One concrete column is refused if a row is not `allowed`.

    Sets of columns and traced ones pass. `admit_column` deals with those, member by member.
    """
    column = require(name, value, FINITE)
    count = column.shape[-1] if column.ndim else 1
    if rows is None and count < 2:
        raise ValueError(f"{name} must have at least 2 rows, got {count}")
    if rows is not None and count != rows:
        raise ValueError(f"{name} must have {rows} rows on its last axis, got shape {column.shape}")
    if column.ndim == 1 and not is_traced(value):
        numbers = np.asarray(value, dtype=float)
        for row in np.flatnonzero(~np.asarray(allowed.contains(numbers)))[:1]:
            raise ValueError(f"{name} must be {allowed}, got {numbers[row]:g} at index {row}")
    return column


def require_order(name: str, value: Any, *, may_fall: bool = False) -> None:
    """Refuse one concrete column that does not rise strictly or, if it `may_fall`, fall so."""
    if is_traced(value) or np.ndim(value) != 1:
        return
    numbers = np.asarray(value, dtype=float)
    direction = -1 if may_fall and numbers[-1] < numbers[0] else 1
    for row in np.flatnonzero(direction * np.diff(numbers) <= 0)[:1]:
        raise ValueError(
            f"{name} must {'rise or fall' if may_fall else 'rise'} strictly, "
            f"got {numbers[row + 1]:g} after {numbers[row]:g} at index {row + 1}"
        )


def admit_column(column: Array, allowed: Range, stand_in: float) -> tuple[Array, Array]:
    """`stand_in` for each column with a row that is not `allowed`, and the status that says so."""
    valid = jnp.all(allowed.contains(column), axis=-1)
    return jnp.where(valid[..., None], column, stand_in), flag(~valid, Status.INVALID_INPUT)


def admit_rising(column: Array, spacing: float) -> tuple[Array, Array]:
    """Even rows for each column that does not rise strictly, and the status that says so."""
    valid = jnp.all(jnp.diff(column) > 0, axis=-1) & jnp.all(jnp.isfinite(column), axis=-1)
    even = spacing * jnp.arange(column.shape[-1], dtype=column.dtype)
    return jnp.where(valid[..., None], column, even), flag(~valid, Status.INVALID_INPUT)


def split_tables(model: Tree) -> tuple[Tree, Tree]:
    """`model` as the elements and the shared part that `map_blocks` takes.

    Tables are shared. Where one has batch axes, each element holds the number of its own column.
    """

    def element(path: Any, leaf: Any) -> Any:
        if not _is_table(model, path):
            return leaf
        batch = leaf.shape[:-1]
        return np.arange(math.prod(batch), dtype=np.int32).reshape(batch) if batch else None

    def shared(path: Any, leaf: Any) -> Any:
        if not _is_table(model, path):
            return None
        return leaf.reshape(-1, leaf.shape[-1]) if leaf.ndim > 1 else leaf

    return jax.tree.map_with_path(element, model), jax.tree.map_with_path(shared, model)


def join_tables(elements: Tree, shared: Tree) -> Tree:
    """The model of one block, from what `split_tables` made."""

    def join(element: Any, table: Any) -> Any:
        if table is None:
            return element
        return table if element is None else table[element]

    return jax.tree.map(join, elements, shared, is_leaf=lambda leaf: leaf is None)


def _is_table(model: Any, path: Any) -> bool:
    if not isinstance(path[-1], jax.tree_util.GetAttrKey):
        return False
    owner = functools.reduce(_child, path[:-1], model)
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    return any(field.name == path[-1].name and "table" in field.metadata for field in fields)


def _child(node: Any, key: Any) -> Any:
    if isinstance(key, jax.tree_util.GetAttrKey):
        return getattr(node, key.name)
    return node[key.idx if isinstance(key, jax.tree_util.SequenceKey) else key.key]
