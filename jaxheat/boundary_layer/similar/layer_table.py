"""A table of the solved stagnation-point layer of one gas in equilibrium.

The layer's factor depends on only three numbers: the pressure, and the enthalpies of the edge and
of the wall. Both run over the whole gas table, so the wall may be the hotter. The table is built in
JAX, so derivatives by composition and by transport constants pass through it.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool

from jaxheat.boundary_layer.similar.equilibrium_gas import stagnation_factor
from jaxheat.boundary_layer.similar.stream_grid import Intervals
from jaxheat.gas.enthalpy_axis import (
    SOLUTION_PRESSURES,
    Axis,
    GradedAxis,
    Grading,
    axis_position,
    graded_axis,
)
from jaxheat.gas.table import GasTable, grid_position
from jaxheat.numerics.arrays import Batch, Mask, Points
from jaxheat.numerics.newton import Iterate
from jaxheat.numerics.splines import Tricubic, cell_value, fit_volume, volume
from jaxheat.runtime.blocks import LAYER_BLOCK, map_blocks
from jaxheat.runtime.precision import as_float
from jaxheat.runtime.programs import program

# A cell is flagged if this error is found beside it, which keeps the rest within 0.2 %. On a wall
# that is ionised the error changes faster from place to place.
_GREATEST_ERROR, _GREATEST_IF_IONISED, _IONISED = 1.5e-3, 6e-4, 6000.0

# The solver's own error ripples as an ionised edge gets hotter, and most walls are cold.
_EDGE = Grading(nodes=112, floor=1.0, tilt=0.4)
_WALL = Grading(nodes=72, floor=0.2, tilt=-0.3)
_NODES = len(SOLUTION_PRESSURES), _EDGE.nodes, _WALL.nodes
_CELLS = tuple(count - 1 for count in _NODES)
_MIDDLE_PRESSURES = (SOLUTION_PRESSURES[1:] + SOLUTION_PRESSURES[:-1]) / 2


class LayerTable(NamedTuple):
    """ln `stagnation_factor` over ln p, H_e and h_w, and the cells that do not resolve it."""

    edge_axis: Axis
    wall_axis: Axis
    log_factor: Tricubic
    coarse: Bool[Array, "_rows _edges _walls"]

    def factor(
        self, gas: GasTable, log_pressure: Points, enthalpy: Points, wall_enthalpy: Points
    ) -> Points:
        """The `stagnation_factor`. Beyond the gas's table it holds its last value."""
        place = self._place(gas, log_pressure, enthalpy, wall_enthalpy)
        return jnp.exp(volume(self.log_factor, *place))

    def is_coarse(
        self, gas: GasTable, log_pressure: Batch, enthalpy: Batch, wall_enthalpy: Batch
    ) -> Mask:
        """Where `factor` may be further than 0.2 % from the solver."""
        return cell_value(self.coarse, *self._place(gas, log_pressure, enthalpy, wall_enthalpy))

    def _place(
        self, gas: GasTable, log_pressure: Points, enthalpy: Points, wall_enthalpy: Points
    ) -> tuple[Points, ...]:
        return (
            grid_position(log_pressure, SOLUTION_PRESSURES),
            axis_position(self.edge_axis, gas, enthalpy),
            axis_position(self.wall_axis, gas, wall_enthalpy),
        )


class _Layers(NamedTuple):
    log_pressure: Array
    enthalpy: Array
    wall_enthalpy: Array


class _TablePlan(NamedTuple):
    """`layers` are those at the nodes, and then those that check the table between them."""

    edge: GradedAxis
    wall: GradedAxis
    layers: _Layers


def tabulate_layer(gas: GasTable, beta: float, cells: int) -> LayerTable:
    """Solve the layer at every node, in a gas whose table has transport."""
    plan = _plan(gas)
    elements, shared = (plan.layers, as_float(beta)), (gas, Intervals(cells))
    return _fit(gas, plan, map_blocks(_solve_block, elements, shared, block=LAYER_BLOCK))


def _grid(*axes: Any) -> _Layers:
    return _Layers(*(part.ravel() for part in jnp.meshgrid(*axes, indexing="ij")))


@program
def _plan(gas: GasTable) -> _TablePlan:
    """Each count of cells is odd, so every other cell in turn makes a chequerboard."""
    edge, wall = graded_axis(gas, _EDGE), graded_axis(gas, _WALL)
    nodes = _grid(SOLUTION_PRESSURES, edge.nodes, wall.nodes)
    middles = _grid(_MIDDLE_PRESSURES, edge.middles, wall.middles)
    return _TablePlan(edge, wall, jax.tree.map(lambda a, b: jnp.append(a, b[::2]), nodes, middles))


def _solve_block(
    elements: tuple[_Layers, Batch], shared: tuple[GasTable, Intervals]
) -> Iterate[Batch]:
    (layers, beta), (gas, cells) = elements, shared
    factor, converged = stagnation_factor(gas, *layers, beta, cells)
    found = converged & (factor > 0)
    return Iterate(jnp.log(jnp.where(found, factor, 1.0)), found)


@program
def _fit(gas: GasTable, plan: _TablePlan, solved: Iterate[Array]) -> LayerTable:
    """A few layers fail, on an ionised wall under a cold edge. They take the next cooler wall's."""
    count = math.prod(_NODES)
    values, found = (part[:count].reshape(_NODES) for part in solved)
    nearest = jax.lax.cummax(jnp.where(found, jnp.arange(_WALL.nodes), 0), axis=2)
    spline = fit_volume(jnp.take_along_axis(values, nearest, axis=2))

    places = jnp.indices(_CELLS, spline.dtype).reshape(3, -1)[:, ::2] + 0.5
    expected, checked = (part[count:] for part in jax.lax.stop_gradient(solved))
    error = jnp.abs(volume(jax.lax.stop_gradient(spline), *places) - expected)
    error = jnp.repeat(jnp.where(checked, error, jnp.inf), 2)[:-1].reshape(_CELLS)
    ionised = gas.temperature(_MIDDLE_PRESSURES[:, None, None], plan.wall.middles) > _IONISED
    wrong = ~(error < jnp.where(ionised, _GREATEST_IF_IONISED, _GREATEST_ERROR))
    coarse = _any_within(wrong, (1, 3, 3), "SAME") | _any_within(~found, (2, 2, 2), "VALID")
    return LayerTable(plan.edge.axis, plan.wall.axis, spline, coarse)


def _any_within(mask: Array, window: tuple[int, ...], padding: str) -> Array:
    return jax.lax.reduce_window(mask, False, jax.lax.bitwise_or, window, (1, 1, 1), padding)
