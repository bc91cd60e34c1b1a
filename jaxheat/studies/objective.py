"""What a calibration minimises, on a vector of parameters that are of order one."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from jaxheat.numerics.linear import matmul
from jaxheat.studies.losses import Loss

Scalar = Float[Array, ""]
ByParameter = Float[Array, " parameters"]
ParameterMask = Bool[Array, " parameters"]
ByObservation = Float[Array, " observations"]
ParameterMatrix = Float[Array, "parameters parameters"]


class Point(NamedTuple):
    """Parameters, with the model's values and their derivatives there."""

    x: ByParameter
    predicted: ByObservation
    jacobian: Float[Array, "observations parameters"]


class Limits(NamedTuple):
    """Bounds, and normal priors by their mean and 1/σ."""

    low: ByParameter
    high: ByParameter
    prior_mean: ByParameter
    prior_weight: ByParameter


class CostDerivatives(NamedTuple):
    """The gradient of the cost, and its Hessian by Gauss and Newton."""

    gradient: ByParameter
    hessian: ParameterMatrix


class Objective(eqx.Module):
    """s² [Σ count ρ(r/s) + ½ Σ ((x − mean)/σ)²], with r the weighted residuals and s their noise.

    `counts` says how often each observation is used: once, not at all, or as a resample has it.
    The noise is 1 if it is `absolute`, and is otherwise estimated from the residuals.
    """

    model: Callable[[ByParameter], ByObservation]
    observed: ByObservation
    weight: ByObservation
    counts: ByObservation
    limits: Limits
    loss: Loss
    absolute: bool = eqx.field(static=True)

    def at(self, x: ByParameter) -> Point:
        jacobian, predicted = jax.jacfwd(lambda x: (self.model(x),) * 2, has_aux=True)(x)
        return Point(x, predicted, jnp.where(self.counts[:, None] > 0, jacobian, 0))

    def residuals(self, predicted: ByObservation) -> ByObservation:
        """r = w (predicted − observed), and zero for an observation that is not used."""
        return jnp.where(self.counts > 0, predicted - self.observed, 0) * self.weight

    def free_count(self) -> Scalar:
        """The number of parameters that are not pinned between equal bounds."""
        return jnp.sum(self.limits.low < self.limits.high, dtype=self.counts.dtype)

    def rounding(self) -> ByObservation:
        """The error that the working precision alone puts in each residual."""
        return 4 * jnp.finfo(self.weight.dtype).eps * jnp.abs(self.observed) * self.weight

    def scatter(self, residuals: ByObservation, fitted: Scalar) -> Scalar:
        """The noise that the residuals show, after `fitted` degrees of freedom."""
        degrees_of_freedom = jnp.maximum(jnp.sum(self.counts) - fitted, 1)
        variance = self.loss.noise_variance(residuals, self.counts, degrees_of_freedom)
        floor = jnp.mean(self.rounding() ** 2) / 16 + 1e-36
        return jnp.sqrt(jnp.maximum(variance, floor))

    def noise(self, residuals: ByObservation) -> Scalar:
        if self.absolute:
            return jnp.ones((), residuals.dtype)
        return self.scatter(residuals, self.free_count())

    def prior_residuals(self, x: ByParameter) -> ByParameter:
        """(x − mean)/σ, which is zero where there is no prior."""
        return self.limits.prior_weight * (x - self.limits.prior_mean)

    def cost(self, x: ByParameter, residuals: ByObservation, noise: Scalar) -> Scalar:
        misfit = jnp.sum(self.counts * self.loss.cost(residuals / noise))
        return noise**2 * (misfit + jnp.sum(self.prior_residuals(x) ** 2) / 2)

    def derivatives(self, point: Point, noise: Scalar) -> CostDerivatives:
        """g = Jᵀ W r + s² (x − mean)/σ² and H = Jᵀ W J + s²/σ², with W = count ρ'(z)/z."""
        residuals, prior = self.residuals(point.predicted), noise * self.limits.prior_weight
        rows = point.jacobian.T * self.weight
        weighted = rows * (self.counts * self.loss.weight(residuals / noise))
        gradient = matmul(weighted, residuals) + prior * noise * self.prior_residuals(point.x)
        return CostDerivatives(gradient, matmul(weighted, rows.T) + jnp.diag(prior**2))

    def held(self, x: ByParameter, gradient: ByParameter) -> ParameterMask:
        """The parameters that a bound stops from going downhill."""
        return (x <= self.limits.low) & (gradient >= 0) | (x >= self.limits.high) & (gradient <= 0)


def significant(norms: ByParameter, x: ByParameter) -> ParameterMask:
    """Which columns of a Jacobian, of these norms, are more than the rounding of the others.

    A parameter that cancels out of a model leaves such rounding. Single precision cannot tell it
    from a parameter that merely starts small.
    """
    effects = norms * jnp.maximum(jnp.abs(x), 1)
    return effects > (2e-15 if x.dtype == jnp.float64 else 0.0) * jnp.max(effects)
