"""Intervals: what an argument may be, and where a fit or table holds."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.precision import as_float, is_traced

Inputs = TypeVar("Inputs", bound=tuple[Any, ...])


@dataclasses.dataclass(frozen=True)
class Range:
    """The finite numbers from `low` to `high`, in SI. `open_low` leaves `low` itself out."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False

    def contains(self, value: Any) -> Array:
        """Whether each element is inside. NaN and infinity never are."""
        above = value > self.low if self.open_low else value >= self.low
        return above & (value <= self.high) & (abs(value) < math.inf)

    def __str__(self) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'above' if self.open_low else 'at least'} {self.low:g}")
        if self.high < math.inf:
            limits.append(f"at most {self.high:g}")
        return " and ".join(limits) or "finite"


FINITE = Range()
POSITIVE = Range(0.0, open_low=True)
NON_NEGATIVE = Range(0.0)
FRACTION = Range(0.0, 1.0)
POSITIVE_FRACTION = Range(0.0, 1.0, open_low=True)


def require_range(name: str, value: Any) -> Range:
    """A `Range`, from one or from `(low, high)` with None for no limit."""
    if not isinstance(value, Range):
        try:
            low, high = value
            value = Range(
                float(-math.inf if low is None else low), float(math.inf if high is None else high)
            )
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a Range or (low, high), got {value!r}") from None
    if not value.low <= value.high:
        raise ValueError(f"{name} must go from low to high, got {value.low:g} to {value.high:g}")
    return value


def require(name: str, value: Any, allowed: Range) -> Array:
    """`value` as a float array, refusing a concrete scalar that is not `allowed`.

    Arrays and traced values pass. `admit` deals with those, element by element.
    """
    try:
        if value is None or isinstance(value, str):
            raise TypeError
        array = as_float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or an array in SI, got {value!r}") from None
    # An array that a jitted function closes over is concrete, though converting it traces it.
    if array.ndim == 0 and not is_traced(value) and not allowed.contains(float(value)):
        raise ValueError(f"{name} must be {allowed}, got {float(value):g}")
    return array


def admit(value: ArrayLike, allowed: Range, stand_in: ArrayLike) -> tuple[Array, Array]:
    """`value` with `stand_in` where it is not `allowed`, and the status that says where."""
    valid = allowed.contains(value)
    return jnp.where(valid, value, stand_in), flag(~jnp.asarray(valid), Status.INVALID_INPUT)


def admit_all(
    values: Mapping[str, Array], arguments: Mapping[str, tuple[Range, float]]
) -> tuple[dict[str, Array], Array]:
    """`admit` every value, given what each argument may be and what stands in for it."""
    admitted, status = {}, jnp.int32(0)
    for name, value in values.items():
        admitted[name], bad = admit(value, *arguments[name])
        status |= bad
    return admitted, status


def require_fields(inputs: Inputs, arguments: Mapping[str, tuple[Range, float]]) -> Inputs:
    """`require` each field of a named tuple that `arguments` describes."""
    named: Any = inputs
    return named._replace(
        **{name: require(name, getattr(named, name), pair[0]) for name, pair in arguments.items()}
    )


def admit_fields(
    inputs: Inputs, arguments: Mapping[str, tuple[Range, float]]
) -> tuple[Inputs, Array]:
    """`admit` each field of a named tuple that `arguments` describes, unless it is None."""
    named: Any = inputs
    given = {name: value for name in arguments if (value := getattr(named, name)) is not None}
    values, status = admit_all(given, arguments)
    return named._replace(**values), status


def flag_outside(value: ArrayLike, valid: Range) -> Array:
    """`OUT_OF_RANGE` where `value` is outside `valid`."""
    return flag(~jnp.asarray(valid.contains(value)), Status.OUT_OF_RANGE)


def flag_all_outside(conditions: Mapping[str, Array], valid: Mapping[str, Range]) -> Array:
    """`OUT_OF_RANGE` where any of the conditions that `valid` names is outside its range."""
    status = jnp.int32(0)
    for name, limits in valid.items():
        status |= flag_outside(conditions[name], limits)
    return status
