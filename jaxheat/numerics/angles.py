"""The arctangent, in arithmetic that a CPU vectorises.

XLA calls the C library for one number at a time, which took a tenth of the time of a whole flight.
"""

import math

import jax
import jax.numpy as jnp

from jaxheat.numerics.arrays import Points

_TERMS = 19  # of the series, which for |z| up to tan(π/8) leave an error of 1e-16


@jax.custom_jvp
@jax.jit
def arctan2(y: Points, x: Points) -> Points:
    """The angle of the point (x, y), which must be finite and not the origin."""
    low, high = jnp.minimum(abs(x), abs(y)), jnp.maximum(abs(x), abs(y))
    # The angle is measured from the nearest axis or diagonal.
    diagonal = low > math.tan(math.pi / 8) * high
    z = jnp.where(diagonal, low - high, low) / jnp.where(diagonal, low + high, high)
    square, series = z * z, jnp.zeros_like(z)
    for term in reversed(range(_TERMS)):
        series = 1 / (2 * term + 1) - square * series
    angle = jnp.where(diagonal, math.pi / 4 + z * series, z * series)
    angle = jnp.where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = jnp.where(x < 0, math.pi - angle, angle)
    return jnp.where(y < 0, -angle, angle)


@arctan2.defjvp
def _turn(point: tuple[Points, Points], change: tuple[Points, Points]) -> tuple[Points, Points]:
    """dθ = (x dy − y dx)/(x² + y²)."""
    (y, x), (dy, dx) = point, change
    squared = x**2 + y**2
    return arctan2(y, x), x / squared * dy - y / squared * dx
