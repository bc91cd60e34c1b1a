"""Roots of one equation in one unknown, over a batch, with implicit derivatives.

An element stops changing once it has converged, so its value never depends on its neighbours.
Every differentiable input must come through `parameters`, not through a closure.

These are not optimistix's, because its Newton method keeps no bracket and so cycles on the enthalpy
of a reacting gas, its bisection is slower, and its fixed-point iteration takes no secant steps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxheat.numerics.arrays import Batch, Count, Mask
from jaxheat.numerics.derivatives import implicit
from jaxheat.numerics.marching import fold
from jaxheat.numerics.newton import Iterate, iterate, where
from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.precision import by_precision

Parameters = TypeVar("Parameters")


class _RootInputs(NamedTuple):
    guess: Batch
    parameters: Any


class _SecantIterate(NamedTuple):
    x: Batch
    last_x: Batch
    last_image: Batch


class _BracketedIterate(NamedTuple):
    x: Batch
    below: Batch
    above: Batch
    last_shift: Batch


def fixed_point(
    function: Callable[[Batch, Parameters], Batch],
    guess: Batch,
    parameters: Parameters,
    *,
    tolerance: float,
    max_steps: int = 30,
) -> Iterate[Batch]:
    """The x with `function(x, parameters) = x`, for a contraction, by secant steps.

    It stops after a step below `tolerance`; the error left is then far smaller still.
    """

    def search(inputs: _RootInputs) -> tuple[Batch, Mask]:
        def step(now: _SecantIterate, _: Count) -> tuple[_SecantIterate, Mask]:
            return _secant_step(now, function(now.x, inputs.parameters), tolerance)

        start = _SecantIterate(inputs.guess, inputs.guess, inputs.guess)
        last, converged = iterate(step, start, max_steps=max_steps)
        return last.x, converged

    return _solved(search, lambda x, given: function(x, given) - x, guess, parameters)


def rising_root(
    function: Callable[[Batch, Parameters], Batch],
    guess: Batch,
    parameters: Parameters,
    *,
    low: float,
    high: float,
    max_steps: int = 80,
    last_step: float = 0.0,
    enough_steps: int | None = None,
) -> Iterate[Batch]:
    """The zero of a rising `function(x, parameters)` between `low` and `high`.

    Newton's method, with bisection wherever it would leave the bracket or stall. x should be of
    order one, such as a logarithm. Without a zero the result is the nearer end, not converged.

    A Newton step below `last_step` ends the search, and leaves an error of about its square. The
    function should then be of order one too. If the caller knows `enough_steps`, a GPU takes that
    many, and need not ask the host whether to go on.
    """
    tolerance = by_precision(double=1e-9, single=2e-5)

    def search(inputs: _RootInputs) -> tuple[Batch, Mask]:
        def step(now: _BracketedIterate, _: Count) -> tuple[_BracketedIterate, Mask]:
            unit = jnp.ones_like(now.x)
            value, slope = jax.jvp(lambda x: function(x, inputs.parameters), (now.x,), (unit,))
            return _bracketed_step(now, value, slope, tolerance, last_step)

        ones = jnp.ones_like(inputs.guess)
        first = jnp.clip(inputs.guess, low, high)
        start = _BracketedIterate(first, low * ones, high * ones, (high - low) * ones)
        if enough_steps is not None and on_accelerator():
            last, converged = _iterate_exactly(step, start, enough_steps)
        else:
            last, converged = iterate(step, start, max_steps=max_steps)
        return last.x, converged & (last.x > low + tolerance) & (last.x < high - tolerance)

    return _solved(search, function, guess, parameters)


def _iterate_exactly(
    step: Callable[[_BracketedIterate, Count], tuple[_BracketedIterate, Mask]],
    start: _BracketedIterate,
    steps: int,
) -> Iterate[_BracketedIterate]:
    """What `iterate` gives in at most so many steps."""

    def advance(old: Iterate[_BracketedIterate], count: Count) -> Iterate[_BracketedIterate]:
        new, converged = step(old.unknowns, count)
        return Iterate(where(old.converged, old.unknowns, new), old.converged | converged)

    first = Iterate(start, jnp.zeros_like(start.x, dtype=bool))
    return fold(advance, first, np.arange(steps))


def _secant_step(
    now: _SecantIterate, image: Batch, tolerance: float
) -> tuple[_SecantIterate, Mask]:
    """Δx = (g(x) − x)/(1 − g'), with g' from this `image` g(x) and the last."""
    x, last_x, last_image = now
    moved = x != last_x
    slope = jnp.where(moved, (image - last_image) / jnp.where(moved, x - last_x, 1.0), 0.0)
    shift = (image - x) / (1 - jnp.clip(slope, -3.0, 0.7))
    shift = jnp.where(jnp.isfinite(shift), shift, 0.0)
    # Without a slope the step is only first order, so it must be tiny to be the last.
    rounding = by_precision(double=1e-14, single=1e-6)
    limit = jnp.where(moved, tolerance, max(tolerance**2, rounding))
    return _SecantIterate(x + shift, x, image), jnp.abs(image - x) < limit


def _bracketed_step(
    now: _BracketedIterate, value: Batch, slope: Batch, tolerance: float, last_step: float
) -> tuple[_BracketedIterate, Mask]:
    """Δx = −f/f' if that stays in the bracket and is shrinking. Otherwise the bracket is halved."""
    x = now.x
    below, above = jnp.where(value < 0, x, now.below), jnp.where(value < 0, now.above, x)
    newton = x - value / slope
    small = jnp.abs(newton - x) < max(last_step, tolerance)
    if last_step:
        # Steps are small beside a pole too, however far away the zero is.
        small &= jnp.abs(value) < last_step**0.5
    good = (newton > below) & (newton < above) & (jnp.abs(newton - x) < 0.7 * now.last_shift)
    new = jnp.where(good | small, newton, (below + above) / 2)
    converged = small | (above - below < tolerance)
    return _BracketedIterate(new, below, above, jnp.abs(new - x)), converged


def _solved(
    search: Callable[[_RootInputs], tuple[Batch, Mask]],
    residual: Callable[[Batch, Parameters], Batch],
    guess: Batch,
    parameters: Parameters,
) -> Iterate[Batch]:
    """What `search` finds, with the derivative dx = −df/(∂f/∂x) of a zero of the `residual` f."""

    def tangent(root: Batch, converged: Mask, inputs: _RootInputs, change: _RootInputs) -> Batch:
        # One linearisation serves both derivatives, since the residual may hold a solver.
        moving, fixed = eqx.partition(
            inputs, jax.tree.map(lambda c: c is not None, change, is_leaf=lambda c: c is None)
        )
        _, linear = jax.linearize(
            lambda x, part: residual(x, eqx.combine(part, fixed).parameters), root, moving
        )
        slope = linear(jnp.ones_like(root), jax.tree.map(jnp.zeros_like, moving))
        usable = converged & (slope != 0)
        shift = linear(jnp.zeros_like(root), change)
        return jnp.where(usable, -shift / jnp.where(usable, slope, 1.0), 0.0)

    return Iterate(
        *implicit(search, tangent, _RootInputs(jax.lax.stop_gradient(guess), parameters))
    )
