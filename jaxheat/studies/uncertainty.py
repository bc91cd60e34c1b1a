"""The linearised uncertainty of a minimum, and how the minimum moves with its data."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.derivatives import response
from jaxheat.numerics.linear import matmul
from jaxheat.runtime.precision import by_precision
from jaxheat.studies.losses import SquaredLoss
from jaxheat.studies.objective import Objective, Point, significant


class Uncertainty(NamedTuple):
    """The covariance is `factor` times its transpose, and infinite along the columns of `blind`.

    Those are orthonormal once each parameter is multiplied by its `norm`. `distance` is how many
    standard errors away the linearised model puts the minimum.
    """

    factor: Array
    blind: Array
    norm: Array
    scatter: Array
    degrees_of_freedom: Array
    distance: Array
    at_bound: Array

    def is_blind(self, gradients: Array) -> Array:
        """Whether quantities with these rows of derivatives change along a blind direction."""
        scaled = gradients / self.norm
        largest = jnp.max(jnp.abs(scaled), axis=-1, keepdims=True)
        leak = matmul(scaled / jnp.where(largest > 0, largest, 1), self.blind)
        return jnp.linalg.norm(leak, axis=-1) > by_precision(double=1e-5, single=1e-2)


def _directions(rows: Array, x: Array, free: Array) -> tuple[Array, Array, Array, Array]:
    """Directions that change `rows @ x` by one, those that leave it alone, and the norms."""
    norms = jnp.linalg.norm(rows, axis=0)
    seen = significant(norms, x) & free
    norms = jnp.where(seen, norms, 1)
    # A parameter that is not free gets a row of its own, to keep it out of the blind directions.
    scaled = jnp.concatenate([jnp.where(seen, rows / norms, 0), jnp.diag(~free).astype(x.dtype)])
    _, sizes, axes = jnp.linalg.svd(scaled, full_matrices=False)
    kept = sizes > by_precision(double=1e-10, single=1e-5)
    whitening = jnp.where(kept & seen[:, None], axes.T / jnp.where(kept, sizes, 1), 0)
    rank = jnp.sum(kept, dtype=x.dtype) - jnp.sum(~free, dtype=x.dtype)
    return whitening / norms[:, None], jnp.where(kept, 0, axes.T), norms, rank


def _information(objective: Objective, residuals: Array, noise: Array) -> Array:
    """What each observation is worth, beside one in least squares (Huber 1981, §7.6)."""
    if isinstance(objective.loss, SquaredLoss):
        return objective.counts
    counts, z = objective.counts, residuals / noise
    total, weights = jnp.sum(counts), objective.loss._weight(z)
    influence, slope = jax.jvp(lambda z: z * objective.loss._weight(z), (z,), (jnp.ones_like(z),))
    mean = jnp.maximum(jnp.sum(counts * slope) / total, 1 / total)
    small_sample = (
        1 + objective.free_count() * jnp.sum(counts * (slope - mean) ** 2) / (total * mean) ** 2
    )
    spare = jnp.maximum(total - objective.free_count(), 1)
    inflation = (small_sample / mean) ** 2 * jnp.sum(counts * influence**2) / spare
    # Residuals that happen to be small must not shrink a noise that was stated.
    inflation = jnp.maximum(inflation, 1.0 if objective.absolute else 1e-2)
    return counts * weights * total / jnp.sum(counts * weights) / inflation


def linearise(objective: Objective, point: Point) -> Uncertainty:
    """The uncertainty at a minimum. Bounds are left out, but for two that are equal."""
    residuals, limits = objective.residuals(point.predicted), objective.limits
    noise, free = objective.noise(residuals), limits.low < limits.high
    worth = _information(objective, residuals, noise)
    root = jnp.where(worth > 0, jnp.sqrt(jnp.where(worth > 0, worth, 1)), 0)
    data = point.jacobian * (root * objective.weight)[:, None]
    rows = jnp.concatenate([data, jnp.diag(noise * limits.prior_weight)])

    # The singular vectors only precondition, so they need no derivative, which may not exist.
    whitening, blind, norm, rank = _directions(*jax.lax.stop_gradient((rows, point.x)), free)
    gram = matmul(matmul(rows, whitening).T, matmul(rows, whitening))
    rest = jax.lax.stop_gradient(jnp.eye(len(gram), dtype=gram.dtype) - gram)
    # The Gram matrix is a projector, so this is its inverse square root to first order.
    inverse_root = matmul(whitening, 1.5 * jnp.eye(len(gram), dtype=gram.dtype) - (gram + rest) / 2)

    scatter = objective.scatter(residuals, rank)
    gradient = objective.slopes(point, noise)[0]
    at_bound = objective.held(point.x, gradient) & free
    pull = matmul(jnp.where(at_bound, 0, gradient), inverse_root) / noise
    return Uncertainty(
        factor=inverse_root * (noise if objective.absolute else scatter),
        blind=blind,
        norm=norm,
        scatter=scatter,
        degrees_of_freedom=jnp.sum(objective.counts) - rank,
        distance=jnp.linalg.norm(jax.lax.stop_gradient(pull)),
        at_bound=at_bound,
    )


def follow(objective: Objective, point: Point, converged: Array, change: Any) -> Point:
    """The change in a minimum for a `change` in its objective, from the gradient staying zero."""

    def gradient(x: Array, objective: Objective) -> Array:
        there = objective.at(x)
        return objective.slopes(there, objective.noise(objective.residuals(there.predicted)))[0]

    def nearest_bound(objective: Objective) -> Array:
        low, high = objective.limits[:2]
        return jnp.where(held, jnp.where(point.x <= low, low, high), 0)

    hessian, slope = jax.jacfwd(lambda x: (gradient(x, objective),) * 2, has_aux=True)(point.x)
    held, hessian = objective.held(point.x, slope), jnp.where(converged, hessian, 0)
    moving = ~held & significant(jnp.sqrt(jnp.abs(jnp.diag(hessian))), point.x)
    unit = jnp.where(moving, jax.lax.rsqrt(jnp.where(moving, jnp.abs(jnp.diag(hessian)), 1)), 0)
    inverse = jnp.linalg.pinv(
        unit * hessian * unit[:, None], rtol=by_precision(double=1e-13, single=1e-6)
    )
    carried = response(nearest_bound, objective, change)
    drift = response(lambda o: gradient(point.x, o), objective, change) + matmul(hessian, carried)
    shift = carried - unit * matmul(inverse, unit * jnp.where(converged, drift, 0))
    return response(lambda both: both[1].at(both[0]), (point.x, objective), (shift, change))
