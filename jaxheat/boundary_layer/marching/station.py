"""One station along a body: what a method of solving the layer is given, and what it returns.

Both are in the variables of the `lees_transformation`. Lengths across the layer are in units of ℓ,
mass fluxes in units of μ_e/ℓ, velocities in units of u_e and enthalpies in units of H_e.
"""

import abc
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxheat.boundary_layer.marching.lees_transformation import RunningIntegral
from jaxheat.boundary_layer.marching.streamwise_differences import StationStep
from jaxheat.boundary_layer.similar.equations import Fluid
from jaxheat.gas.table import GasTable
from jaxheat.numerics.arrays import Batch, Mask, Nodes, Points
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.model import Model


class Gases(NamedTuple):
    """The stream, and the gas blown into it if that is another."""

    stream: GasTable
    foreign: GasTable | None

    @property
    def coolant(self) -> GasTable:
        """Whichever of them is blown."""
        return self.stream if self.foreign is None else self.foreign


class StationWall(NamedTuple):
    """The wall at a station, in SI. Every kind is given as numbers, so that all share a program.

    Attributes:
        held: Whether it is at `temperature`. Otherwise it loses all the heat that it gets.
        emissivity: 0 unless it radiates.
        blowing_rate: ṁ.
        cooling_rate: ṁ if what the coolant takes up counts as a loss, and otherwise 0.
        stored_enthalpy: The coolant's, less its latent heat.
        floods_below: The temperature under which a liquid coolant cannot boil.
        molar_mass_ratio: The stream's molar mass over the coolant's.
        friction_factor: The blowing factor a_F of a laminar layer, for a method that needs it.
        heat_factor: Likewise a_H.
    """

    held: Array
    temperature: Points
    emissivity: Points
    sink_temperature: Points
    blowing_rate: Points
    cooling_rate: Points
    stored_enthalpy: Points
    floods_below: Points
    molar_mass_ratio: Points
    friction_factor: Points
    heat_factor: Points

    def heat_loss(self, coolant: GasTable, log_pressure: Batch, temperature: Batch) -> Batch:
        """ε σ (T_w⁴ − T_sink⁴) + ṁ (h_w − h_stored), in W/m²."""
        emitted = STEFAN_BOLTZMANN * (temperature**4 - self.sink_temperature**4)
        uptake = coolant.enthalpy(log_pressure, temperature) - self.stored_enthalpy
        return self.emissivity * emitted + self.cooling_rate * uptake


