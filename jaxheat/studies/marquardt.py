"""Levenberg and Marquardt's method within bounds, with Nielsen's (1999) rule for the damping.

A robust loss enters by reweighting. The model appears once in the program, so that it is compiled
once: the start is simply the first trial.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.linear import matmul, solve_definite
from jaxheat.runtime.precision import by_precision
from jaxheat.studies.objective import Objective, Point, significant

_SMALL_SYSTEM = 16


class Search(NamedTuple):
    """Where a search ended, whether it had finished, and after how many trials."""

    point: Point
    converged: Array
    steps: Array


class _State(NamedTuple):
    point: Point
    trial: Array
    expected: Array  # fall in the cost at the trial
    remaining: Array  # and at the end of the undamped step
    damping: Array
    growth: Array
    memory: Array  # of the columns' norms, so that one which fades is still damped
    steps: Array
    converged: Array
    stuck: Array


def _solve(matrix: Array, right: Array) -> Array:
    if len(right) <= _SMALL_SYSTEM:
        return solve_definite(matrix, right[:, None])[:, 0]
    return jnp.linalg.solve(matrix, right)


def _propose(objective: Objective, state: _State) -> _State:
    x = state.point.x
    residuals = objective.residuals(state.point.predicted)
    noise = objective.noise(residuals)
    gradient, hessian = objective.slopes(state.point, noise)
    norms = jnp.sqrt(jnp.diag(hessian))
    moving = significant(norms, x) & ~objective.held(x, gradient)
    unit = jnp.where(moving, 1 / jnp.where(moving, norms, 1), 0)
    memory = jnp.maximum(norms, state.memory / 2)

    # Marquardt's scaling alone lets a parameter that has little effect as yet run far away. The
    # second term holds the first step to about the size of each parameter.
    caution = 4e3 * objective.cost(x, residuals, noise)
    resistance = (memory * unit) ** 2 + caution * (unit / jnp.maximum(jnp.abs(x), 1)) ** 2

    def step(damping: Array) -> Array:
        diagonal = damping * resistance + by_precision(double=1e-14, single=5e-7)
        return -unit * _solve(unit * hessian * unit[:, None] + jnp.diag(diagonal), unit * gradient)

    damped, full = jax.vmap(step)(jnp.stack([state.damping, jnp.zeros_like(state.damping)]))
    trial = jnp.clip(x + damped, objective.limits.low, objective.limits.high)
    expected = -matmul(gradient + matmul(hessian, trial - x) / 2, trial - x)
    remaining = jnp.abs(matmul(gradient, full)) / 2
    return state._replace(trial=trial, expected=expected, remaining=remaining, memory=memory)


def _judge(objective: Objective, state: _State) -> _State:
    old, new, first = state.point, objective.at(state.trial), state.steps == 0
    before, after = (objective.residuals(point.predicted) for point in (old, new))
    noise, rounding = objective.noise(before), objective.rounding()
    cost = objective.cost(old.x, before, noise)
    fall = cost - objective.cost(new.x, after, noise)

    precision = jnp.finfo(cost.dtype).eps
    influence = before * objective.loss._weight(before / noise)
    blur = jnp.linalg.norm(influence * rounding) + jnp.sum(rounding**2) + 4 * precision * cost
    usable = jnp.isfinite(jnp.sum(after**2) + jnp.sum(new.jacobian))
    accepted = usable & (first | (fall >= -blur) & (state.expected >= 0))
    # A model with a solver inside is rougher than rounding. If it refuses a step of a hundredth
    # of a standard error, or one within its own accuracy, no better point can be told apart.
    rough = 1e-4 * cost / jnp.sum(objective.counts) + jnp.sum(rounding**2) / (16 * precision)
    converged = ~first & (state.remaining <= jnp.where(accepted, blur, blur + rough))

    gain = jnp.where(state.expected > blur, fall / state.expected, 1)
    quickest = jnp.where(jnp.abs(gain - 1) < 0.01, 0.01, 0.2)
    factor = jnp.where(accepted, jnp.maximum(quickest, 1 - (2 * gain - 1) ** 3), state.growth)
    damping = jnp.maximum(
        state.damping * jnp.where(first, 1, factor), by_precision(double=1e-60, single=1e-30)
    )
    return state._replace(
        point=jax.tree.map(lambda a, b: jnp.where(accepted | first, a, b), new, old),
        damping=damping,
        growth=jnp.where(accepted, 2, 2 * state.growth),
        steps=state.steps + 1,
        converged=converged,
        stuck=first & ~usable | (damping > 1e16),
    )


def minimise(objective: Objective, start: Array, max_steps: Array) -> Search:
    """Go on until what is left to gain is lost in the rounding of the cost."""
    zero, no = jnp.zeros((), start.dtype), jnp.zeros((), bool)
    nowhere = Point(
        start, objective.observed, jnp.zeros((*objective.observed.shape, len(start)), start.dtype)
    )
    state = _State(
        nowhere, start, zero, zero, zero + 1e-4, zero + 2, 0 * start, jnp.int32(0), no, no
    )
    state = jax.lax.while_loop(
        lambda state: ~state.converged & ~state.stuck & (state.steps < max_steps),
        lambda state: _propose(objective, _judge(objective, state)),
        state,
    )
    return Search(state.point, state.converged, state.steps)
