"""`calibrate`: check what the user gave, find the minimum, and assemble the `Fit`."""

import functools
import math
import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.derivatives import implicit
from jaxheat.numerics.dispersion import member_keys
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range, require
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.precision import as_float, is_traced
from jaxheat.studies.descent import descend
from jaxheat.studies.fit import Fit, assemble
from jaxheat.studies.functions import inspect
from jaxheat.studies.losses import Loss, SquaredLoss
from jaxheat.studies.marquardt import minimise
from jaxheat.studies.objective import Limits, Point
from jaxheat.studies.problem import Problem
from jaxheat.studies.trees import (
    Boxed,
    Layout,
    as_floats,
    is_number,
    is_under,
    named_leaves,
    require_names,
)
from jaxheat.studies.uncertainty import follow

MAX_PARAMETERS = 2000
MAX_JACOBIAN = 200_000_000

Pairs = Mapping[str, Any] | tuple[Any, Any]


def calibrate(
    model: Callable[..., ArrayLike],
    initial: Any,
    observed: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    inputs: Any = None,
    weights: ArrayLike | None = None,
    logarithmic: bool = False,
    loss: Loss | None = None,
    bounds: Pairs | None = None,
    frozen: str | Collection[str] | Callable[[str], bool] = (),
    priors: Pairs | None = None,
    optimizer: Any = None,
    batch_size: int | None = None,
    max_steps: int = 1000,
    seed: ArrayLike = 0,
) -> Fit:
    """Fit the parameters of a model to observations, and say how well they are known.

    A parameter is named by its path with dots, as "constants.CO2". A name also stands for all that
    is under it. There may be 2,000 free numbers, and 2e8 of those times the observations.

    Args:
        model: `model(parameters)`, or `model(parameters, inputs)`, gives an array like `observed`.
        initial: Any pytree. Its numbers are the start, and set the scale of each parameter.
        observed: The measurements, with a row for each on the first axis.
        sigma: Their standard deviations, which make the standard errors absolute. Without it the
            noise is estimated from the residuals. With `logarithmic` it is a fraction.
        inputs: Any pytree to pass on to the model, such as the conditions of each row.
        weights: In place of `sigma`, 1/σ² up to a factor. A zero leaves an observation out.
        logarithmic: Compare logarithms, for errors that are in proportion to the value.
        loss: `HuberLoss()` or `CauchyLoss()` for data with outliers.
        bounds: `{name: (low, high)}` with None for no limit, or one pair for all.
        frozen: Names to leave as they are, or a function that says so of a name.
        priors: `{name: (mean, sigma)}` of normal priors, or one pair for all.
        optimizer: An optax optimiser in place of Levenberg-Marquardt. It sees each parameter
            divided by about its initial size, and takes all of `max_steps`.
        batch_size: The random rows that each of its steps uses. The model then needs `inputs`.
        max_steps: The most evaluations of the model's derivatives.
        seed: Of the mini-batches.

    >>> time, reading = np.arange(5.0), np.array([10.1, 6.0, 3.7, 2.2, 1.4])
    >>> fit = calibrate(lambda p: p["a"] * jnp.exp(-time / p["tau"]), {"a": 1, "tau": 1}, reading)
    >>> print(f"{fit.parameters['tau']:.2f} ± {fit.standard_errors['tau']:.2f}")
    1.98 ± 0.02
    """
    layout, names = _free_parameters(initial, frozen)
    initial, arguments = as_floats(initial, layout), () if inputs is None else (inputs,)
    observed = require("observed", observed, FINITE)
    weight = _weight(observed, sigma, weights)
    _require_rows("observed", observed, POSITIVE if logarithmic else FINITE, weight)
    limits = _limits(layout, names, initial, bounds, priors)
    _require_enough(weight, limits, absolute=sigma is not None)
    if not isinstance(loss, Loss | None):
        raise TypeError(f"loss must be HuberLoss() or CauchyLoss(), got {loss!r}")
    _require_search(optimizer, batch_size, max_steps, observed, arguments)

    function, example = inspect("model", model, initial, *arguments)
    if not eqx.is_array_like(example):
        raise TypeError(f"model must return one array, got a {type(example).__name__}")
    if np.shape(example) not in ((), observed.shape):
        raise ValueError(
            f"model returns shape {np.shape(example)}, but observed has {observed.shape}"
        )
    problem = Problem(
        *(function, Boxed(initial), Boxed(arguments), observed, weight, limits),
        *(loss or SquaredLoss(), layout, sigma is not None, bool(logarithmic)),
    )
    key = None if batch_size is None else member_keys(seed, 1, name="mini-batches")[0]
    fit, unusable = _fit(problem, np.int32(max_steps), key, optimizer, batch_size)
    if not is_traced(unusable) and np.any(unusable):
        raise ValueError(
            f"the model{', its logarithm' * bool(logarithmic)} or its derivative is not finite in "
            f"{_place(np.asarray(unusable))} at the initial parameters; check that row's inputs, "
            "or start elsewhere"
        )
    return fit


