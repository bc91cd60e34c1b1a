"""An elementwise function's value and all its partial derivatives, from one evaluation.

A `jvp` for each argument would repeat the function in the program, for XLA to find and merge.
Here it is linearised once, and each argument's unit change goes only through the steps it reaches.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal, primitives

Value = TypeVar("Value")

_SUMS = (primitives.add_p, primitives.add_jaxvals_p)


class Linearised(NamedTuple, Generic[Value]):
    """A `value`, and its derivative by each leaf of the arguments in turn."""

    value: Value
    partials: list[Value]

    def listed(self) -> list[list[Array]]:
        """`[j][i]` is the derivative of leaf i of the value by leaf j of the arguments."""
        return [jax.tree.leaves(partial) for partial in self.partials]


def linearise(function: Callable[..., Value], *arguments: Any) -> Linearised[Value]:
    """`function(*arguments)`, each of whose elements depends only on the same one of theirs."""
    value, linear = jax.linearize(function, *arguments)
    program = jax.make_jaxpr(linear)(*arguments)
    leaves, (outputs, structure) = jax.tree.leaves(arguments), jax.tree.flatten(value)

    def partial(varied: int) -> Value:
        unit = [
            _Change(jnp.ones_like(leaf) if i == varied else None) for i, leaf in enumerate(leaves)
        ]
        changes = zip(_run(program, unit), outputs, strict=True)
        return jax.tree.unflatten(structure, [_number(change, like) for change, like in changes])

    return Linearised(value, [partial(varied) for varied in range(len(leaves))])


class _Change(NamedTuple):
    """What a linear program acts on, as opposed to its coefficients. None stands for zero."""

    amount: Array | None


def _number(operand: Any, like: Any) -> Array:
    if not isinstance(operand, _Change):
        return operand
    return jnp.zeros(like.shape, like.dtype) if operand.amount is None else operand.amount


def _run(program: ClosedJaxpr, operands: list[Any]) -> list[Any]:
    jaxpr = program.jaxpr
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*program.consts, *operands], strict=True))

    def read(variables: Any) -> list[Any]:
        return [v.val if isinstance(v, Literal) else known[v] for v in variables]

    for step in jaxpr.eqns:
        known.update(zip(step.outvars, _apply(step, read(step.invars)), strict=True))
    return read(jaxpr.outvars)


def _apply(step: JaxprEqn, operands: list[Any]) -> list[Any]:
    """One step of a linear program, which makes no change out of no change."""
    primitive = step.primitive
    changes = [operand for operand in operands if isinstance(operand, _Change)]
    live = [change for change in changes if change.amount is not None]
    if primitive is primitives.jit_p and live:
        return _run(step.params["jaxpr"], operands)
    if changes and not live:
        return [_Change(None)] * len(step.outvars)
    if primitive in _SUMS and len(changes) > len(live) and _keeps_shape(step):
        return live

    numbers = [_number(x, v.aval) for x, v in zip(operands, step.invars, strict=True)]
    results = primitive.bind(*numbers, **primitive.get_bind_params(step.params))
    results = results if primitive.multiple_results else [results]
    return [_Change(result) for result in results] if live else results


def _keeps_shape(step: JaxprEqn) -> bool:
    return all(operand.aval == step.outvars[0].aval for operand in step.invars)
