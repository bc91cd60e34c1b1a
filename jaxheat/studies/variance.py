"""`sobol` and `screening`: which inputs cause an output's variance, over their whole spread."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from jax.typing import ArrayLike

from jaxheat.numerics.quasi_random import scrambling, sobol_points
from jaxheat.numerics.ranges import require
from jaxheat.numerics.smooth import safe_sqrt
from jaxheat.numerics.student import LEVEL, half_width
from jaxheat.studies.chunks import map_points
from jaxheat.studies.labelled import Labelled
from jaxheat.studies.study import Study, make_study, map_samples, require_sampling, sampling_status

_GROUPS = 32


class SobolIndices(eqx.Module):
    """The shares of each output's variance that its inputs cause.

    Attributes:
        first_order: That of an input alone.
        total: That of an input with all its interactions. Near zero, the input can be held.
        first_order_margin: The half-width of the confidence interval, as is `total_margin`.
        mean: Of each output, as a tree like the function's result, as is `standard_deviation`.
        failed: How many samples were left out of some output for not being finite.
        status: `OUT_OF_RANGE` if any were. If half were, `NOT_CONVERGED`, and that output is NaN.
    """

    first_order: Labelled
    total: Labelled
    first_order_margin: Labelled
    total_margin: Labelled
    mean: Any
    standard_deviation: Any
    failed: Array
    status: Array

    def __repr__(self) -> str:
        return f"First-order indices\n{self.first_order!r}\n\nTotal indices\n{self.total!r}"


class Screening(eqx.Module):
    """Mean derivatives over the inputs' spread, with respect to the unit normal behind each.

    Attributes:
        bound: The mean square derivative over the variance. The total Sobol index is at most this
            (Lamboni et al. 2013), and is equal to it for a linear function of normal inputs.
        mean_effect: The mean absolute derivative, in the output's units: Morris's μ*.
        mean: With the other fields, as in `SobolIndices`.
    """

    bound: Labelled
    mean_effect: Labelled
    mean: Any
    standard_deviation: Any
    failed: Array
    status: Array

    def __repr__(self) -> str:
        return f"Upper bounds on the total indices\n{self.bound!r}"


def sobol(
    function: Callable[[Any], Any],
    inputs: Any,
    spread: Any,
    *,
    samples: int = 4096,
    seed: ArrayLike = 0,
    level: ArrayLike = 0.95,
    batched: bool = False,
) -> SobolIndices:
    """First-order and total Sobol indices of independent inputs, on scrambled Sobol points.

    The estimators are Saltelli's (2010) and Jansen's (1999). The intervals come from a jackknife
    over 32 blocks of the sequence. They err on the wide side, since the blocks balance each other.

    Args:
        function: Takes a pytree like `inputs`, and returns an array or any pytree of them.
        inputs: The nominal values. A leaf is named by its path with dots, as "vehicle.mass".
        spread: `{name: distribution}` or `{name: standard deviation}`, or one for all. Each number
            of an array varies by itself, and there may be 200 in all. Other inputs are held.
        samples: A power of two. The function runs `samples` × (varying numbers + 2) times.
        seed: Of the scrambling.
        level: Of the confidence intervals.
        batched: Whether the function takes the varying leaves with a first axis of samples, and
            returns the same axis. That is faster than `vmap` for jaxheat's own routines.
    """
    study = make_study(function, inputs, spread)
    require_sampling(study, samples, 2 * _GROUPS)
    words = scrambling(seed, 2 * study.inputs.size)
    level, kernel = require("level", level, LEVEL), _batched_values if batched else _mapped_values
    return _sobol(
        study, map_samples(kernel, (study, words), study, samples, study.inputs.size + 2), level
    )


def screening(
    function: Callable[[Any], Any],
    inputs: Any,
    spread: Any,
    *,
    samples: int = 256,
    seed: ArrayLike = 0,
) -> Screening:
    """Find the inputs that cannot matter, from derivatives at a few quasi-random points.

    The arguments are those of `sobol`. The function must be continuous: a jump has no derivative.
    """
    study = make_study(function, inputs, spread)
    require_sampling(study, samples, 4)
    shared = study, scrambling(seed, study.inputs.size)
    return _screening(study, *map_samples(_slopes, shared, study, samples, 4 * study.inputs.size))


def _standardised(values: Array, usable: Array) -> tuple[Array, Array, Array]:
    """The values less their mean and over their deviation, and those two. Outputs are last."""
    axes = tuple(range(values.ndim - 1))
    usable = jnp.broadcast_to(usable, values.shape)
    # Counted from one of the values, a constant output has exactly no variance.
    origin = jax.lax.stop_gradient(jnp.max(values, axes, where=usable, initial=-np.inf))
    offsets = jnp.where(usable, values - origin, 0)
    size = jax.lax.stop_gradient(jnp.max(jnp.abs(offsets), axes))
    offsets /= jnp.where(size > 0, size, 1)
    mean = jnp.mean(offsets, axes, where=usable)
    deviation = safe_sqrt(jnp.mean((offsets - mean) ** 2, axes, where=usable))
    scaled = jnp.where(usable, offsets - mean, 0) / jnp.where(deviation > 0, deviation, 1)
    return scaled, origin + size * mean, size * deviation


def _result(study: Study, usable: Array, tables: list[Array], *moments: Array) -> tuple[Any, ...]:
    """The fields of either result. `tables` are by input and output."""
    enough = 2 * jnp.sum(usable, axis=0) > len(usable)
    return (
        *(study.labelled(jnp.where(enough, table, np.nan).T) for table in tables),
        *(study.outputs.tree(jnp.where(enough, moment, np.nan)) for moment in moments),
        jnp.sum(~jnp.all(usable, axis=1), dtype=jnp.int32),
        sampling_status(usable),
    )


def _values(
    function: Callable[[Array], Array], study: Study, words: Array, indices: Array
) -> Array:
    """At two independent points, and at the first with each input of the second in turn."""
    count = study.inputs.size
    from_second = np.vstack([np.zeros(count), np.ones(count), np.eye(count)]).astype(bool)
    normal = ndtri(sobol_points(indices, words)).reshape(len(indices), count, 2)
    first, second = (study.sample(normal[..., k])[:, None] for k in (0, 1))
    rows = jnp.where(from_second, second, first).reshape(-1, count)
    return function(rows).reshape(len(indices), count + 2, -1)


def _batched_values(shared: tuple[Study, Array], indices: list[Array]) -> Array:
    return _values(shared[0].batch_values, *shared, *indices)


def _mapped_values(shared: tuple[Study, Array], indices: list[Array]) -> Array:
    return _values(functools.partial(map_points, shared[0].values), *shared, *indices)


def _slopes(shared: tuple[Study, Array], indices: list[Array]) -> tuple[Array, Array]:
    study, words = shared
    slopes_at = study.derivatives(lambda z: (study.values(study.sample(z)),) * 2)
    return map_points(slopes_at, ndtri(sobol_points(indices[0], words)))


@jax.jit
def _sobol(study: Study, values: Array, level: Array) -> SobolIndices:
    usable = jnp.all(jnp.isfinite(values), axis=1, keepdims=True)
    pair, mean, deviation = _standardised(values[:, :2], usable)
    change = jnp.where(usable, values[:, 2:] - values[:, :1], 0)
    change /= jnp.where(deviation > 0, deviation, 1)

    def indices(terms: Array) -> tuple[Array, Array]:
        """The ratio of their sum to that of the squares, and its margin."""
        squares = jnp.mean(pair**2, axis=1, keepdims=True)
        part, whole = (x.reshape(_GROUPS, -1, *x.shape[1:]).sum(axis=1) for x in (terms, squares))

        def ratio(above: Array, below: Array) -> Array:
            return above / jnp.where(below > 0, below, 1)

        without = ratio(part.sum(axis=0) - part, whole.sum(axis=0) - whole)
        error = safe_sqrt((_GROUPS - 1) * jnp.var(without, axis=0))
        return ratio(part.sum(axis=0), whole.sum(axis=0)), half_width(level, _GROUPS - 1.0) * error

    (first, first_margin), (total, total_margin) = (
        indices(pair[:, 1:] * change),
        indices(change**2 / 2),
    )
    tables = [first, total, first_margin, total_margin]
    return SobolIndices(*_result(study, usable[:, 0], tables, mean, deviation))


@jax.jit
def _screening(study: Study, slopes: Array, values: Array) -> Screening:
    usable = jnp.isfinite(values) & jnp.all(jnp.isfinite(slopes), axis=-1)
    _, mean, deviation = _standardised(values, usable)
    slopes, where = jnp.where(usable[:, None], slopes.swapaxes(1, 2), 0), usable[:, None]
    bound = jnp.mean((slopes / jnp.where(deviation > 0, deviation, 1)) ** 2, axis=0, where=where)
    effect = jnp.mean(jnp.abs(slopes), axis=0, where=where)
    return Screening(*_result(study, usable, [bound, effect], mean, deviation))
