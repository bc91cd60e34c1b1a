"""The checking shell around a closed-form relation."""

import functools
import inspect
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Generic, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.numerics.ranges import POSITIVE, Range, admit_all, require
from jaxheat.numerics.status import blank_failures, failed
from jaxheat.runtime.blocks import batch_shape

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class CheckedFormula(Generic[Arguments, Result]):
    """A compiled relation on plain numbers.

    A bad scalar raises `ValueError` and a bad element of an array gives NaN, or 0 if the result is
    an integer. Beyond `valid_range`, the conditions its source covers, a formula extrapolates; the
    solvers that use it flag that.
    """

    valid_range: Mapping[str, Range]

    def __init__(
        self,
        function: Callable[Arguments, Result],
        allowed: Mapping[str, Range],
        valid_range: Mapping[str, Range],
    ) -> None:
        functools.update_wrapper(self, function)
        self.valid_range = MappingProxyType(dict(valid_range))
        self._signature = inspect.signature(function)
        self._allowed = {name: allowed.get(name, POSITIVE) for name in self._signature.parameters}

        def guarded(given: dict[str, Array]) -> Result:
            rules = {
                name: (limits, min(1.5, limits.high)) for name, limits in self._allowed.items()
            }
            values, status = admit_all(given, rules)
            result = function(**values)  # type: ignore[call-arg, arg-type]
            if isinstance(result, Array) and result.dtype == np.int32:
                return jnp.where(failed(status), 0, result)  # type: ignore[return-value]
            return blank_failures(result, status)

        self._compiled = jax.jit(guarded)

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        bound = self._signature.bind(*args, **kwargs)
        bound.apply_defaults()
        given = {k: require(k, value, self._allowed[k]) for k, value in bound.arguments.items()}
        batch_shape(given)
        return self._compiled(given)

    def __repr__(self) -> str:
        return f"<formula {self.__dict__['__name__']}>"


Formula = CheckedFormula[Arguments, Array]
"""A formula that gives one array."""


def formula(
    valid_range: Mapping[str, Range], **allowed: Range
) -> Callable[[Callable[Arguments, Result]], CheckedFormula[Arguments, Result]]:
    """Make a `CheckedFormula`. Arguments must be positive unless `allowed` says otherwise."""
    return lambda function: CheckedFormula(function, allowed, valid_range)
