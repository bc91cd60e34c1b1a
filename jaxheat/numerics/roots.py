"""Roots of one equation in one unknown, over a batch, with implicit derivatives.

An element stops changing once it has converged, so its value never depends on its neighbours.
Every differentiable input must come through `parameters`, not through a closure.
"""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.derivatives import implicit
from jaxheat.numerics.newton import Iterate, iterate
from jaxheat.runtime.precision import by_precision

Scalar = Callable[[Array, Any], Array]


def _scalar_tangent(residual: Scalar) -> Callable[[Array, Array, Any, Any], Array]:
    def tangent(root: Array, converged: Array, parameters: Any, change: Any) -> Array:
        # One linearisation serves both derivatives, since the residual may hold a solver.
        moving, fixed = eqx.partition(
            parameters, jax.tree.map(lambda c: c is not None, change, is_leaf=lambda c: c is None)
        )
        _, linear = jax.linearize(lambda x, p: residual(x, eqx.combine(p, fixed)), root, moving)
        slope = linear(jnp.ones_like(root), jax.tree.map(jnp.zeros_like, moving))
        usable = converged & (slope != 0)
        shift = linear(jnp.zeros_like(root), change)
        return jnp.where(usable, -shift / jnp.where(usable, slope, 1.0), 0.0)

    return tangent


def fixed_point(
    function: Scalar, guess: Array, parameters: Any, *, tolerance: float, max_steps: int = 30
) -> Iterate[Array]:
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
    return Iterate(*implicit(search, tangent, (jax.lax.stop_gradient(guess), parameters)))


def rising_root(
    function: Scalar, guess: Array, parameters: Any, *, low: float, high: float, max_steps: int = 80
) -> Iterate[Array]:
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
    return Iterate(*implicit(search, tangent, (jax.lax.stop_gradient(guess), parameters)))
