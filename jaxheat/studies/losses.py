"""Losses that give less weight to outliers than least squares does."""

import abc
import math
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import POSITIVE, require
from jaxheat.numerics.record import Record

_CLIP = 1.345
# The mean of min(z², _CLIP²) for a unit normal z.
_CLIPPED_VARIANCE = (
    _CLIP**2
    + (1 - _CLIP**2) * math.erf(_CLIP / math.sqrt(2))
    - _CLIP * math.sqrt(2 / math.pi) * math.exp(-(_CLIP**2) / 2)
)


class Loss(Record):
    """ρ(z) of a residual z in units of the noise. Near zero it is z²/2.

    A loss of your own is a subclass with a `cost` and a `weight`.
    """

    is_quadratic: ClassVar[bool] = False
    """Whether ρ = z²/2 everywhere, so that the exact statistics of least squares apply."""

    @abc.abstractmethod
    def cost(self, z: Array) -> Array:
        """ρ(z), element by element."""

    @abc.abstractmethod
    def weight(self, z: Array) -> Array:
        """ρ'(z)/z, element by element. It must be differentiable, and 1 at z = 0."""

    def noise_variance(self, residuals: Array, counts: Array, degrees_of_freedom: Array) -> Array:
        """The variance s² of the noise in `residuals`, each of which is used `counts` times.

        The default is Huber's (1964) proposal 2, which bears a quarter of outliers. With ν degrees
        of freedom, it solves Σ min(r², c² s²) = ν s² E[min(z², c²)] for c = 1.345. That equation
        is concave and piecewise linear, so Newton's method from above soon ends.
        """
        squares, expected = residuals**2, degrees_of_freedom * _CLIPPED_VARIANCE

        def newton(variance: Array, _: None) -> tuple[Array, None]:
            outlying = squares > _CLIP**2 * variance
            slope = expected - _CLIP**2 * jnp.sum(jnp.where(outlying, counts, 0))
            inner = jnp.sum(jnp.where(outlying, 0, counts * squares))
            return jnp.where(slope > 0, inner / jnp.where(slope > 0, slope, 1), variance), None

        return jax.lax.scan(newton, jnp.sum(counts * squares) / expected, length=16)[0]


class SquaredLoss(Loss):
    """Least squares."""

    is_quadratic: ClassVar[bool] = True

    def cost(self, z: Array) -> Array:
        """ρ = z²/2."""
        return z**2 / 2

    def weight(self, z: Array) -> Array:
        """ρ'/z = 1."""
        return jnp.ones_like(z)

    def noise_variance(self, residuals: Array, counts: Array, degrees_of_freedom: Array) -> Array:
        """s² = Σ r²/ν."""
        return jnp.sum(counts * residuals**2) / degrees_of_freedom


class HuberLoss(Loss):
    """Quadratic within `threshold` standard deviations and linear beyond (Huber 1964).

    It has one minimum for a linear model. The default keeps 95 % efficiency in normal noise.
    """

    threshold: Array

    def __init__(self, threshold: ArrayLike = 1.345) -> None:
        self.threshold = require("threshold", threshold, POSITIVE)

    def cost(self, z: Array) -> Array:
        """ρ = z²/2 for |z| within the threshold c, and c (|z| − c/2) beyond."""
        inner = jnp.minimum(jnp.abs(z), self.threshold)
        return inner * (jnp.abs(z) - inner / 2)

    def weight(self, z: Array) -> Array:
        """ρ'/z = c/max(|z|, c)."""
        return self.threshold / jnp.maximum(jnp.abs(z), self.threshold)


class CauchyLoss(Loss):
    """ρ = (c²/2) ln(1 + z²/c²) with c the `width`, which all but ignores gross outliers.

    It can have several minima. The default keeps 95 % efficiency in normal noise.
    """

    width: Array

    def __init__(self, width: ArrayLike = 2.385) -> None:
        self.width = require("width", width, POSITIVE)

    def cost(self, z: Array) -> Array:
        """ρ = (c²/2) ln(1 + z²/c²)."""
        return self.width**2 / 2 * jnp.log1p((z / self.width) ** 2)

    def weight(self, z: Array) -> Array:
        """ρ'/z = 1/(1 + z²/c²)."""
        return 1 / (1 + (z / self.width) ** 2)
