"""Hints that keep XLA from repeating long arithmetic in every kernel that needs it.

On a CPU, XLA copies arithmetic into each consumer, even exp, log and table look-ups, and it
removes optimisation barriers before that. A division is never copied. So dividing by a 1 that the
compiler cannot see through has a value computed once. On a GPU, XLA weighs such copies itself and
every further kernel is a launch, so there the hints do nothing.

Physics takes these hints only as decorators, at the edge of a function. `keep`, `junction` and
`unhoisted` are for `numerics`.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jaxheat.runtime.devices import on_accelerator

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
    return jax.tree.map(_keep.bind, values)


def junction(values: Tree) -> Tree:
    """The identity, for values whose derivative many others are built from.

    Without such points the cost of a backward pass grows with the square of its length.
    """
    return values if on_accelerator() else jax.tree.map(_junction, values)


def unhoisted(constants: Tree, carried: Carried) -> tuple[Tree, Carried]:
    """The identity, for the constants of a loop whose body repeats work, as partial derivatives do.

    XLA moves what is constant out of a loop before it merges equal expressions, and can then no
    longer tell that they are equal. Tied to what the loop carries, nothing looks constant.
    """
    return jax.lax.optimization_barrier((constants, carried))


def _opaque_one(value: Array) -> Array:
    return jnp.where(jnp.isnan(value), value, 1.0)


# A primitive takes a tenth of the time to trace that a function with a derivative rule does.
_keep = Primitive("jaxheat_keep")
_keep.def_impl(lambda value: value)
_keep.def_abstract_eval(lambda value: value)
ad.defjvp(_keep, lambda tangent, _: tangent)
batching.defvectorized(_keep)
mlir.register_lowering(_keep, lambda _, value: [value])
mlir.register_lowering(
    _keep, mlir.lower_fun(lambda value: value / _opaque_one(value), False), platform="cpu"
)


@jax.custom_jvp
def _junction(value: Array) -> Array:
    return value


_junction.defjvps(lambda tangent, _, value: tangent / _opaque_one(value))
