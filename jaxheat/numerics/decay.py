"""The least-squares fit of y = final + step exp(−t/τ), with rows first and the batch last.

For a given τ the fit is linear, so only ln τ is searched for. It is differentiated implicitly.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.smooth import safe_quotient, safe_sqrt

_SPACING = 0.5


class Decay(NamedTuple):
    """`uncertainty` is the standard error of ln τ, and `scatter` that of one row."""

    time_constant: Array
    final: Array
    step: Array
    uncertainty: Array
    scatter: Array
    found: Array


def fit_decay(time: Array, values: Array) -> Decay:
    """The step is that at the first row. τ is sought from 1/3000 to 50 times the whole span."""
    span = time[-1] - time[0]
    elapsed = safe_quotient(time - time[0], span, 0.0)
    mean = jnp.mean(values, axis=0)
    spread = safe_sqrt(jnp.mean((values - mean) ** 2, axis=0))
    record = elapsed, safe_quotient(values - mean, spread, 0.0)

    trials = jnp.asarray(np.arange(math.log(0.02), math.log(4e3), _SPACING))
    fixed = jax.lax.stop_gradient(record)
    misfits = jax.lax.map(
        lambda trial: jnp.sum(_linear(trial, *fixed).residual ** 2, axis=0), trials
    )
    nearest = trials[jnp.argmin(misfits, axis=0)]

    def slope(offset: Array, parameters: Any) -> Array:
        fit = _linear(parameters[0] + offset, *parameters[1])
        return -jnp.sum(fit.residual * fit.sensitivity, axis=0)

    guess = jnp.zeros_like(mean)
    offset, found = rising_root(slope, guess, (nearest, record), low=-_SPACING, high=_SPACING)
    fit = _linear(nearest + offset, *record)
    scatter = safe_sqrt(jnp.sum(fit.residual**2, axis=0) / (len(values) - 3))
    leverage = safe_sqrt(jnp.sum(fit.sensitivity**2, axis=0))
    return Decay(
        time_constant=jnp.where(span > 0, span, 1.0) * jnp.exp(-nearest - offset),
        final=mean + spread * fit.final,
        step=spread * fit.step,
        uncertainty=safe_quotient(scatter, leverage, math.inf),
        scatter=spread * scatter,
        found=found & (leverage > 0),
    )


class _Linear(NamedTuple):
    final: Array
    step: Array
    residual: Array
    sensitivity: Array


def _linear(log_rate: Array, elapsed: Array, centred: Array) -> _Linear:
    """The best curve of one rate, and what it cannot absorb of its change with ln(rate)."""
    exponent = -jnp.exp(log_rate) * elapsed
    fall = jnp.expm1(exponent)
    basis = fall - jnp.mean(fall, axis=0)

    def project(column: Array) -> tuple[Array, Array]:
        amount = safe_quotient(jnp.sum(basis * column, axis=0), jnp.sum(basis**2, axis=0), 0.0)
        return amount, column - jnp.mean(column, axis=0) - amount * basis

    step, residual = project(centred)
    _, sensitivity = project(step * exponent * jnp.exp(exponent))
    return _Linear(-step * (1 + jnp.mean(fall, axis=0)), step, residual, sensitivity)