class Station(NamedTuple):
    """All that is known at a station before its layer is solved.

    Attributes:
        xi: The integral that gives ξ.
        radius: r: that of a body of revolution, and otherwise 1.
        total_enthalpy: H_e, in J/kg above absolute zero.
        dissipation: E = u_e²/2H_e.
        edge_flow_work: p/ρ_e.
        edge_rho_mu_over_p: ρ_e μ_e/p.
        length_unit: ℓ, in metres.
        mass_flux_unit: μ_e/ℓ, in kg/(m² s).
        reynolds: Re = ρ_e u_e ℓ/μ_e.
        momentum_reynolds: Re_θ, as the last station's profile would give it.
        intermittency: γ, or None in a layer that is laminar throughout.
        attached: Whether the layer has been attached at every earlier station.
    """

    gases: Gases
    wall: StationWall
    step: StationStep
    xi: RunningIntegral
    arc_length: Batch
    radius: Batch
    log_pressure: Batch
    total_enthalpy: Batch
    dissipation: Batch
    edge_flow_work: Batch
    edge_rho_mu_over_p: Batch
    beta: Batch
    length_unit: Batch
    mass_flux_unit: Batch
    reynolds: Batch
    momentum_reynolds: Batch
    intermittency: Batch | None
    attached: Mask

    @property
    def wall_inflow(self) -> Batch:
        """V_w = −ṁ ℓ/μ_e, which in a similar flow is f_w."""
        return -self.wall.blowing_rate / self.mass_flux_unit

    def enthalpy(self, temperature: Points) -> Points:
        """h/H_e of the stream at this temperature in kelvin."""
        return self.gases.stream.enthalpy(self.log_pressure, temperature) / self.total_enthalpy

    def temperature(self, enthalpy: Points) -> Points:
        """That of the stream at this h/H_e, in kelvin."""
        return self.gases.stream.temperature(self.log_pressure, enthalpy * self.total_enthalpy)

    def fluid(self, enthalpy: Points) -> Fluid:
        """C, C/Pr and ρ_e/ρ of the stream at this h/H_e."""
        table, state = self.gases.stream, (self.log_pressure, enthalpy * self.total_enthalpy)
        rho_mu_over_p, conduction = table.diffusion_products(*state)
        per_edge = 1 / self.edge_rho_mu_over_p
        return Fluid(
            chapman_rubesin=rho_mu_over_p * per_edge,
            conduction=conduction * per_edge,
            specific_volume=table.flow_work(*state) * (1 / self.edge_flow_work),
        )

    def heat_surplus(self, heat_flux: Batch, temperature: Batch) -> Batch:
        """What a wall at this temperature gets by this `heat_flux`, less its `heat_loss`."""
        loss = self.wall.heat_loss(self.gases.coolant, self.log_pressure, temperature)
        return heat_flux - loss / (self.mass_flux_unit * self.total_enthalpy)

    def wall_temperature_guess(self) -> Batch:
        """The wall's own if it is held. Otherwise it is near radiative equilibrium or recovery."""
        cold_wall_flux = 0.3 * self.mass_flux_unit * self.total_enthalpy
        radiating = (cold_wall_flux / (STEFAN_BOLTZMANN * (self.wall.emissivity + 1e-9))) ** 0.25
        free = jnp.minimum(radiating, self.temperature(1 - 0.15 * self.dissipation))
        return jnp.where(self.wall.held, self.wall.temperature, free)


class StationProfiles(NamedTuple):
    """y/ℓ, u/u_e, h/H_e of the stream, and the mass fraction of a foreign gas, at each node."""

    distance: Nodes
    velocity: Nodes
    enthalpy: Nodes
    mass_fraction: Nodes | None


class StationSolution(NamedTuple):
    """The layer at a station.

    Attributes:
        shear: τ_w ℓ/(μ_e u_e), which on a smooth wall is (C f'')_w.
        heat_flux: q_w ℓ/(μ_e H_e), positive into the wall.
        wall_temperature: In kelvin.
        thickness: δ/ℓ, and likewise the next two.
        enthalpy_deficit: ∫ρu (H_e − H) dy/(ρ_e u_e H_e ℓ).
        stream_function: f at the edge, which is what the layer has taken in from outside.
        attached: Whether an attached solution was found.
        profiles: None from a method that gives none.
    """

    shear: Batch
    heat_flux: Batch
    wall_temperature: Batch
    thickness: Batch
    displacement_thickness: Batch
    momentum_thickness: Batch
    enthalpy_deficit: Batch
    stream_function: Batch
    attached: Mask
    profiles: StationProfiles | None


class BodyMethod(Model):
    """A way to solve the boundary layer along a body, one station after another.

    A method of one's own implements `initial_memory` and `solve_station`. Both work on a block of
    bodies, which is the last axis of every array, and run inside `jax.lax.scan`.
    """

    gives_profiles: ClassVar[bool] = False
    """Whether its solutions have `profiles` across the layer."""

    @abc.abstractmethod
    def initial_memory(self, growth: Batch, gases: Gases, *, turbulent: bool) -> Any:
        """Return any pytree of arrays, as the method's memory before the first station.

        Args:
            growth: The power of s with which ρ_e μ_e u_e r² starts.
            gases: The stream, and any foreign gas.
            turbulent: Whether the stations will have an `intermittency`.
        """

    @abc.abstractmethod
    def solve_station(self, memory: Any, station: Station) -> tuple[Any, StationSolution]:
        """Return the memory for the next station, with the same shapes, and the layer at this one.

        Every number must be finite, also where the solution is not `attached`.
        """
