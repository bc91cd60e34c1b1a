"""The heat balance at the wall: the temperature that it sets, or the coolant that it takes."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.heating.convective_flux import Balance, Convection
from jaxheat.heating.injection import Transpiration
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE_FRACTION
from jaxheat.numerics.roots import fixed_point, rising_root
from jaxheat.runtime.fusion import keep
from jaxheat.runtime.precision import by_precision

_LOG_COLDEST, _LOG_HOTTEST = math.log(1.0), math.log(1e5)

_State = tuple[Convection, Array, Array]
"""The points with their rate of coolant, their wall temperature, and where the fluxes balance."""


class RadiativeEquilibrium(Model):
    """A wall that radiates away all the heat it gets: q + ε q_rad = ε σ (T_w⁴ − T_sink⁴).

    It is grey, conducts nothing inward and does not ablate, so it is an upper bound on the
    temperature of a real one. q_rad is the shock layer's radiation, if that is modelled. An
    `Injection` carries off heat too. With no heating at all the wall is taken to be at 1 K.

    Args:
        emissivity: ε, above 0 and at most 1.
        sink_temperature: That of the surroundings, in kelvin.
    """

    emissivity: Array
    sink_temperature: Array

    allowed_range: ClassVar = {"emissivity": POSITIVE_FRACTION, "sink_temperature": NON_NEGATIVE}

    def __init__(self, *, emissivity: ArrayLike = 0.85, sink_temperature: ArrayLike = 0.0) -> None:
        store_constants(self, emissivity=emissivity, sink_temperature=sink_temperature)

    def _solve(self, convection: Convection, radiative_flux: Array) -> Balance:
        received = radiative_flux + STEFAN_BOLTZMANN * self.sink_temperature**4
        return _balanced(_temperature, (convection, self.emissivity, received))


def hold(
    wall: Transpiration, convection: Convection, temperature: Array, radiative_flux: Array
) -> Balance:
    """The balance at the rate of coolant that keeps the wall at this temperature."""
    emitted = wall.emissivity * (STEFAN_BOLTZMANN * temperature**4 - radiative_flux)
    return _balanced(_rate, (convection, temperature, emitted))


def _balanced(solve: Callable[..., _State], problem: tuple[Convection, Array, Array]) -> Balance:
    """`solve(factor, *problem)` balances the fluxes. It holds the method's factor, if given."""
    convection = problem[0]
    factor = convection.method._rough_factor(convection.edge, convection.table)
    if factor is None:
        convection, temperature, balanced = solve(None, *problem)
        balance = convection.at(temperature)
        return balance._replace(converged=balance.converged & balanced)

    def following(log_factor: Array, problem: Any) -> Array:
        convection, temperature, _ = solve(jnp.exp(log_factor), *problem)
        factor, converged = convection.factor(temperature)
        # A layer that fails can never be a fixed point, and so is reported as not converged.
        return jnp.where(converged, jnp.log(jnp.where(converged, factor, 1.0)), log_factor + 0.01)

    # A costly factor varies little, so it alternates with the cheap balance of fluxes.
    tolerance = by_precision(double=1e-4, single=1e-3)
    log_factor, found = fixed_point(following, jnp.log(factor), problem, tolerance=tolerance)
    convection, temperature, balanced = solve(jnp.exp(log_factor), *problem)
    return convection.balance(temperature, jnp.exp(log_factor), found & balanced)


def _rate(
    factor: Array | None, convection: Convection, temperature: Array, emitted: Array
) -> _State:
    def blowing(convection: Convection, rate: Array) -> Convection:
        return eqx.tree_at(lambda c: c.coolant.rate, convection, rate)

    assert convection.coolant is not None
    factor = convection.factor(temperature)[0] if factor is None else factor
    surplus = (
        blowing(convection, jnp.zeros_like(factor)).balance(temperature, factor).heat_flux - emitted
    )
    uptake = convection.coolant.uptake(convection.edge, temperature)
    needed = (surplus > 0) & (uptake > 0)
    # The unknown is the logarithm of the share of the surplus that the coolant has to take up.
    surplus, most = (
        jnp.where(needed, surplus, 1),
        jnp.where(needed, surplus, 0) / jnp.where(needed, uptake, 1),
    )

    def excess(log_share: Array, parameters: Any) -> Array:
        convection, temperature, factor, emitted, surplus, most = parameters
        flux = blowing(convection, most * jnp.exp(log_share)).balance(temperature, factor).heat_flux
        return jnp.exp(log_share) - jnp.where(most > 0, (flux - emitted) / surplus, 1)

    parameters = (convection, temperature, factor, emitted, surplus, most)
    log_share, found = rising_root(excess, jnp.zeros_like(most), parameters, low=-25.0, high=1.0)
    return blowing(convection, most * jnp.exp(log_share)), temperature, found


def _temperature(
    factor: Array | None, convection: Convection, emissivity: Array, received: Array
) -> _State:
    def loss(log_temperature: Array, parameters: Any) -> Array:
        factor, convection, emissivity, received = parameters
        temperature = keep(jnp.exp(log_temperature))
        factor = convection.factor(temperature)[0] if factor is None else factor
        emitted = emissivity * (STEFAN_BOLTZMANN * temperature**4 - received)
        return (
            emitted
            + convection.carried_off(temperature)
            - convection.balance(temperature, factor).heat_flux
        )

    # Radiating what Zoby's relation gives a cold wall, or the whole stream's energy, is a start.
    edge = convection.edge
    continuum = 4e-4 * jnp.sqrt(edge.flow.pressure / edge.nose_radius)
    rough = jnp.minimum(continuum, edge.density * edge.stream.velocity) * edge.enthalpy
    guess = jnp.log(jnp.maximum(rough / emissivity + received, 1e-20) / STEFAN_BOLTZMANN) / 4
    parameters = (factor, convection, emissivity, received)
    log_t, found = rising_root(loss, guess, parameters, low=_LOG_COLDEST, high=_LOG_HOTTEST)
    return convection, jnp.exp(log_t), found | (log_t < _LOG_COLDEST + 1e-3)
