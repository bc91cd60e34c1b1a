"""Student's t distribution, for confidence intervals."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import Range

LEVEL = Range(0.0, 0.9999, open_low=True)


@jax.jit
def half_width(level: ArrayLike, degrees_of_freedom: ArrayLike) -> Array:
    """The t with P(|T| < t) = `level`, for whole degrees of freedom or infinitely many.

    With t = √ν tan θ the density is cos^(ν−1) θ, which is smooth and falls, so that Gauss's rule
    integrates it and Newton's method from zero cannot overshoot.
    """
    level, freedom = jnp.broadcast_arrays(level, jnp.clip(degrees_of_freedom, 1.0, 1e12))
    nodes, weights = np.polynomial.legendre.leggauss(32)

    def density(angle: Array) -> Array:
        return jnp.exp((1 - freedom[..., None]) / 2 * jnp.log1p(jnp.tan(angle) ** 2))

    def mass(angle: Array) -> Array:
        """The integral of the density from zero to this angle."""
        return angle * jnp.sum(weights * density(angle[..., None] * (1 + nodes) / 2), axis=-1) / 2

    target = level * mass(jnp.minimum(9 / jnp.sqrt(freedom), math.pi / 2))

    def newton(_: Array, angle: Array) -> Array:
        return angle + (target - mass(angle)) / density(angle[..., None])[..., 0]

    return jnp.sqrt(freedom) * jnp.tan(jax.lax.fori_loop(0, 20, newton, jnp.zeros_like(target)))
