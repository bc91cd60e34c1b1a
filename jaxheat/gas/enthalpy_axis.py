"""Axes of enthalpy for tables of solutions, with nodes that crowd where the gas changes abruptly.

That is where a stage of dissociation or ionisation ends, at much the same enthalpy whatever the
pressure. Nodes even in h^¼ would need to be several times as many.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.gas.table import LOG_PRESSURES, NODES, GasTable
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.splines import curve, interpolation_matrix

SOLUTION_PRESSURES = np.linspace(LOG_PRESSURES[0], LOG_PRESSURES[-1], 12)
"""ln p at the rows of a table of solutions."""

# The changes are sharpest at low pressure. These rows of a `GasTable` are near 4, 80 and 4,000 Pa.
_SHARP_ROWS = (7, 10, 14)

Axis = Float[Array, " coefficients"]
"""The spline that takes a node of the `GasTable` to a position on the axis."""

_AtGasNodes = Float[Array, " gas_nodes"]


class Grading(NamedTuple):
    """The density of the nodes goes as (`floor` + sharpness) h^(`tilt`/4). Sharpness averages 1."""

    nodes: int
    floor: float
    tilt: float


class GradedAxis(NamedTuple):
    """An axis, with the enthalpies at its nodes and in the middles of its cells."""

    axis: Axis
    nodes: Float[Array, " _nodes"]
    middles: Float[Array, " _cells"]


def axis_position(axis: Axis, table: GasTable, enthalpy: Points) -> Points:
    """The fractional index of an enthalpy on the axis."""
    return curve(axis, table.node(enthalpy))


def graded_axis(table: GasTable, grading: Grading) -> GradedAxis:
    """An axis over the enthalpies of the table. It is a smooth function of the gas."""
    gas_nodes = jnp.arange(NODES, dtype=table.datum.dtype)
    enthalpy = table.node_enthalpy(gas_nodes)
    density = (grading.floor + _sharpness(table, enthalpy)) * enthalpy ** (grading.tilt / 4)
    running = jnp.cumsum(density) - (density + density[0]) / 2
    scale = (grading.nodes - 1) / running[-1]
    axis = matmul(interpolation_matrix(NODES), scale * running)

    wanted = jnp.arange(2 * grading.nodes - 1, dtype=enthalpy.dtype) / 2
    rough = jax.lax.stop_gradient(jnp.interp(wanted, scale * running, gas_nodes))
    slope = jax.lax.stop_gradient(scale * density[jnp.round(rough).astype(jnp.int32)])
    # The ends of the two axes are the same enthalpies, and beyond them the spline has no slope.
    inner = (wanted > 0) & (wanted < grading.nodes - 1)

    def improve(_: Array, node: Array) -> Array:
        return node + jnp.where(inner, (wanted - curve(axis, node)) / slope, 0.0)

    found = table.node_enthalpy(jax.lax.fori_loop(0, 8, improve, rough))
    return GradedAxis(axis, found[::2], found[1::2])


def _sharpness(table: GasTable, enthalpy: _AtGasNodes) -> _AtGasNodes:
    """√|f''| of ln(p/ρ) and, if the table has it, of the log of the conductivity, smoothed."""
    # JAX would hold an array of the module's in the precision that it first saw it in.
    sharp = np.array(_SHARP_ROWS)
    logs = [2 * jnp.log(jnp.abs(table.flow_work_share[sharp, 1:-1]) * enthalpy)]
    if table.transport is not None:
        logs.append(table.transport.thermal[sharp, 1:-1])
    rows = jnp.concatenate(logs)
    curvature = jnp.pad(rows[:, 4:] - 2 * rows[:, 2:-2] + rows[:, :-4], ((0, 0), (2, 2)), "edge")
    sharpness = _smoothed((_smoothed(jnp.sum(curvature**2, axis=0), 1.5) + 1e-12) ** 0.25, 2.5)
    return sharpness / jnp.mean(sharpness)


def _smoothed(values: _AtGasNodes, width: float) -> _AtGasNodes:
    """By a Gaussian, whose standard deviation is `width` nodes."""
    offsets = np.arange(-10, 11)
    weights = np.exp(-((offsets / width) ** 2) / 2)
    neighbours = np.clip(np.arange(NODES)[:, None] + offsets, 0, NODES - 1)
    return matmul(values[neighbours], weights / weights.sum())
