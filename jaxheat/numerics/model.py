"""The base of models whose constants are leaves that broadcast with the other inputs."""

from collections.abc import Mapping
from typing import ClassVar, Self

import equinox as eqx
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import FINITE, Range, admit_all, require
from jaxheat.numerics.record import Record


class Model(Record):
    allowed_range: ClassVar[Mapping[str, Range]] = {}
    """What each constant may be. All must allow 1, which stands in for a bad element."""

    def admitted(self) -> tuple[Self, Array]:
        """The model with usable constants throughout, and the status of those that were not."""
        given = {name: getattr(self, name) for name in self.allowed_range}
        values, status = admit_all(given, {k: (v, 1.0) for k, v in self.allowed_range.items()})
        usable = eqx.tree_at(lambda m: [getattr(m, k) for k in values], self, [*values.values()])
        return usable, status


def store_constants(model: Model, **constants: ArrayLike) -> None:
    """In a model's `__init__`, check each constant against its `allowed_range` and store it."""
    for name, value in constants.items():
        setattr(model, name, require(name, value, model.allowed_range[name]))


def require_constants(constants: Mapping[str, ArrayLike] | None) -> dict[str, Array]:
    """The constants of a user's own formula, which may be any finite numbers."""
    given = {} if constants is None else constants
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"constants must be numbers by name, as in {{'k': 1.0}}, got {given!r}")
    return {name: require(f"constants[{name!r}]", value, FINITE) for name, value in given.items()}


def admit_constants(constants: Mapping[str, Array]) -> tuple[dict[str, Array], Array]:
    """Those constants with 1 where they are not finite, and the status that says where."""
    return admit_all(constants, dict.fromkeys(constants, (FINITE, 1.0)))
