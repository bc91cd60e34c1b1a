"""Elementary functions whose derivatives are safe at awkward points, or cheap in inner loops."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.runtime.fusion import keep


def safe_power(base: ArrayLike, exponent: ArrayLike) -> Array:
    """base^exponent for a positive exponent. Value and gradient are zero where base <= 0."""
    base = jnp.asarray(base)
    empty = base <= 0
    return jnp.where(
        empty, 0.0, power(jnp.where(empty, 1.0, base), jnp.asarray(exponent, base.dtype))
    )


def safe_sqrt(value: ArrayLike) -> Array:
    """The square root. Value and gradient are zero where value <= 0."""
    value = jnp.asarray(value)
    empty = value <= 0
    return jnp.where(empty, 0.0, jnp.sqrt(jnp.where(empty, 1.0, value)))


def safe_quotient(numerator: Array, denominator: Array, otherwise: ArrayLike) -> Array:
    """numerator/denominator, or `otherwise` with a finite gradient where the denominator is 0."""
    empty = denominator == 0
    return jnp.where(empty, otherwise, numerator / jnp.where(empty, 1.0, denominator))


def smoothstep(value: ArrayLike, start: ArrayLike, end: ArrayLike) -> Array:
    """Rises from 0 at `start` to 1 at `end`, with two continuous derivatives."""
    t = jnp.clip((jnp.asarray(value) - start) / (jnp.asarray(end) - start), 0.0, 1.0)
    return t**3 * (10 + t * (6 * t - 15))


@jax.custom_jvp
def reciprocal(value: Array) -> Array:
    """1/value, with a derivative that needs no further division."""
    return 1 / value


reciprocal.defjvps(lambda change, result, _: -change * result * result)


@jax.custom_jvp
def root(value: Array) -> Array:
    """The square root of a positive value, with one division for all its derivatives."""
    return keep(jnp.sqrt(value))


root.defjvps(lambda change, result, _: change * (reciprocal(result) / 2))


@jax.custom_jvp
def power(base: Array, exponent: Array) -> Array:
    """base^exponent for a positive base, evaluated once however often it is used."""
    return keep(jnp.exp(exponent * keep(jnp.log(base))))


power.defjvps(
    lambda change, result, base, exponent: change * (exponent * result * reciprocal(base)),
    lambda change, result, base, _: change * (result * jnp.log(base)),
)


def blockage(value: ArrayLike) -> Array:
    """x/(eˣ − 1), which is 1 at zero, falls to 0 and tends to −x: the Bernoulli function."""
    x = jnp.asarray(value)
    small = jnp.abs(x) < 0.05
    near, far = jnp.where(small, x, 0.0) ** 2, jnp.where(small, 1.0, jnp.abs(x))
    series = 1 - x / 2 + near * (1 / 12 + near * (-1 / 720 + near / 30240))
    return jnp.where(small, series, far * jnp.exp(-far) / -jnp.expm1(-far) + jnp.maximum(-x, 0))
