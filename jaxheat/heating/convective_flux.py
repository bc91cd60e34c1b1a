"""The convective flux at a block of stagnation points, for any wall temperature."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.stagnation import Edge
from jaxheat.gas.table import GasTable
from jaxheat.heating.injection import Coolant
from jaxheat.heating.layer_methods import BoundaryLayer
from jaxheat.heating.method import StagnationMethod, Wall
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.numerics.smooth import blockage


class Balance(NamedTuple):
    """The convective flux at a wall, and the weight of the continuum in it."""

    wall: Wall
    conductance: Array
    heat_flux: Array
    continuum_share: Array
    converged: Array
    injection_rate: Array | None


class Convection(eqx.Module):
    """A block of stagnation points that lack only their wall temperature."""

    edge: Edge
    table: GasTable
    method: StagnationMethod
    rarefaction: FreeMolecule | None
    scale: Array
    coolant: Coolant | None = None

    def wall(self, temperature: Array) -> Wall:
        return Wall(temperature, self.table.enthalpy(self.edge.log_pressure, temperature))

    def factor(self, temperature: Array) -> tuple[Array, Array]:
        """The method's own. With a coolant, all that `blockage` leaves out is in it too."""
        wall, coolant = self.wall(temperature), self.coolant
        factor, converged = self.method._factor(self.edge, wall, self.table)
        if coolant is None or not isinstance(self.method, BoundaryLayer):
            return factor, converged
        rough = self.method._rough_factor(self.edge, self.table)
        blowing = jnp.minimum(self._blowing(rough), coolant.greatest_blowing)
        share, found = self.method._blown_share(
            self.edge, wall, self.table, coolant.table, blowing * rough
        )
        return factor * share / blockage(coolant.rough_factor * blowing), converged & found

    def _blowing(self, factor: Array) -> Array:
        assert self.coolant is not None
        return self.coolant.rate / jnp.maximum(self.scale * factor, 1e-12)

    def blockage(self, wall: Wall, factor: Array) -> ArrayLike:
        """The share of the heat that blowing leaves: a correlation's, or a guess at a solver's."""
        if self.coolant is None:
            return 1.0
        if isinstance(self.method, BoundaryLayer):
            rough = self.method._rough_factor(self.edge, self.table)
            return blockage(self.coolant.rough_factor * self._blowing(rough))
        return blockage(self.coolant.heat_factor(self.edge, wall) * self._blowing(factor))

    def carried_off(self, temperature: Array) -> ArrayLike:
        """The heat that the coolant takes up on its way to the surface."""
        return (
            0.0
            if self.coolant is None
            else self.coolant.rate * self.coolant.uptake(self.edge, temperature)
        )

    def balance(self, temperature: Array, factor: Array, converged: Any = True) -> Balance:
        wall = self.wall(temperature)
        conductance = self.scale * factor * self.blockage(wall, factor)
        potential = self.method._potential(self.edge, wall)
        flux, share = conductance * potential, jnp.ones_like(potential)
        if self.rarefaction is not None:
            flux, share = self.rarefaction._bridge(self.edge, temperature, conductance, potential)
        rate = None if self.coolant is None else self.coolant.rate
        return Balance(wall, conductance, flux, share, converged, rate)

    def at(self, temperature: Array) -> Balance:
        return self.balance(temperature, *self.factor(temperature))
