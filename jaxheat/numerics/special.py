"""Special functions that JAX lacks, or has only in a form that cancels or overflows."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf, erfc

SQRT_PI = math.sqrt(math.pi)

_BESSEL_SWITCH = 4.0


def bessel(z: Any, xp: Any = jnp) -> tuple[Any, Any, Any, Any]:
    """J0, J1, Y0 and Y1 for z above 0, to about 1e-14. With `xp=np` it fills constant tables."""
    small = z < _BESSEL_SWITCH
    near = _bessel_series(xp.where(small, z, 1.0), xp)
    far = _bessel_waves(xp.where(small, _BESSEL_SWITCH, z), xp)
    j0, j1, y0, y1 = (xp.where(small, a, b) for a, b in zip(near, far, strict=True))
    return j0, j1, y0, y1


def _bessel_series(z: Any, xp: Any) -> tuple[Any, Any, Any, Any]:
    k = np.arange(18.0)
    even = 1 / np.cumprod(np.maximum(k, 1)) ** 2
    odd = even / (k + 1)
    following = np.cumsum(1 / (k + 1))
    harmonic = following - 1 / (k + 1)

    def series(coefficients: np.ndarray) -> Any:
        return xp.polyval(coefficients[::-1], -z * z / 4)

    j0, j1 = series(even), z / 2 * series(odd)
    logarithm = xp.log(z / 2) + np.euler_gamma
    y0 = logarithm * j0 - series(harmonic * even)
    y1 = logarithm * j1 - 1 / z - z / 4 * series((harmonic + following) * odd)
    return j0, j1, 2 / math.pi * y0, 2 / math.pi * y1


def _bessel_waves(z: Any, xp: Any) -> tuple[Any, Any, Any, Any]:
    """Hankel's integrals of exp(−w²) w^2n (1 + iw²/2z)^(n − ½), by the midpoint rule."""
    step = 0.3
    w = step * np.arange(0.5, 22)
    weights = 2 * step / SQRT_PI * np.exp(-(w**2))
    y = w**2 / (2 * z[..., None])
    modulus = xp.sqrt(1 + y * y)
    real = xp.sqrt((1 + modulus) / 2)
    imaginary = y / (2 * real)
    p0, q0 = (xp.sum(weights * part / modulus, axis=-1) for part in (real, -imaginary))
    p1, q1 = (xp.sum(2 * w**2 * weights * part, axis=-1) for part in (real, imaginary))
    # Subtracting π/4 from a large z would round the phase, so the wave is turned afterwards.
    size = 1 / xp.sqrt(math.pi * z)
    cos, sin = size * (xp.cos(z) + xp.sin(z)), size * (xp.sin(z) - xp.cos(z))
    return p0 * cos - q0 * sin, p1 * sin + q1 * cos, p0 * sin + q0 * cos, q1 * sin - p1 * cos


def erfc_ratio(z: Array) -> Array:
    """ierfc(z)/erfc(z), with ierfc the integral of erfc from z on. It tends to −z and to 1/2z."""
    small = z < 3
    near, far = jnp.where(small, z, 0.0), jnp.where(small, 3.0, z)
    fraction = jnp.zeros_like(far)
    for level in range(32, 0, -1):
        fraction = level / 2 / (far + fraction)
    return jnp.where(small, jnp.exp(-(near**2)) / (SQRT_PI * erfc(near)) - near, fraction)


def scaled_erfc(z: Array) -> Array:
    """exp(z²) erfc(z) for z of at least 0."""
    return 1 / (SQRT_PI * (z + erfc_ratio(z)))


def erf_quotient(square: Array) -> tuple[Array, Array]:
    """erf(s)/s, and its derivative with respect to s², given s²."""
    small = square < 0.25
    near, far = jnp.where(small, square, 0.0), jnp.where(small, 1.0, square)
    terms = [2 / SQRT_PI * (-1) ** n / (math.factorial(n) * (2 * n + 1)) for n in range(13)]
    series = np.array(terms[::-1])
    quotient = erf(jnp.sqrt(far)) / jnp.sqrt(far)
    slope = (jnp.exp(-far) / SQRT_PI - quotient / 2) / far
    return (
        jnp.where(small, jnp.polyval(series, near), quotient),
        jnp.where(small, jnp.polyval(np.polyder(series), near), slope),
    )
