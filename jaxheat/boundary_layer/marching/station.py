"""One station along a body: what a method of solving the layer is given, and what it returns.

Both are in Lees's variables (Mills 1978, eq. 8.3-10). The unit of length across the layer is
ℓ = √(2ξ)/(ρ_e u_e r), and that of mass flux μ_e/ℓ.
"""

import abc
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxheat.gas.table import GasTable
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.model import Model
from jaxheat.numerics.smooth import blockage


class Gases(NamedTuple):
    """The stream, and the gas blown into it if that is another."""

    stream: GasTable
    foreign: GasTable | None


class Wall(NamedTuple):
    """Every kind of wall as numbers, so that they share one program."""

    held: Array  # whether at `temperature`; otherwise it loses what it gets
    temperature: Array
    emissivity: Array
    sink_temperature: Array
    rate: Array  # of blowing
    cooling_rate: Array  # the same, if what the coolant takes up counts as a loss
    stored_enthalpy: Array  # the coolant's, less its latent heat
    floods_below: Array  # the temperature under which a liquid coolant cannot boil
    lightness: Array  # the stream's molar mass over the coolant's
    friction_factor: Array  # a_F and a_H of a laminar layer, for a method that needs them
    heat_factor: Array

    def loss(self, gases: Gases, log_pressure: Array, temperature: Array) -> Array:
        emitted = STEFAN_BOLTZMANN * (temperature**4 - self.sink_temperature**4)
        coolant = gases.stream if gases.foreign is None else gases.foreign
        uptake = coolant.enthalpy(log_pressure, temperature) - self.stored_enthalpy
        return self.emissivity * emitted + self.cooling_rate * uptake


class Run(NamedTuple):
    """∫G ds/(G s) for some G along the surface, and ln(G s)."""

    share: Array
    log_weight: Array

    def extended(self, log_weight: Array, station: "Step") -> "Run":
        """To the next station, exactly if G is a power of s."""
        rise = jnp.where(station.first, 0.0, log_weight - self.log_weight)
        share = self.share * jnp.exp(-rise) + station.log_stride / blockage(-rise)
        return Run(jnp.where(station.first, self.share, share), log_weight)


class Step(NamedTuple):
    """From the last station to this one."""

    first: Array
    log_stride: Array  # the rise in ln s
    stretch: Array  # the step over the one before, or 0 if there was none
    weights: Array  # of the values here and at the last two stations, in d/d ln s


class Station(NamedTuple):
    gases: Gases
    wall: Wall
    step: Step
    run: Run  # of ξ
    arc_length: Array
    spread: Array
    log_pressure: Array
    total_enthalpy: Array
    kinetic: Array  # E = u_e²/2H_e
    work: Array  # p/ρ at the edge
    product: Array  # ρμ/p at the edge
    beta: Array
    length: Array  # ℓ
    reynolds: Array  # ρ_e u_e ℓ/μ_e
    momentum_reynolds: Array  # as the last station's profile would give it
    mass_flux: Array  # μ_e/ℓ
    intermittency: Array | None  # None in a layer that is laminar throughout
    attached: Array  # up to the last station

    def level(self, temperature: Array) -> Array:
        """h/H_e of the stream at this temperature."""
        return self.gases.stream.enthalpy(self.log_pressure, temperature) / self.total_enthalpy

    def temperature(self, level: Array) -> Array:
        return self.gases.stream.temperature(self.log_pressure, level * self.total_enthalpy)

    def properties(self, level: Array) -> tuple[Array, Array, Array]:
        """C, C/Pr and ρ_e/ρ of the stream."""
        table, place = self.gases.stream, (self.log_pressure, level * self.total_enthalpy)
        viscous, thermal = table.diffusion_products(*place)
        per_product = 1 / self.product
        return (
            viscous * per_product,
            thermal * per_product,
            table.flow_work(*place) * (1 / self.work),
        )

    def surplus(self, heat: Array, temperature: Array) -> Array:
        """What a wall at this temperature gets beyond what it loses."""
        loss = self.wall.loss(self.gases, self.log_pressure, temperature)
        return heat - loss / (self.mass_flux * self.total_enthalpy)

    def rough_wall_temperature(self) -> Array:
        """Its own if it is held, and otherwise one to start from."""
        cold = 0.3 * self.mass_flux * self.total_enthalpy
        radiating = (cold / (STEFAN_BOLTZMANN * (self.wall.emissivity + 1e-9))) ** 0.25
        free = jnp.minimum(radiating, self.temperature(1 - 0.15 * self.kinetic))
        return jnp.where(self.wall.held, self.wall.temperature, free)


class Profiles(NamedTuple):
    """y/ℓ, u/u_e, h/H_e of the stream, and the mass fraction of a foreign gas, at each node."""

    distance: Array
    velocity: Array
    level: Array
    fraction: Array | None


class Solution(NamedTuple):
    shear: Array
    heat: Array
    wall_temperature: Array
    thickness: Array
    displacement: Array
    momentum: Array
    enthalpy_deficit: Array
    stream_function: Array  # f at the edge: what the layer has taken in from outside
    attached: Array
    profiles: Profiles | None


class BodyMethod(Model):
    """A way to solve the boundary layer along a body, one station after another."""

    @abc.abstractmethod
    def _start(self, growth: Array, gases: Gases, *, turbulent: bool) -> Any:
        """Its memory before the first station, where ρ μ u r² goes as s to the power `growth`."""

    @abc.abstractmethod
    def _solve(self, memory: Any, station: Station) -> tuple[Any, Solution]: ...
