"""Implicit derivatives of what a search finds."""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
from jax import Array
from jax.ad_checkpoint import checkpoint_name

from jaxheat.runtime.blocks import SOLUTION

Value = TypeVar("Value")


def implicit(
    search: Callable[[Any], tuple[Value, Array]],
    tangent: Callable[[Value, Array, Any, Any], Value],
    parameters: Any,
) -> tuple[Value, Array]:
    """`solution, converged = search(parameters)`, differentiated without its iterations.

    `tangent(solution, converged, parameters, change)` gives the solution's response, linear in
    `change`, which holds None for inputs that do not vary. Both modes follow from it. Every
    differentiable input must come through `parameters`, not through a closure.
    """

    @eqx.filter_custom_jvp
    def solve(parameters: Any) -> tuple[Value, Array]:
        solution, converged = search(parameters)
        return solution, converged

    @solve.def_jvp
    def differentiate(primals: Any, tangents: Any) -> Any:
        solution, converged = checkpoint_name(solve(*primals), SOLUTION)
        response = tangent(solution, converged, *primals, *tangents)
        return (solution, converged), (response, jax.tree.map(lambda _: None, converged))

    return solve(parameters)


def _is_none(leaf: Any) -> bool:
    return leaf is None


def response(function: Callable[[Any], Value], parameters: Any, change: Any) -> Value:
    """The change in `function(parameters)` for a `change` in which None stands for zero."""
    leaves, structure = jax.tree.flatten(parameters, is_leaf=_is_none)
    changes = jax.tree.leaves(change, is_leaf=_is_none)
    moving = [i for i, leaf in enumerate(changes) if leaf is not None]

    def restricted(*values: Array) -> Value:
        merged = dict(enumerate(leaves)) | dict(zip(moving, values, strict=True))
        return function(jax.tree.unflatten(structure, merged.values()))

    return jax.jvp(restricted, [leaves[i] for i in moving], [changes[i] for i in moving])[1]
