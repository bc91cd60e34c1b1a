"""A hint that keeps XLA from repeating a long derivative in every kernel that needs it."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

Tree = TypeVar("Tree")


def junction(values: Tree) -> Tree:
    """The identity, for values whose derivative many others are built from.

    XLA copies cheap arithmetic into each consumer, and a backward pass is nothing else, so its
    cost grows with the square of its length. A division is never copied. Dividing the derivative
    by a 1 that the compiler cannot see through has it computed once.
    """
    return jax.tree.map(_junction, values)


@jax.custom_jvp
def _junction(value: Array) -> Array:
    return value


@_junction.defjvp
def _junction_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (value,), (tangent,) = primals, tangents
    return value, tangent / jnp.where(jnp.isnan(value), value, 1.0)
