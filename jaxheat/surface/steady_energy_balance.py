"""The energy balance of a wall in steady ablation (Mills 1978, §6.3 and 7.5).

All the heat conducted inward comes back with the material that it has warmed, so with h_o the
enthalpy of the virgin material,

    q_convective + α q_rad + εσT_sink⁴ = εσT⁴ + ṁ_w h_w + Σ ṁ_l h_l − (ṁ_c + ṁ_g) h_o.

This is eq. 7.5-4 with the conducted heat eliminated, as in eq. 6.3-2. Its convective term is that
of eq. 7.1-7, which allows for unequal conductances and unequal diffusion.
"""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.numerics.arrays import Batch
from jaxheat.surface.conditions import AblationConditions, SurfaceEnthalpies
from jaxheat.surface.conductance import BlownConductances, Conductance, blown_conductances
from jaxheat.surface.energy_balance import (
    GreyRadiation,
    HeatSources,
    convective_flux,
    grey_radiation,
)
from jaxheat.surface.equilibrium_equations.daltons_law import DEMAND_WEIGHT
from jaxheat.surface.equilibrium_equations.problem import Demand, EquilibriumProblem, Exchange
from jaxheat.surface.wall_temperature import WallWithDemand


class AblatorConstants(NamedTuple):
    """Those of an `Ablator`, with its defaults filled in. `enthalpy` is h_o."""

    density: Batch
    emissivity: Batch
    absorptivity: Batch
    enthalpy: Batch
    char_yield: Batch


class SteadyFluxes(NamedTuple):
    """The terms of the balance in W/m², and the conductances that they are formed with."""

    convective: Batch
    absorbed_by_ablation: Batch
    radiation: GreyRadiation
    conductances: BlownConductances


def virgin_mass(conditions: AblationConditions, char_yield: Batch) -> Batch:
    """1/[y/M_c + (1 − y) K_1,g/M_1], where y is the char yield.

    It is the mass of virgin material that gives a mole of the key element, as char and as gas.
    """
    as_char = char_yield / conditions.system.char_mass
    return 1 / (as_char + (1 - char_yield) * conditions.pyrolysis_gas[0])


class RecedingWall(WallWithDemand):
    """A block of walls in steady ablation. `virgin_mass` is that for a mole of the key element."""

    conductance: Conductance
    sources: HeatSources
    material: AblatorConstants
    virgin_mass: Batch

    def problem(self, temperature: Batch) -> EquilibriumProblem:
        """Char and pyrolysis gas leave in the ratio in which they form, B'g/B'c = (1 − y)/y."""
        conditions, pyrolysis_per_key = self.conditions, None
        if conditions.system.pyrolysis is not None:
            gas_mass = self.virgin_mass * (1 - self.material.char_yield)
            pyrolysis_per_key = gas_mass * conditions.pyrolysis_gas
        return dataclasses.replace(
            conditions.problem(temperature, 0.0),
            pyrolysis_per_key=pyrolysis_per_key,
            demand=self.energy_balance(temperature),
            demand_weight=jnp.full_like(temperature, DEMAND_WEIGHT),
        )

    def energy_balance(self, temperature: Batch) -> "SteadyEnergyBalance":
        return SteadyEnergyBalance(self, temperature, self.conditions.enthalpies(temperature))

    def radiation(self, temperature: Batch) -> GreyRadiation:
        emissivity, absorptivity = self.material.emissivity, self.material.absorptivity
        return grey_radiation(
            temperature, self.sources, emissivity=emissivity, absorptivity=absorptivity
        )


class SteadyEnergyBalance(Demand):
    """The demand that a wall at some temperature loses as much heat as it gains."""

    wall: RecedingWall
    temperature: Batch
    enthalpies: SurfaceEnthalpies

    def residual(self, exchange: Exchange) -> Batch:
        """ln(heat lost/heat gained), with each term on the side where it is positive."""
        convective, ablation, radiation, _ = self.fluxes(exchange)
        # The same heat on both sides softens the turn where a term changes sides.
        on_both_sides = self.wall.conductance.unblown * 1e6
        emitted = radiation.emitted + on_both_sides
        received = radiation.absorbed + radiation.returned + on_both_sides
        lost = emitted + jnp.maximum(ablation, 0.0) + jnp.maximum(-convective, 0.0)
        gained = received + jnp.maximum(-ablation, 0.0) + jnp.maximum(convective, 0.0)
        return jnp.log(lost) - jnp.log(gained)

    def fluxes(self, exchange: Exchange) -> SteadyFluxes:
        """The terms of the balance."""
        conductances = self._conductances(exchange)
        convective = convective_flux(
            conductances,
            recovery_enthalpy=self.wall.sources.recovery_enthalpy,
            frozen_edge_enthalpy=self.enthalpies.frozen_edge,
            diffusion_enthalpy=self.enthalpies.diffusing_edge - exchange.diffusing_enthalpy,
        )
        ablation = conductances.mass * self._heat_of_ablation(exchange)
        radiation = self.wall.radiation(self.temperature)
        return SteadyFluxes(convective, ablation, radiation, conductances)

    def _heat_of_ablation(self, exchange: Exchange) -> Batch:
        """B' h_w + Σ B'_l h_l − (B'c + B'g) h_o, which the material takes up on its way out."""
        wall = self.wall
        melts = wall.conditions.system.phase_masses[:, None] * self.enthalpies.melts
        removed = jnp.sum(exchange.removed * melts, axis=0)
        leaving = exchange.blowing_rate * exchange.enthalpy + removed
        # What the wall would gain is swept away as char, and draws no virgin material.
        virgin = wall.virgin_mass * wall.material.enthalpy
        return leaving - exchange.supplied * jnp.where(exchange.supplied > 0, virgin, melts[0])

    def _conductances(self, exchange: Exchange) -> BlownConductances:
        """g_H and g_M. Where B' is held at the most blowing, they grow to keep g_M B' right."""
        heat, mass, exists = blown_conductances(self.wall.conductance, exchange.blowing_rate)
        excess = exchange.excess_blowing
        return BlownConductances(excess * heat, excess * mass, exists)
