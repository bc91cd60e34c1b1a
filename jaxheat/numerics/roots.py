"""Bounded iterations over a batch, and implicit derivatives of what they find.

An element stops changing once it has converged, so its value never depends on its neighbours.
Every differentiable input must come through `parameters`, not through a closure.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.ad_checkpoint import checkpoint_name

from jaxheat.runtime.blocks import SOLUTION
from jaxheat.runtime.precision import by_precision

Value = TypeVar("Value")
Scalar = Callable[[Array, Any], Array]


def iterate(
    step: Callable[[Value, Array], tuple[Value, Array]], start: Value, *, max_steps: int
) -> tuple[Value, Array]:
    """Repeat `value, converged = step(value, count)`. The batch is the last axis of each leaf."""

    def unfinished(carry: tuple[Value, Array, Array]) -> Array:
        _, converged, count = carry
        return ~jnp.all(converged) & (count < max_steps)

    def advance(carry: tuple[Value, Array, Array]) -> tuple[Value, Array, Array]:
        old, converged, count = carry
        new, now = step(old, count)
        kept = jax.tree.map(lambda a, b: jnp.where(converged, a, b), old, new)
        return kept, converged | now, count + 1

    nothing = jnp.zeros(jax.tree.leaves(start)[0].shape[-1:], dtype=bool)
    value, converged, _ = jax.lax.while_loop(unfinished, advance, (start, nothing, jnp.int32(0)))
    return value, converged


def implicit(
    search: Callable[[Any], tuple[Value, Array]],
    tangent: Callable[[Value, Array, Any, Any], Value],
    parameters: Any,
) -> tuple[Value, Array]:
    """`solution, converged = search(parameters)`, differentiated without its iterations.

    `tangent(solution, converged, parameters, change)` gives the solution's response, linear in
    `change`, which holds None for inputs that do not vary. Both modes follow from it.
    """

    @eqx.filter_custom_jvp
    def solve(parameters: Any) -> tuple[Value, Array]:
        return search(parameters)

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


def partials(function: Callable[[Any], Any], arguments: Any) -> list[Any]:
    """The derivatives of an elementwise function by each leaf of its argument in turn."""
    leaves, structure = jax.tree.flatten(arguments)
    units = (
        [jnp.ones_like(x) if i == k else None for i, x in enumerate(leaves)]
        for k in range(len(leaves))
    )
    return [response(function, arguments, jax.tree.unflatten(structure, unit)) for unit in units]


def _scalar_tangent(residual: Scalar) -> Callable[[Array, Array, Any, Any], Array]:
    def tangent(root: Array, converged: Array, parameters: Any, change: Any) -> Array:
        # One linearisation serves both derivatives, since the residual may hold a solver.
        moving, fixed = eqx.partition(
            parameters, jax.tree.map(lambda c: c is not None, change, is_leaf=_is_none)
        )
        _, linear = jax.linearize(lambda x, p: residual(x, eqx.combine(p, fixed)), root, moving)
        slope = linear(jnp.ones_like(root), jax.tree.map(jnp.zeros_like, moving))
        usable = converged & (slope != 0)
        shift = linear(jnp.zeros_like(root), change)
        return jnp.where(usable, -shift / jnp.where(usable, slope, 1.0), 0.0)

    return tangent


def fixed_point(
    function: Scalar, guess: Array, parameters: Any, *, tolerance: float, max_steps: int = 30
) -> tuple[Array, Array]:
    """The x with `function(x, parameters) = x`, for a contraction, by secant steps.

    It stops after a step below `tolerance`; the error left is then far smaller still.
    """

    def search(inputs: tuple[Array, Any]) -> tuple[Array, Array]:
        def step(carry: Any, _: Array) -> tuple[Any, Array]:
            x, last_x, last_image = carry
            image = function(x, inputs[1])
            moved = x != last_x
            slope = jnp.where(moved, (image - last_image) / jnp.where(moved, x - last_x, 1.0), 0.0)
            shift = (image - x) / (1 - jnp.clip(slope, -3.0, 0.7))
            shift = jnp.where(jnp.isfinite(shift), shift, 0.0)
            # Without a slope the step is only first order, so it must be tiny to be the last.
            limit = jnp.where(moved, tolerance, max(tolerance**2, rounding))
            return (x + shift, x, image), jnp.abs(image - x) < limit

        (x, _, _), converged = iterate(step, (inputs[0],) * 3, max_steps=max_steps)
        return x, converged

    rounding = by_precision(double=1e-14, single=1e-6)
    tangent = _scalar_tangent(lambda x, inputs: function(x, inputs[1]) - x)
    return implicit(search, tangent, (jax.lax.stop_gradient(guess), parameters))


def rising_root(
    function: Scalar, guess: Array, parameters: Any, *, low: float, high: float, max_steps: int = 80
) -> tuple[Array, Array]:
    """The zero of a rising `function(x, parameters)` between `low` and `high`.

    Newton's method, with bisection wherever it would leave the bracket or stall. x should be of
    order one, such as a logarithm. Without a zero the result is the nearer end, not converged.
    """
    tolerance = by_precision(double=1e-9, single=2e-5)

    def search(inputs: tuple[Array, Any]) -> tuple[Array, Array]:
        def step(carry: Any, _: Array) -> tuple[Any, Array]:
            x, below, above, last_shift = carry
            value, slope = jax.jvp(lambda x: function(x, inputs[1]), (x,), (jnp.ones_like(x),))
            below, above = jnp.where(value < 0, x, below), jnp.where(value < 0, above, x)
            newton = x - value / slope
            small = jnp.abs(newton - x) < tolerance
            good = (newton > below) & (newton < above) & (jnp.abs(newton - x) < 0.7 * last_shift)
            new = jnp.where(good | small, newton, (below + above) / 2)
            return (new, below, above, jnp.abs(new - x)), small | (above - below < tolerance)

        ones = jnp.ones_like(inputs[0])
        start = (jnp.clip(inputs[0], low, high), low * ones, high * ones, (high - low) * ones)
        (x, *_), converged = iterate(step, start, max_steps=max_steps)
        return x, converged & (x > low + tolerance) & (x < high - tolerance)

    tangent = _scalar_tangent(lambda x, inputs: function(x, inputs[1]))
    return implicit(search, tangent, (jax.lax.stop_gradient(guess), parameters))
