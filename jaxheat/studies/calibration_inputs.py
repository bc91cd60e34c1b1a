"""Check the arguments of `calibrate`, and turn them into weights, limits and a layout."""

import math
import operator
from collections.abc import Collection
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, Range, require
from jaxheat.runtime.precision import as_float, is_traced
from jaxheat.studies.objective import Limits
from jaxheat.studies.trees import (
    VectorLayout,
    is_number,
    is_under,
    named_leaves,
    require_names,
)

MAX_PARAMETERS = 2000
MAX_JACOBIAN = 200_000_000


def free_parameters(initial: Any, frozen: Any) -> tuple[VectorLayout, tuple[str, ...]]:
    """The layout of those that are not frozen, and the names of all."""
    names = VectorLayout.of(initial, lambda _, leaf: is_number(leaf), "parameter").names
    keys = () if callable(frozen) else [frozen] if isinstance(frozen, str) else list(frozen)
    require_names("frozen", keys, names)

    def is_free(name: str, leaf: Any) -> bool:
        if not is_number(leaf):
            return False
        return not (frozen(name) if callable(frozen) else any(is_under(name, key) for key in keys))

    layout = VectorLayout.of(initial, is_free, "parameter")
    if not layout.size:
        raise ValueError("there is nothing to fit: initial has no numbers that are not frozen")
    if layout.size > MAX_PARAMETERS:
        raise ValueError(
            f"initial has {layout.size:,} free numbers, and the limit is {MAX_PARAMETERS:,}"
        )
    return layout, names


def name_rows(bad: np.ndarray) -> str:
    """The first of the rows that are `bad` and the number of the others, for a message."""
    index = np.argwhere(np.atleast_1d(bad))
    first = f"row {index[0, 0]}" + (f", element {index[0].tolist()}" if bad.ndim > 1 else "")
    return first + (f" (and {len(index) - 1:,} more)" if len(index) > 1 else "")


def require_rows(name: str, values: Array, allowed: Range, weight: Any = 1.0) -> None:
    """Refuse a concrete value that is not allowed, unless its weight is zero."""
    if is_traced((values, weight)):
        return
    numbers = np.asarray(values)
    if np.any(bad := ~np.asarray(allowed.contains(numbers)) & (np.asarray(weight) > 0)):
        raise ValueError(
            f"{name} must be {allowed}, got {numbers[bad].flat[0]:g} in {name_rows(bad)}; "
            "correct that row or remove it"
        )


def observation_weights(
    observed: Array, sigma: ArrayLike | None, weights: ArrayLike | None
) -> Array:
    """1/σ of each observation, or its like. A traced σ that is not allowed gives NaN."""
    if sigma is not None and weights is not None:
        raise ValueError("give sigma or weights, not both")
    name, allowed = ("weights", NON_NEGATIVE) if sigma is None else ("sigma", POSITIVE)
    given = require(name, next(v for v in (sigma, weights, 1.0) if v is not None), allowed)
    require_rows(name, given, allowed)
    xp = jnp if isinstance(given, jax.Array) else np
    try:
        given = xp.broadcast_to(given, observed.shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {given.shape}, but observed has {observed.shape}"
        ) from None
    safe = xp.where(given > 0, given, 1.0)
    weight = xp.where(given > 0, safe**0.5 if sigma is None else 1 / safe, 0.0)
    return xp.where(allowed.contains(given), weight, math.nan)


def parameter_limits(
    layout: VectorLayout, names: Collection[str], initial: Any, bounds: Any, priors: Any
) -> Limits:
    """The bounds and the priors as vectors over the free numbers."""

    def halves(argument: str, given: Any, defaults: tuple[float, float]) -> list[Array]:
        def is_pair(node: Any) -> bool:
            return isinstance(node, tuple | list | Range)

        sides: tuple[dict[str, Any], ...] = ({}, {})
        for name, pair in named_leaves(given, is_pair):
            pair = (pair.low, pair.high) if isinstance(pair, Range) else pair
            if not is_pair(pair) or len(pair) != 2:
                raise ValueError(f"{argument} must hold pairs, got {pair!r} for {name or 'all'}")
            for side, half in zip(sides, pair, strict=True):
                # A half may be a tree like the parameters. A list is one only if they are too.
                is_array = isinstance(half, list) and (name or layout.root) in names
                for inner, value in named_leaves(as_float(half) if is_array else half):
                    side[f"{name}.{inner}".strip(".")] = value
        require_names(argument, sides[0].keys() | sides[1].keys(), names)
        return [layout.fill(argument, *both) for both in zip(sides, defaults, strict=True)]

    low, high = halves("bounds", bounds, (-math.inf, math.inf))
    mean, sigma = halves("priors", priors, (0.0, math.inf))
    leaves = layout.leaves(initial)
    if not is_traced((leaves, low, high, mean, sigma)):
        start = np.concatenate([np.ravel(leaf) for leaf in leaves])
        low, high, mean, sigma = map(np.asarray, (low, high, mean, sigma))  # type: ignore[assignment]
        for good, fault in (
            (np.isfinite(start), "its initial value is not finite"),
            (low <= high, "its lower bound is not below its upper one"),
            ((low <= start) & (start <= high), "its initial value is outside its bounds"),
            (np.isfinite(mean) & (sigma > 0), "its prior needs a finite mean and a positive sigma"),
        ):
            if not np.all(good):
                raise ValueError(f"{layout.labels[np.argmin(good)]}: {fault}")
    return Limits(low, high, mean, 1 / sigma)


def require_enough_data(weight: Array, limits: Limits, *, absolute: bool) -> None:
    """Refuse too few observations for the parameters and the noise, or too many for memory."""
    if weight.size * len(limits.low) > MAX_JACOBIAN:
        raise ValueError(
            f"{weight.size:,} observations times {len(limits.low):,} parameters is over the limit "
            f"of {MAX_JACOBIAN:,}; fit a sample of the rows"
        )
    points = weight.size if is_traced(weight) else np.count_nonzero(np.asarray(weight))
    free = np.asarray(len(limits.low) * [True] if is_traced(limits) else limits.low < limits.high)
    known = 0 if is_traced(limits) else np.count_nonzero(np.asarray(limits.prior_weight)[free])
    count = np.count_nonzero(free)
    if points == 0 or (points + known < count and not is_traced(limits)):
        raise ValueError(
            f"fewer observations ({points}) than parameters ({count}); add data, freeze some "
            "parameters, or give them priors and the data a sigma"
        )
    if points <= count and not absolute:
        raise ValueError(
            f"{points} observations leave nothing to estimate their noise from, after {count} "
            "parameters; give sigma, add data or freeze some parameters"
        )


def require_search(
    optimizer: Any, batch_size: int | None, max_steps: int, observed: Array, arguments: Any
) -> None:
    """Refuse options of the search that do not go together."""
    if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise TypeError(f"optimizer must be from optax, as optax.adam(0.01) is, got {optimizer!r}")
    if not 1 <= operator.index(max_steps) < 2**31:
        raise ValueError(f"max_steps must be from 1 to 2^31 - 1, got {max_steps}")
    if batch_size is None:
        return
    if optimizer is None:
        raise ValueError("batch_size needs an optimizer, such as optax.adam(0.01)")
    rows = observed.shape[:1]
    if not rows or not any(np.shape(leaf)[:1] == rows for leaf in jax.tree.leaves(arguments)):
        raise ValueError("batch_size needs inputs that have a row for each row of observed")
    if not 1 <= operator.index(batch_size) <= rows[0]:
        raise ValueError(f"batch_size must be from 1 to the {rows[0]:,} rows, got {batch_size}")
