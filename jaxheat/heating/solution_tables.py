"""The table of a gas together with those of its shock and its boundary layer."""

import dataclasses

from jaxheat.boundary_layer.similar.layer_table import LayerTable, tabulate_layer
from jaxheat.boundary_layer.similar.stream_grid import Intervals
from jaxheat.flow.shock_table import ShockTable, tabulate_shock
from jaxheat.flow.stagnation import Geometry
from jaxheat.gas import Gas, TransportModel
from jaxheat.gas.preset_tables import preset_or_built, shipped
from jaxheat.gas.table import GasTable, is_default, shipped_gas_table, tabulate
from jaxheat.runtime.programs import remembered

USUAL_INTERVALS = 24


def with_solutions(gas: Gas, model: TransportModel, geometry: Geometry, cells: int) -> GasTable:
    """The table of one composition, with its `shock` and the `layer` on this shape of nose."""

    def build(gas: Gas) -> GasTable:
        return remembered(_solve, gas, model, geometry, Intervals(cells))

    if is_default(model) and cells == USUAL_INTERVALS:
        return preset_or_built(gas, _shipped, build, geometry)
    return build(gas)


def _shipped(preset: str, geometry: Geometry) -> GasTable:
    return dataclasses.replace(
        shipped_gas_table(preset),
        shock=ShockTable(**shipped(preset, "shock")),
        layer=LayerTable(**shipped(preset, geometry)),
    )


def _solve(gas: Gas, model: TransportModel, geometry: Geometry, cells: Intervals) -> GasTable:
    table = tabulate(gas, model)
    shock = tabulate_shock(table.thermodynamics())
    return dataclasses.replace(
        table, shock=shock, layer=tabulate_layer(table, geometry.beta, cells)
    )
