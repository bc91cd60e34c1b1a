"""The convective flux at a block of stagnation points, for any wall temperature."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp

from jaxheat.flow.stagnation import Edge
from jaxheat.gas.table import GasTable
from jaxheat.heating.coolant import Coolant
from jaxheat.heating.method import StagnationMethod, WallFactor, WallGas
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.numerics.arrays import Batch, Mask
from jaxheat.numerics.smooth import blockage


class ConvectiveFlux(NamedTuple):
    """The convective flux at a wall, and the weight of the continuum in it."""

    wall: WallGas
    conductance: Batch
    heat_flux: Batch
    continuum_share: Batch
    converged: Mask | bool
    injection_rate: Batch | None


def is_costly(method: StagnationMethod, *, blown: bool) -> bool:
    """Whether a layer is solved for every wall temperature that is tried."""
    return method.solves_layer or (blown and method.solves_blowing)


class Convection(eqx.Module):
    """A block of stagnation points that lack only their wall temperature."""

    edge: Edge
    table: GasTable
    method: StagnationMethod
    rarefaction: FreeMolecule | None
    scale: Batch
    coolant: Coolant | None = None

    def at(self, temperature: Batch) -> ConvectiveFlux:
        return self.flux(temperature, *self.wall_factor(temperature))

    def flux(
        self, temperature: Batch, factor: Batch, converged: Mask | bool = True
    ) -> ConvectiveFlux:
        """q = g Δh, bridged to free molecules if asked. Δh is usually H_e − h_w.

        Without blowing, g = ρ_e u_e C_H is scale × factor, and only the factor depends on T_w.
        """
        wall = self._wall_gas(temperature)
        conductance = self.scale * factor * self._blockage(wall, factor)
        driving = self.method.driving_enthalpy(self.edge, wall, self.table)
        flux, share = conductance * driving, jnp.ones_like(driving)
        if self.rarefaction is not None:
            flux, share = self.rarefaction.bridge(self.edge, temperature, conductance, driving)
        rate = None if self.coolant is None else self.coolant.rate
        return ConvectiveFlux(wall, conductance, flux, share, converged, rate)

    def wall_factor(self, temperature: Batch) -> WallFactor:
        """The method's factor. If it solves the blowing, that corrects the estimated blockage."""
        wall, coolant = self._wall_gas(temperature), self.coolant
        plain = self.method.wall_factor(self.edge, wall, self.table)
        if coolant is None or not self.method.solves_blowing:
            return plain
        estimate = self.method.estimated_factor(self.edge, self.table)
        blowing = jnp.minimum(self._blowing(coolant, estimate), coolant.greatest_blowing)
        left = self.method.blown_share(
            self.edge, wall, self.table, coolant.table, blowing * estimate
        )
        corrected = plain.value * left.value / blockage(coolant.estimated_heat_factor * blowing)
        return WallFactor(corrected, plain.converged & left.converged)

    def carried_off(self, temperature: Batch) -> Batch | float:
        """ṁ Δh, the heat that the coolant takes up on its way to the surface."""
        if self.coolant is None:
            return 0.0
        return self.coolant.rate * self.coolant.uptake(self.edge, temperature)

    def _wall_gas(self, temperature: Batch) -> WallGas:
        return WallGas(temperature, self.table.enthalpy(self.edge.log_pressure, temperature))

    def _blowing(self, coolant: Coolant, factor: Batch) -> Batch:
        """B = ṁ/g*, where g* is the conductance without blowing."""
        return coolant.rate / jnp.maximum(self.scale * factor, 1e-12)

    def _blockage(self, wall: WallGas, factor: Batch) -> Batch | float:
        """g/g* = a_H B/(exp(a_H B) − 1), with a correlation's a_H or an estimate of a solver's."""
        if (coolant := self.coolant) is None:
            return 1.0
        if self.method.solves_blowing:
            estimate = self.method.estimated_factor(self.edge, self.table)
            return blockage(coolant.estimated_heat_factor * self._blowing(coolant, estimate))
        return blockage(coolant.heat_factor(self.edge, wall) * self._blowing(coolant, factor))
