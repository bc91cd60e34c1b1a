"""Several cheap methods as one, so that comparing them compiles one program and not one each."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.flow.stagnation import Edge
from jaxheat.gas import Gas
from jaxheat.gas.table import GasTable
from jaxheat.heating.method import StagnationMethod, WallFactor, WallGas
from jaxheat.numerics.arrays import Batch, Flags
from jaxheat.numerics.ranges import Range


def sharing_programs(
    methods: Mapping[str, StagnationMethod], gas: Gas
) -> dict[str, StagnationMethod]:
    """The same methods in this gas, but the cheap ones that read one table have one form."""
    tables = {
        name: method.gas_table(gas)
        for name, method in methods.items()
        if method.fully_catalytic and not (method.solves_layer or method.solves_blowing)
    }
    found = dict(methods)
    for name, table in tables.items():
        if len(alike := [other for other in tables if tables[other] is table]) > 1:
            place: Any = np.asarray(alike.index(name), np.int32)
            found[name] = _MethodChoice(tuple(methods[other] for other in alike), place)
    return found


class _MethodChoice(StagnationMethod):
    """Every one of `methods` is evaluated, and the one at the place `chosen` counts."""

    methods: tuple[StagnationMethod, ...]
    chosen: Array

    @property
    def valid_range(self) -> Mapping[str, Range]:
        return self.methods[int(self.chosen)].valid_range

    def is_foreign(self, gas: Gas) -> Any:
        return np.asarray(self.methods[int(self.chosen)].is_foreign(gas))

    def for_gas(self, gas: Gas) -> StagnationMethod:
        return dataclasses.replace(self, methods=tuple(m.for_gas(gas) for m in self.methods))

    def gas_table(self, gas: Gas) -> GasTable:
        return self.methods[0].gas_table(gas)

    def admitted(self) -> tuple[Self, Array]:
        methods, flags = zip(*(method.admitted() for method in self.methods), strict=True)
        return dataclasses.replace(self, methods=methods), self._pick(*flags)

    def scale(self, edge: Edge) -> Batch:
        return self._of_chosen(lambda method: method.scale(edge))

    def wall_factor(self, edge: Edge, wall: WallGas, table: GasTable) -> WallFactor:
        return self._of_chosen(lambda method: method.wall_factor(edge, wall, table))

    def driving_enthalpy(self, edge: Edge, wall: WallGas, table: GasTable) -> Batch:
        return self._of_chosen(lambda method: method.driving_enthalpy(edge, wall, table))

    def range_flags(self, edge: Edge, wall: WallGas, table: GasTable) -> Flags:
        return self._of_chosen(lambda method: method.range_flags(edge, wall, table))

    def _of_chosen(self, term: Callable[[StagnationMethod], Any]) -> Any:
        return jax.tree.map(self._pick, *map(term, self.methods))

    def _pick(self, *values: Array) -> Array:
        return jax.lax.select_n(*jnp.broadcast_arrays(self.chosen, *values))
