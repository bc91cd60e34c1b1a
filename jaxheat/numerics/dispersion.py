"""Random numbers for ensembles, each a function of a seed, a name and a member's index."""

import abc
import hashlib

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, admit, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import blank_failures
from jaxheat.runtime.precision import float_type, is_traced


class Distribution(Record):
    """A spread about a nominal value, which is its mean.

    A distribution of your own is a subclass with a `transform`, whose fields are its widths.
    """

    @abc.abstractmethod
    def transform(self, value: Array, normal: Array) -> Array:
        """The samples about `value` that correspond to these unit normal ones.

        It must broadcast its arguments, work element by element, and be differentiable.
        """


class Normal(Distribution):
    """value + σ x for a unit normal x. With `relative`, σ is a fraction of the value."""

    sigma: Array
    relative: bool = eqx.field(static=True)

    def __init__(self, sigma: ArrayLike, *, relative: bool = False) -> None:
        self.sigma = require("sigma", sigma, NON_NEGATIVE)
        self.relative = relative

    def transform(self, value: Array, normal: Array) -> Array:
        sigma, status = admit(self.sigma, NON_NEGATIVE, 0.0)
        return _blank(value + sigma * normal * (abs(value) if self.relative else 1), status)


class Uniform(Distribution):
    """Even within value ± `half_width`. With `relative`, that is a fraction of the value."""

    half_width: Array
    relative: bool = eqx.field(static=True)

    def __init__(self, half_width: ArrayLike, *, relative: bool = False) -> None:
        self.half_width = require("half_width", half_width, NON_NEGATIVE)
        self.relative = relative

    def transform(self, value: Array, normal: Array) -> Array:
        half_width, status = admit(self.half_width, NON_NEGATIVE, 0.0)
        even = jax.lax.erf(normal * 0.5**0.5)
        return _blank(value + half_width * even * (abs(value) if self.relative else 1), status)


class LogNormal(Distribution):
    """value × exp(σ x − σ²/2) for a unit normal x. It is always relative, and keeps the sign."""

    sigma: Array

    def __init__(self, sigma: ArrayLike) -> None:
        self.sigma = require("sigma", sigma, NON_NEGATIVE)

    def transform(self, value: Array, normal: Array) -> Array:
        sigma, status = admit(self.sigma, NON_NEGATIVE, 0.0)
        return _blank(value * jnp.exp(sigma * (normal - sigma / 2)), status)


def member_keys(seed: ArrayLike, members: ArrayLike, *, name: str = "atmosphere") -> Array:
    """A JAX key for each member, from `seed` (0 to 2³² − 1), `name` and its index alone.

    `members` is a count or an array of indices, so an ensemble can grow or be run in chunks.
    Different names give independent streams.
    """
    return _keys(*_stream(seed, members, name))


def disperse(
    value: ArrayLike, distribution: Distribution, *, seed: ArrayLike, members: ArrayLike, name: str
) -> Array:
    """One sample about `value` for each member. The members broadcast with `value`.

    `seed`, `members` and `name` are as in `member_keys`: give each dispersed number its own name.
    The draws are the same in float32 and float64, and the samples are differentiable in the value
    and the width.
    """
    if not isinstance(distribution, Distribution):
        raise TypeError(f"distribution must be Normal, Uniform or LogNormal, got {distribution!r}")
    normal = _normals(*_stream(seed, members, name))
    return _transform(distribution, require(name, value, FINITE), normal)


def _stream(seed: ArrayLike, members: ArrayLike, name: str) -> tuple[Array, np.ndarray, Array]:
    if isinstance(members, int | np.integer) and not isinstance(members, bool):
        if members < 0:
            raise ValueError(f"members must be a count or an array of indices, got {members}")
        members = np.arange(members)
    if np.ndim(seed) != 0:
        raise ValueError(f"seed must be one integer, got shape {np.shape(seed)}")
    digest = np.frombuffer(hashlib.sha256(name.encode()).digest()[:8], "<u4")
    return _as_word("seed", seed), digest, _as_word("members", members)


def _as_word(name: str, value: ArrayLike) -> Array:
    array = jnp.asarray(value) if is_traced(value) else np.asarray(value)
    whole = array.dtype.kind in "iu"
    if not whole or (
        not is_traced(array) and array.size and not 0 <= array.min() <= array.max() < 2**32
    ):
        raise ValueError(f"{name} must be whole, from 0 to 2^32 - 1, got {value!r}")
    return array.astype(np.uint32)  # type: ignore[return-value]


@jax.jit
def _keys(seed: Array, digest: Array, indices: Array) -> Array:
    key = jax.random.fold_in(jax.random.wrap_key_data(digest, impl="threefry2x32"), seed)
    return jax.vmap(jax.random.fold_in, (None, 0))(key, indices.ravel()).reshape(indices.shape)


@jax.jit
def _normals(seed: Array, digest: Array, indices: Array) -> Array:
    keys = _keys(seed, digest, indices.ravel())
    normal = jax.vmap(lambda key: jax.random.normal(key, (), np.float32))(keys)
    return normal.reshape(indices.shape)


@jax.jit
def _transform(distribution: Distribution, value: Array, normal: Array) -> Array:
    value, status = admit(value, FINITE, 1.0)
    return _blank(distribution.transform(value, normal.astype(float_type())), status)


def _blank(samples: Array, status: Array) -> Array:
    return blank_failures(samples, jnp.broadcast_to(status, samples.shape))
