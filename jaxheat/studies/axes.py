"""The axes of a sweep. Each makes its values on the device, from their indices alone."""

import abc
import hashlib
import operator
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from jax.typing import ArrayLike

from jaxheat.numerics.dispersion import Distribution, disperse, member_keys
from jaxheat.numerics.quasi_random import scrambling, sobol_points
from jaxheat.numerics.ranges import FINITE, POSITIVE, require
from jaxheat.numerics.record import Record
from jaxheat.runtime.devices import array_module
from jaxheat.runtime.precision import float_type

MAX_AXIS = 2**31 - 1


Description = str | float | list[Any]
"""What identifies an axis in a store, in a form that JSON keeps."""


class Draw(Record):
    """An input that has its own value in each of a sweep's `samples`."""

    recorded: ClassVar[bool] = True
    """Whether its samples are floats, which the sweep keeps beside the outputs."""

    quasi_random: ClassVar[bool] = False
    """Whether it takes a dimension of the sweep's Sobol sequence for itself."""

    @abc.abstractmethod
    def sample(self, indices: Array, *, seed: Array, name: str, dimension: int) -> Array:
        """A value for each of a vector of sample `indices`, whichever others are drawn with it.

        `name` is that of the axis. `dimension` is the one it takes if it is `quasi_random`.
        """

    def placeholder(self, shape: tuple[int, ...]) -> ArrayLike:
        """Any values of this shape and of the samples' type, to trace a function with."""
        return np.ones(shape)

    def description(self) -> Description:
        """All that decides its samples, as JSON. A store made with another is refused."""
        return type(self).__name__


class RandomKey(Draw):
    """A JAX key for each sample: `member_keys(seed, index, name=name)`, with the axis's name."""

    recorded: ClassVar[bool] = False

    def sample(self, indices: Array, *, seed: Array, name: str, dimension: int) -> Array:
        return member_keys(seed, indices, name=name)

    def placeholder(self, shape: tuple[int, ...]) -> ArrayLike:
        return jax.random.wrap_key_data(jnp.zeros((*shape, 2), np.uint32), impl="threefry2x32")


class _Spread(Draw):
    value: Array
    distribution: Distribution

    def __init__(self, value: ArrayLike, distribution: Distribution) -> None:
        if not isinstance(distribution, Distribution):
            raise TypeError(
                f"distribution must be Normal, Uniform or LogNormal, got {distribution!r}"
            )
        self.value, self.distribution = require("value", value, FINITE), distribution
        if any(np.ndim(number) for number in (self.value, *vars(distribution).values())):
            raise ValueError("value and its distribution must be single numbers")

    def description(self) -> Description:
        widths = {name: np.asarray(x).tolist() for name, x in vars(self.distribution).items()}
        return [type(self).__name__, float(self.value), type(self.distribution).__name__, widths]


class Random(_Spread):
    """Independent samples about `value`: those of `disperse`, with the axis's name."""

    def sample(self, indices: Array, *, seed: Array, name: str, dimension: int) -> Array:
        return disperse(self.value, self.distribution, seed=seed, members=indices, name=name)


class QuasiRandom(_Spread):
    """Samples about `value` from a scrambled Sobol sequence, which fill the space more evenly.

    A sweep may have 400 of them, and is best with a power of two of samples.
    """

    quasi_random: ClassVar[bool] = True

    def sample(self, indices: Array, *, seed: Array, name: str, dimension: int) -> Array:
        even = sobol_points(indices, scrambling(seed, dimension + 1))[:, dimension]
        return self.distribution.transform(self.value, ndtri(even))


class GridAxis(Record):
    """An input that is a dimension of the grid."""

    @abc.abstractmethod
    def __len__(self) -> int:
        """The number of its values."""

    @abc.abstractmethod
    def values_at(self, indices: Array | np.ndarray) -> Array:
        """Its values at a vector of indices.

        JAX indices give the function its inputs. NumPy indices give a NumPy array, for the
        coordinates of the dataset.
        """

    @abc.abstractmethod
    def description(self) -> Description:
        """All that decides its values, as JSON. A store made with another is refused."""


class Span(GridAxis):
    """`count` evenly spaced values from `first` to `last`, which are never all in memory."""

    first: Array
    last: Array
    count: int = eqx.field(static=True)
    logarithmic: bool = eqx.field(static=True)

    def __init__(
        self, first: ArrayLike, last: ArrayLike, count: int, *, logarithmic: bool = False
    ) -> None:
        allowed = POSITIVE if logarithmic else FINITE
        self.first, self.last = require("first", first, allowed), require("last", last, allowed)
        if np.ndim(self.first) or np.ndim(self.last):
            raise ValueError("first and last must be single numbers")
        if not 2 <= operator.index(count) <= MAX_AXIS:
            raise ValueError(f"count must be from 2 to {MAX_AXIS:,}, got {count}")
        self.count, self.logarithmic = int(count), bool(logarithmic)

    def __len__(self) -> int:
        return self.count

    def values_at(self, indices: Array | np.ndarray) -> Array:
        xp = array_module(indices)
        share = indices.astype(float_type() if xp is jnp else float) / (self.count - 1)
        first, last = xp.asarray(self.first), xp.asarray(self.last)
        inner = (
            first * (last / first) ** share if self.logarithmic else first + (last - first) * share
        )
        return xp.where(indices == self.count - 1, last, inner)

    def description(self) -> Description:
        return ["Span", float(self.first), float(self.last), self.count, self.logarithmic]


class Listed(GridAxis):
    """The user's own values."""

    values: Any

    def __len__(self) -> int:
        return len(self.values)

    def values_at(self, indices: Array | np.ndarray) -> Array:
        return array_module(indices).asarray(self.values)[indices]

    def description(self) -> Description:
        values = np.asarray(self.values)
        text = (
            repr(values.tolist()).encode()
            if values.dtype.kind == "U"
            else values.astype("<f8").tobytes()
        )
        return ["values", len(values), hashlib.sha256(text).hexdigest()]
