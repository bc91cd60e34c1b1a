"""Hints that keep XLA from repeating long arithmetic in every kernel that needs it.

On a CPU, XLA copies arithmetic into each consumer, even exp, log and table look-ups, and it
removes optimisation barriers before that. A division is never copied. So dividing by a 1 that the
compiler cannot see through has a value computed once.

Physics takes these hints only as decorators, at the edge of a function. `keep`, `junction` and
`unhoisted` are for `numerics`.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

Tree = TypeVar("Tree")
Carried = TypeVar("Carried")
Arguments = ParamSpec("Arguments")


def computed_once(function: Callable[Arguments, Tree]) -> Callable[Arguments, Tree]:
    """Marks a function whose costly result many others are built from."""
    return _followed_by(keep, function)


def differentiated_once(function: Callable[Arguments, Tree]) -> Callable[Arguments, Tree]:
    """Marks a function whose result has a derivative that many others are built from."""
    return _followed_by(junction, function)


def _followed_by(
    hint: Callable[[Tree], Tree], function: Callable[Arguments, Tree]
) -> Callable[Arguments, Tree]:
    @functools.wraps(function)
    def hinted(*arguments: Arguments.args, **options: Arguments.kwargs) -> Tree:
        return hint(function(*arguments, **options))

    return hinted


def keep(values: Tree) -> Tree:
    """The identity, for costly values that many others are built from."""
    return jax.tree.map(_keep, values)


def junction(values: Tree) -> Tree:
    """The identity, for values whose derivative many others are built from.

    Without such points the cost of a backward pass grows with the square of its length.
    """
    return jax.tree.map(_junction, values)


def unhoisted(constants: Tree, carried: Carried) -> tuple[Tree, Carried]:
    """The identity, for the constants of a loop whose body repeats work, as partial derivatives do.

    XLA moves what is constant out of a loop before it merges equal expressions, and can then no
    longer tell that they are equal. Tied to what the loop carries, nothing looks constant.
    """
    return jax.lax.optimization_barrier((constants, carried))


def _opaque_one(value: Array) -> Array:
    return jnp.where(jnp.isnan(value), value, 1.0)


@jax.custom_jvp
def _keep(value: Array) -> Array:
    return value / _opaque_one(value)


@jax.custom_jvp
def _junction(value: Array) -> Array:
    return value


_keep.defjvps(lambda tangent, _, value: tangent)
_junction.defjvps(lambda tangent, _, value: tangent / _opaque_one(value))
