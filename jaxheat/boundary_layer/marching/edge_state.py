"""The gas at the edge of the layer, with entropy swallowing (Mills 1978, §2.4).

A layer that grows takes in gas that crossed the weaker, outer part of a bow shock. That gas is
cooler and faster than the gas of the innermost streamline would be at the same pressure.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.flow.edge_flow import EdgeFlow, EdgeStation
from jaxheat.flow.isentropes import isentropic_exponent
from jaxheat.gas.table import GasTable
from jaxheat.numerics.arrays import Batch


class LayerEdge(NamedTuple):
    """The edge of the layer at one station, in SI.

    Attributes:
        kinetic_energy: u_e²/2.
        flow_work: p/ρ_e.
        rho_mu_over_p: ρ_e μ_e/p.
    """

    velocity: Batch
    kinetic_energy: Batch
    temperature: Batch
    density: Batch
    viscosity: Batch
    mach: Batch
    flow_work: Batch
    rho_mu_over_p: Batch

    @property
    def unit_reynolds(self) -> Batch:
        """ρ_e u_e/μ_e."""
        return self.density * self.velocity / self.viscosity


def swallowed_flow(
    stream_function: Batch, reynolds: Batch, viscosity: Batch, radius: Batch
) -> Batch:
    """ψ = f √(2ξ) = f μ_e Re r: the flow per radian that the layer has taken in from outside."""
    return stream_function * viscosity * reynolds * radius


def edge_state(table: GasTable, flow: EdgeFlow, place: EdgeStation, swallowed: Batch) -> LayerEdge:
    """The state on the streamline that has the `swallowed` flow inside it, by a mass balance."""
    log_pressure = place.log_pressure
    innermost = flow.total_enthalpy - place.kinetic
    outer = flow.wave.enthalpy(table, swallowed, log_pressure)
    cooling = place.swallowing * jnp.minimum(outer - innermost, 0)
    enthalpy, kinetic_energy = innermost + cooling, place.kinetic - cooling

    velocity = jnp.sqrt(2 * kinetic_energy)
    flow_work = table.flow_work(log_pressure, enthalpy)
    rho_mu_over_p = table.diffusion_products(log_pressure, enthalpy)[0]
    return LayerEdge(
        velocity=velocity,
        kinetic_energy=kinetic_energy,
        temperature=table.temperature(log_pressure, enthalpy),
        density=jnp.exp(log_pressure) / flow_work,
        viscosity=rho_mu_over_p * flow_work,
        mach=velocity / jnp.sqrt(isentropic_exponent(table, log_pressure, enthalpy) * flow_work),
        flow_work=flow_work,
        rho_mu_over_p=rho_mu_over_p,
    )
