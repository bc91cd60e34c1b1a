"""Losses that give less weight to outliers than least squares does."""

import abc
import math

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
    """ρ(z) of a residual z in units of the noise. Near zero it is z²/2."""

    @abc.abstractmethod
    def _cost(self, z: Array) -> Array: ...

    @abc.abstractmethod
    def _weight(self, z: Array) -> Array:
        """ρ'(z)/z."""

    def _variance(self, squares: Array, counts: Array, spare: Array) -> Array:
        """That of the noise, by Huber's (1964) proposal 2, which bears a quarter of outliers.

        Its equation is concave and piecewise linear, so Newton's method from above soon ends.
        """

        def newton(variance: Array, _: None) -> tuple[Array, None]:
            outlying = squares > _CLIP**2 * variance
            room = spare * _CLIPPED_VARIANCE - _CLIP**2 * jnp.sum(jnp.where(outlying, counts, 0))
            inner = jnp.sum(jnp.where(outlying, 0, counts * squares))
            return jnp.where(room > 0, inner / jnp.where(room > 0, room, 1), variance), None

        start = jnp.sum(counts * squares) / (spare * _CLIPPED_VARIANCE)
        return jax.lax.scan(newton, start, length=16)[0]


class SquaredLoss(Loss):
    """Least squares."""

    def _cost(self, z: Array) -> Array:
        return z**2 / 2

    def _weight(self, z: Array) -> Array:
        return jnp.ones_like(z)

    def _variance(self, squares: Array, counts: Array, spare: Array) -> Array:
        return jnp.sum(counts * squares) / spare


class HuberLoss(Loss):
    """Quadratic within `threshold` standard deviations and linear beyond (Huber 1964).

    It has one minimum for a linear model. The default keeps 95 % efficiency in normal noise.
    """

    threshold: Array

    def __init__(self, threshold: ArrayLike = 1.345) -> None:
        self.threshold = require("threshold", threshold, POSITIVE)

    def _cost(self, z: Array) -> Array:
        inner = jnp.minimum(jnp.abs(z), self.threshold)
        return inner * (jnp.abs(z) - inner / 2)

    def _weight(self, z: Array) -> Array:
        return self.threshold / jnp.maximum(jnp.abs(z), self.threshold)


class CauchyLoss(Loss):
    """ρ = (c²/2) ln(1 + z²/c²) with c the `width`, which all but ignores gross outliers.

    It can have several minima. The default keeps 95 % efficiency in normal noise.
    """

    width: Array

    def __init__(self, width: ArrayLike = 2.385) -> None:
        self.width = require("width", width, POSITIVE)

    def _cost(self, z: Array) -> Array:
        return self.width**2 / 2 * jnp.log1p((z / self.width) ** 2)

    def _weight(self, z: Array) -> Array:
        return 1 / (1 + (z / self.width) ** 2)
