"""The properties of the gas across the layer at a station, and their linearisation."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxheat.boundary_layer.marching.station import Station
from jaxheat.boundary_layer.similar.binary_gases import EquilibriumPair
from jaxheat.boundary_layer.similar.binary_mixing import BinaryProperties
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.linear import weighted_sum
from jaxheat.numerics.partials import Linearised, linearise
from jaxheat.runtime.fusion import computed_once


class LocalGas(NamedTuple):
    """What the properties depend on: h, its rise across a cell, and K.

    Only a foreign gas needs the last two, so without one they are None.
    """

    enthalpy: Points
    enthalpy_change: Points | None
    mass_fraction: Points | None

    @staticmethod
    def in_cells(enthalpy: Points, change: Points, mass_fraction: Points | None) -> "LocalGas":
        return LocalGas(enthalpy, None if mass_fraction is None else change, mass_fraction)

    @staticmethod
    def at_point(enthalpy: Points, mass_fraction: Points | None) -> "LocalGas":
        return LocalGas.in_cells(enthalpy, jnp.zeros_like(enthalpy), mass_fraction)


def gas_properties(station: Station, local: LocalGas) -> BinaryProperties:
    """Those of the stream in equilibrium, mixed with the foreign gas if there is one."""
    (stream, foreign), (enthalpy, change, mass_fraction) = station.gases, local
    if foreign is None or change is None or mass_fraction is None:
        fluid, one = station.fluid(enthalpy), jnp.ones_like(enthalpy)
        return BinaryProperties(
            chapman_rubesin=fluid.chapman_rubesin,
            diffusion=fluid.chapman_rubesin,
            specific_volume=fluid.specific_volume,
            conduction=fluid.conduction,
            first_capacity=one,
            second_capacity=one,
        )
    mixture = EquilibriumPair(
        first=foreign,
        second=stream,
        log_pressure=station.log_pressure,
        total_enthalpy=station.total_enthalpy,
        edge_flow_work=station.edge_flow_work,
        edge_rho_mu_over_p=station.edge_rho_mu_over_p,
    )
    return mixture.properties(enthalpy, change, mass_fraction)


@computed_once
def _expansion(
    properties: Callable[[LocalGas], BinaryProperties], point: LocalGas
) -> Linearised[BinaryProperties]:
    return linearise(properties, point)


class LinearisedGas(NamedTuple):
    """The properties to first order about a `point`, so that no derivative looks them up again."""

    point: LocalGas
    expansion: Linearised[BinaryProperties]

    @staticmethod
    def about(
        properties: Callable[[LocalGas], BinaryProperties], point: LocalGas
    ) -> "LinearisedGas":
        return LinearisedGas(point, _expansion(properties, point))

    def at(self, local: LocalGas) -> BinaryProperties:
        offsets = jax.tree.leaves(jax.tree.map(jnp.subtract, local, self.point))
        value, slopes = self.expansion
        return jax.tree.map(lambda there, *by: there + weighted_sum(offsets, by), value, *slopes)
