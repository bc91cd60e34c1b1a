"""The heat balance at the wall: its temperature given, or set by what it radiates."""

import math
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.stagnation import Edge
from jaxheat.gas.table import GasTable
from jaxheat.heating.method import StagnationMethod, Wall
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.fusion import keep
from jaxheat.numerics.model import Model
from jaxheat.numerics.precision import by_precision
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE_FRACTION
from jaxheat.numerics.roots import fixed_point, rising_root

_LOG_COLDEST, _LOG_HOTTEST = math.log(1.0), math.log(1e5)


class Balance(NamedTuple):
    """The convective flux at a wall, and the weight of the continuum in it."""

    wall: Wall
    conductance: Array
    heat_flux: Array
    continuum_share: Array
    converged: Array


class Convection(eqx.Module):
    """A block of stagnation points that lack only their wall temperature."""

    edge: Edge
    table: GasTable
    method: StagnationMethod
    rarefaction: FreeMolecule | None
    scale: Array

    def wall(self, temperature: Array) -> Wall:
        return Wall(temperature, self.table.enthalpy(self.edge.log_pressure, temperature))

    def factor(self, temperature: Array) -> tuple[Array, Array]:
        return self.method._factor(self.edge, self.wall(temperature), self.table)

    def balance(self, temperature: Array, factor: Array, converged: Any = True) -> Balance:
        wall = self.wall(temperature)
        conductance, potential = self.scale * factor, self.method._potential(self.edge, wall)
        if self.rarefaction is None:
            return Balance(
                wall, conductance, conductance * potential, jnp.ones_like(potential), converged
            )
        flux, share = self.rarefaction._bridge(self.edge, temperature, conductance, potential)
        return Balance(wall, conductance, flux, share, converged)

    def at(self, temperature: Array) -> Balance:
        return self.balance(temperature, *self.factor(temperature))


class RadiativeEquilibrium(Model):
    """A wall that radiates away all the heat it gets: q + ε q_rad = ε σ (T_w⁴ − T_sink⁴).

    It is grey, conducts nothing inward and does not ablate, so it is an upper bound on the
    temperature of a real one. q_rad is the shock layer's radiation, if that is modelled. With no
    heating at all the wall is taken to be at 1 K.

    Args:
        emissivity: ε, above 0 and at most 1.
        sink_temperature: That of the surroundings, in kelvin.
    """

    emissivity: Array
    sink_temperature: Array

    _ALLOWED: ClassVar = {"emissivity": POSITIVE_FRACTION, "sink_temperature": NON_NEGATIVE}

    def __init__(self, *, emissivity: ArrayLike = 0.85, sink_temperature: ArrayLike = 0.0) -> None:
        self._set(emissivity=emissivity, sink_temperature=sink_temperature)

    def _solve(self, convection: Convection, radiative_flux: Array) -> Balance:
        received = radiative_flux + STEFAN_BOLTZMANN * self.sink_temperature**4
        problem = (convection, self.emissivity, received)
        factor = convection.method._rough_factor(convection.edge, convection.table)
        if factor is None:
            temperature, balanced = _temperature(None, *problem)
            balance = convection.at(temperature)
            return balance._replace(converged=balance.converged & balanced)

        # A costly factor varies little, so it alternates with the cheap balance of fluxes.
        tolerance = by_precision(double=1e-4, single=1e-3)
        log_factor, found = fixed_point(_next_factor, jnp.log(factor), problem, tolerance=tolerance)
        temperature, balanced = _temperature(jnp.exp(log_factor), *problem)
        return convection.balance(temperature, jnp.exp(log_factor), found & balanced)


def _next_factor(log_factor: Array, problem: tuple[Convection, Array, Array]) -> Array:
    temperature, _ = _temperature(jnp.exp(log_factor), *problem)
    factor, converged = problem[0].factor(temperature)
    # A layer that fails can never be a fixed point, and so is reported as not converged.
    return jnp.where(converged, jnp.log(jnp.where(converged, factor, 1.0)), log_factor + 0.01)


def _temperature(
    factor: Array | None, convection: Convection, emissivity: Array, received: Array
) -> tuple[Array, Array]:
    """The wall temperature that balances the fluxes, and where it does. A `factor` is held."""

    def loss(log_temperature: Array, parameters: Any) -> Array:
        factor, convection, emissivity, received = parameters
        temperature = keep(jnp.exp(log_temperature))
        factor = convection.factor(temperature)[0] if factor is None else factor
        emitted = emissivity * (STEFAN_BOLTZMANN * temperature**4 - received)
        return emitted - convection.balance(temperature, factor).heat_flux

    # Radiating what Zoby's relation gives a cold wall, or the whole stream's energy, is a start.
    edge = convection.edge
    continuum = 4e-4 * jnp.sqrt(edge.flow.pressure / edge.nose_radius)
    rough = jnp.minimum(continuum, edge.density * edge.stream.velocity) * edge.enthalpy
    guess = jnp.log(jnp.maximum(rough / emissivity + received, 1e-20) / STEFAN_BOLTZMANN) / 4
    parameters = (factor, convection, emissivity, received)
    log_t, found = rising_root(loss, guess, parameters, low=_LOG_COLDEST, high=_LOG_HOTTEST)
    return jnp.exp(log_t), found | (log_t < _LOG_COLDEST + 1e-3)
