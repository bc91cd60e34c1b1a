"""The Bessel integrals for gas that slides round a cylinder or a sphere at one speed.

Both are summed by the midpoint rule in the logarithm of the Bessel functions' argument, where they
are analytic, so that the error is about 1e-8. The nodes are then the same for every flow.
`distance` is the temperature-jump distance over the diameter.
"""

import math

import jax.numpy as jnp
import numpy as np

from jaxheat.numerics.arrays import Points
from jaxheat.numerics.smooth import blockage
from jaxheat.numerics.special import bessel

_STEP = 0.25


def sphere_integral(scale_squared: Points, distance: Points) -> Points:
    """Drake and Kane's mean Nusselt number, for Bessel arguments z = u √`scale_squared`.

    Nu = 2/(1 + 2N) + (2/π²) ∫ (1 + exp(−πu²)) du/(u (1 + u⁴) [(J₁ + NzJ₂)² + (Y₁ + NzY₂)²]), where
    N is the `distance`. The nodes suit a `scale_squared` up to 1e12.
    """
    log_z = np.arange(-11.5, 21.0, _STEP)
    z = np.exp(log_z)
    j0, j1, y0, y1 = bessel(z, np)
    n = distance[..., None]
    modulus = (j1 + n * (2 * j1 - z * j0)) ** 2 + (y1 + n * (2 * y1 - z * y0)) ** 2
    log_scale = jnp.log(jnp.maximum(scale_squared, 1e-18))[..., None]
    u_squared = jnp.exp(jnp.minimum(2 * log_z - log_scale, 30.0))
    weight = (1 + jnp.exp(-math.pi * u_squared)) / (1 + u_squared**2)
    return 2 / (1 + 2 * distance) + 2 / math.pi**2 * _STEP * jnp.sum(weight / modulus, axis=-1)


def cylinder_integral(time: Points, distance: Points, *, mean: bool) -> Points:
    """Sauer and Drake's Nusselt number after a Fourier number `time`, or its mean up to then.

    Nu = (4/π²) ∫ exp(−time u²) du/(u [(J₀ + N u J₁)² + (Y₀ + N u Y₁)²]), where N is the `distance`.
    The nodes suit a `time` from 1e-9 to 1e12.
    """
    start = -22.0
    u = np.exp(np.arange(start + _STEP / 2, 26.0, _STEP))
    j0, j1, y0, y1 = bessel(u, np)
    n = distance[..., None]
    modulus = (j0 + n * (u * j1)) ** 2 + (y0 + n * (u * y1)) ** 2
    exponent = jnp.minimum(time, 1e15)[..., None] * u**2
    weight = 1 / blockage(-exponent) if mean else jnp.exp(-exponent)

    # The integrand falls only as 1/(u ln²u) towards zero, so the rest is added in closed form,
    # with the Euler-Maclaurin term for where the sum breaks off.
    w = -2 / math.pi * (start - math.log(2) + np.euler_gamma - distance)
    rest = 2 / math.pi * jnp.arctan(1 / w)
    join = -(_STEP**2) / 12 * (2 / math.pi) ** 3 * w / (1 + w**2) / (1 + w**2)
    return rest + join + 4 / math.pi**2 * _STEP * jnp.sum(weight / modulus, axis=-1)
