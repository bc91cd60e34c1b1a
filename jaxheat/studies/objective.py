"""What a calibration minimises, on a vector of parameters that are of order one."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.linear import matmul
from jaxheat.studies.losses import Loss


class Point(NamedTuple):
    """Parameters, with the model's values and their derivatives there, a row for each value."""

    x: Array
    predicted: Array
    jacobian: Array


class Limits(NamedTuple):
    """Bounds, and normal priors by their mean and 1/σ."""

    low: Array
    high: Array
    prior_mean: Array
    prior_weight: Array


class Objective(eqx.Module):
    """s² [Σ count ρ(r/s) + ½ Σ ((x − mean)/σ)²], with r the weighted residuals and s their noise.

    `counts` says how often each observation is used: once, not at all, or as a resample has it.
    The noise is 1 if it is `absolute`, and is otherwise estimated from the residuals.
    """

    model: Callable[[Array], Array]
    observed: Array
    weight: Array
    counts: Array
    limits: Limits
    loss: Loss
    absolute: bool = eqx.field(static=True)

    def at(self, x: Array) -> Point:
        jacobian, predicted = jax.jacfwd(lambda x: (self.model(x),) * 2, has_aux=True)(x)
        return Point(x, predicted, jnp.where(self.counts[:, None] > 0, jacobian, 0))

    def residuals(self, predicted: Array) -> Array:
        return jnp.where(self.counts > 0, predicted - self.observed, 0) * self.weight

    def free_count(self) -> Array:
        return jnp.sum(self.limits.low < self.limits.high, dtype=self.counts.dtype)

    def rounding(self) -> Array:
        """The error that the working precision alone puts in each residual."""
        return 4 * jnp.finfo(self.weight.dtype).eps * jnp.abs(self.observed) * self.weight

    def scatter(self, residuals: Array, fitted: Array) -> Array:
        """The noise that the residuals show, after `fitted` degrees of freedom."""
        spare = jnp.maximum(jnp.sum(self.counts) - fitted, 1)
        variance = self.loss._variance(residuals**2, self.counts, spare)
        floor = jnp.mean(self.rounding() ** 2) / 16 + 1e-36
        return jnp.sqrt(jnp.maximum(variance, floor))

    def noise(self, residuals: Array) -> Array:
        if self.absolute:
            return jnp.ones((), residuals.dtype)
        return self.scatter(residuals, self.free_count())

    def prior_residuals(self, x: Array) -> Array:
        return self.limits.prior_weight * (x - self.limits.prior_mean)

    def cost(self, x: Array, residuals: Array, noise: Array) -> Array:
        misfit = jnp.sum(self.counts * self.loss._cost(residuals / noise))
        return noise**2 * (misfit + jnp.sum(self.prior_residuals(x) ** 2) / 2)

    def slopes(self, point: Point, noise: Array) -> tuple[Array, Array]:
        """The gradient of the cost, and its Hessian by Gauss and Newton."""
        residuals, prior = self.residuals(point.predicted), noise * self.limits.prior_weight
        rows = point.jacobian.T * self.weight
        weighted = rows * (self.counts * self.loss._weight(residuals / noise))
        gradient = matmul(weighted, residuals) + prior * noise * self.prior_residuals(point.x)
        return gradient, matmul(weighted, rows.T) + jnp.diag(prior**2)

    def held(self, x: Array, gradient: Array) -> Array:
        """The parameters that a bound stops from going downhill."""
        return (x <= self.limits.low) & (gradient >= 0) | (x >= self.limits.high) & (gradient <= 0)


def significant(norms: Array, x: Array) -> Array:
    """Which columns of a Jacobian, of these norms, are more than the rounding of the others.

    A parameter that cancels out of a model leaves such rounding. Single precision cannot tell it
    from a parameter that merely starts small.
    """
    effects = norms * jnp.maximum(jnp.abs(x), 1)
    return effects > (2e-15 if x.dtype == jnp.float64 else 0.0) * jnp.max(effects)
