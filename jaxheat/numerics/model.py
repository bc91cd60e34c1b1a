"""The base of models whose constants are leaves that broadcast with the other inputs."""

from collections.abc import Mapping
from typing import ClassVar, Self

import equinox as eqx
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import Range, admit_all, require
from jaxheat.numerics.record import Record


class Model(Record):
    _ALLOWED: ClassVar[Mapping[str, Range]] = {}
    """What each constant may be. All must allow 1, which stands in for a bad element."""

    def _set(self, **constants: ArrayLike) -> None:
        for name, value in constants.items():
            setattr(self, name, require(name, value, self._ALLOWED[name]))

    def _admitted(self) -> tuple[Self, Array]:
        """The model with usable constants throughout, and the status of those that were not."""
        given = {name: getattr(self, name) for name in self._ALLOWED}
        values, status = admit_all(given, {k: (v, 1.0) for k, v in self._ALLOWED.items()})
        usable = eqx.tree_at(lambda m: [getattr(m, k) for k in values], self, [*values.values()])
        return usable, status