@functools.partial(jax.jit, static_argnums=(3, 4))
def _fit(
    problem: Problem, max_steps: Array, key: Array | None, optimizer: Any, batch_size: int | None
) -> tuple[Fit, Array]:
    """The fit, and the observations for which the model failed at the start."""
    objective, valid = problem.objective(), problem.valid()
    start = jnp.clip(problem.start() / problem.scale(), objective.limits.low, objective.limits.high)
    sampler = None
    if batch_size is not None:
        sampler = eqx.filter_closure_convert(
            problem.predict_rows, start, jnp.zeros(batch_size, jnp.int32)
        )

    def search(given: Any) -> tuple[Point, Any]:
        objective, start, max_steps, sampler, key = given
        if optimizer is None:
            found = minimise(objective, start, max_steps)
            first = found.point
        else:
            batches: Any = sampler and (sampler, len(problem.observed), batch_size, key)
            found = descend(objective, start, max_steps, optimizer, batches)
            first = jax.lax.cond(found.converged, lambda: found.point, lambda: objective.at(start))
        rows = objective.residuals(first.predicted) + jnp.sum(first.jacobian, axis=1)
        return found.point, (found.converged, found.steps, ~jnp.isfinite(rows))

    def tangent(point: Point, outcome: Any, given: Any, change: Any) -> Point:
        return follow(given[0], point, outcome[0], change[0])

    given = (objective, start, jnp.where(valid, max_steps, 0), sampler, key)
    point, (converged, steps, unusable) = implicit(search, tangent, given)
    invalid = ~valid | jnp.any(unusable)
    status = jnp.where(invalid, Status.INVALID_INPUT.value, flag(~converged, Status.NOT_CONVERGED))
    fit = assemble(problem, objective, point, status, steps, exact=optimizer is None)
    return fit, unusable.reshape(problem.observed.shape)


def _free_parameters(initial: Any, frozen: Any) -> tuple[Layout, tuple[str, ...]]:
    """The layout of those that are not frozen, and the names of all."""
    names = Layout.of(initial, lambda _, leaf: is_number(leaf), "parameter").names
    keys = () if callable(frozen) else [frozen] if isinstance(frozen, str) else list(frozen)
    require_names("frozen", keys, names)

    def is_free(name: str, leaf: Any) -> bool:
        if not is_number(leaf):
            return False
        return not (frozen(name) if callable(frozen) else any(is_under(name, key) for key in keys))

    layout = Layout.of(initial, is_free, "parameter")
    if not layout.size:
        raise ValueError("there is nothing to fit: initial has no numbers that are not frozen")
    if layout.size > MAX_PARAMETERS:
        raise ValueError(
            f"initial has {layout.size:,} free numbers, and the limit is {MAX_PARAMETERS:,}"
        )
    return layout, names


def _place(bad: np.ndarray) -> str:
    index = np.argwhere(np.atleast_1d(bad))
    first = f"row {index[0, 0]}" + (f", element {index[0].tolist()}" if bad.ndim > 1 else "")
    return first + (f" (and {len(index) - 1:,} more)" if len(index) > 1 else "")


def _require_rows(name: str, values: Array, allowed: Range, weight: Any = 1.0) -> None:
    if is_traced((values, weight)):
        return
    numbers = np.asarray(values)
    if np.any(bad := ~np.asarray(allowed.contains(numbers)) & (np.asarray(weight) > 0)):
        raise ValueError(
            f"{name} must be {allowed}, got {numbers[bad].flat[0]:g} in {_place(bad)}; "
            "correct that row or remove it"
        )


def _weight(observed: Array, sigma: ArrayLike | None, weights: ArrayLike | None) -> Array:
    """1/σ of each observation, or its like. A traced σ that is not allowed gives NaN."""
    if sigma is not None and weights is not None:
        raise ValueError("give sigma or weights, not both")
    name, allowed = ("weights", NON_NEGATIVE) if sigma is None else ("sigma", POSITIVE)
    given = require(name, next(v for v in (sigma, weights, 1.0) if v is not None), allowed)
    _require_rows(name, given, allowed)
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


def _limits(
    layout: Layout, names: Collection[str], initial: Any, bounds: Any, priors: Any
) -> Limits:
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


def _require_enough(weight: Array, limits: Limits, *, absolute: bool) -> None:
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


def _require_search(
    optimizer: Any, batch_size: int | None, max_steps: int, observed: Array, arguments: Any
) -> None:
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
