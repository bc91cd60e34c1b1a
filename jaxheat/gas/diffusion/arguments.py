"""The checking shell around relations whose arguments have species axes."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range, require
from jaxheat.numerics.status import Status, blank_failures, flag
from jaxheat.runtime.blocks import batch_shape

Function = TypeVar("Function", bound=Callable[..., Any])


class Argument(NamedTuple):
    """What the elements may be, how many species axes there are, and whether they sum to one."""

    allowed: Range
    axes: int = 0
    normalised: bool = False


FRACTIONS = Argument(NON_NEGATIVE, 1, normalised=True)

_COMMON = {
    "mole_fractions": FRACTIONS,
    "mass_fractions": FRACTIONS,
    "mole_fraction_gradients": Argument(FINITE, 1),
    "molar_masses": Argument(POSITIVE, 1),
    "factors": Argument(POSITIVE, 1),
    "binary_diffusivities": Argument(POSITIVE, 2),
}


def over_mixtures(**special: Argument) -> Callable[[Function], Function]:
    """Check, broadcast and compile a function whose arguments each have one row per mixture.

    Arguments are positive numbers, unless they are named here or have one of the common names. A
    number comes as a column, so that it broadcasts over the species.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        known = _COMMON | special
        rules = {name: known.get(name, Argument(POSITIVE)) for name in signature.parameters}
        compiled = jax.jit(functools.partial(_guarded, function, rules))

        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            given = {k: require(k, value, rules[k].allowed) for k, value in bound.arguments.items()}
            _batch(given, rules)
            return compiled(given)

        return cast(Function, call)

    return decorate


def _batch(given: Mapping[str, Array], rules: Mapping[str, Argument]) -> tuple[int, ...]:
    """The shape that the mixtures broadcast to, once all agree on the number of species."""
    counts, batches = {}, {}
    for name, value in given.items():
        split = value.ndim - rules[name].axes
        if split < 0 or len(set(value.shape[split:])) > 1 or 0 in value.shape[split:]:
            where = "its last axis" if rules[name].axes == 1 else "both of its last two axes"
            raise ValueError(f"{name} must have the species on {where}, got shape {value.shape}")
        batches[name] = np.broadcast_to(0, value.shape[:split])
        if rules[name].axes:
            counts[name] = value.shape[-1]
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise ValueError(f"the number of species must be the same throughout: {listed}")
    return batch_shape(batches)


def _guarded(function: Any, rules: Mapping[str, Argument], given: dict[str, Array]) -> Any:
    shape = _batch(given, rules)
    size = math.prod(shape)
    rows, valid = {}, jnp.ones(size, dtype=bool)
    for name, value in given.items():
        allowed, axes, normalised = rules[name]
        tail = value.shape[value.ndim - axes :]
        row = jnp.broadcast_to(value, shape + tail).reshape(size, *(tail or (1,)))
        others = tuple(range(1, row.ndim))
        good = jnp.all(allowed.contains(row), axis=others, keepdims=True)
        if normalised:
            good &= jnp.sum(row, axis=-1, keepdims=True) > 0
        row = jnp.where(good, row, 1.0)
        rows[name] = row / jnp.sum(row, axis=-1, keepdims=True) if normalised else row
        valid &= good.reshape(size)

    result, status = function(**rows), flag(~valid, Status.INVALID_INPUT)
    if hasattr(result, "status"):
        status = jnp.where(valid, result.status, status)
        result = dataclasses.replace(result, status=status)
    result = blank_failures(result, status)
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), result)


def total(values: Any) -> Array:
    """The sum over species, as a column."""
    return jnp.sum(values, axis=-1, keepdims=True)
