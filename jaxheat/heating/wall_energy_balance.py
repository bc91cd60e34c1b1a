"""The energy balance of an inert wall, solved for its temperature or for its rate of coolant."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import equinox as eqx
import jax.numpy as jnp

from jaxheat.flow.stagnation import incident_mass_flux
from jaxheat.heating.convective_flux import Convection, ConvectiveFlux, is_costly
from jaxheat.numerics.arrays import Batch, Mask
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.roots import fixed_point, rising_root
from jaxheat.runtime.fusion import computed_once
from jaxheat.runtime.precision import by_precision

_LOG_COLDEST, _LOG_HOTTEST = math.log(1.0), math.log(1e5)

# With a tabulated layer, three or four steps are usual, and one extreme wall in 10⁴ takes nine.
_ENOUGH_STEPS = 12


class _Radiating(NamedTuple):
    """A wall of unknown temperature. `factor` is the method's, while that is held."""

    convection: Convection
    emissivity: Batch
    irradiation: Batch
    factor: Batch | None = None


class _Cooled(NamedTuple):
    """A wall with an unknown rate of coolant. `emitted` is its net loss by radiation."""

    convection: Convection
    temperature: Batch
    emitted: Batch
    factor: Batch | None = None


class _Balanced(NamedTuple):
    """The points with their rate of coolant, their wall temperature, and where these were found."""

    convection: Convection
    temperature: Batch
    converged: Mask


_Either = TypeVar("_Either", _Radiating, _Cooled)


def radiative_equilibrium(
    convection: Convection, emissivity: Batch, irradiation: Batch
) -> ConvectiveFlux:
    """The flux at the T_w where q = ε (σ T_w⁴ − G) + ṁ Δh, under the irradiation G."""
    return _flux_in_balance(_find_temperature, _Radiating(convection, emissivity, irradiation))


def transpiration_cooled(
    convection: Convection, temperature: Batch, emissivity: Batch, irradiation: Batch
) -> ConvectiveFlux:
    """The flux at the ṁ where the same balance holds for this T_w."""
    emitted = _net_emission(temperature, emissivity, irradiation)
    return _flux_in_balance(_find_rate, _Cooled(convection, temperature, emitted))


def _net_emission(temperature: Batch, emissivity: Batch, irradiation: Batch | float) -> Batch:
    """ε (σ T_w⁴ − G), for a grey wall."""
    return emissivity * (STEFAN_BOLTZMANN * temperature**4 - irradiation)


def _flux_in_balance(find: Callable[[_Either], _Balanced], wall: _Either) -> ConvectiveFlux:
    """A costly factor varies little, so it alternates with the cheap balance of fluxes."""
    method = wall.convection.method
    if not is_costly(method, blown=wall.convection.coolant is not None):
        convection, temperature, balanced = find(wall)
        flux = convection.at(temperature)
        return flux._replace(converged=flux.converged & balanced)

    def next_log_factor(log_factor: Batch, wall: _Either) -> Batch:
        convection, temperature, _ = find(wall._replace(factor=jnp.exp(log_factor)))
        factor, converged = convection.wall_factor(temperature)
        # A layer that fails can never be a fixed point, and so is reported as not converged.
        return jnp.where(converged, jnp.log(jnp.where(converged, factor, 1.0)), log_factor + 0.01)

    guess = jnp.log(method.estimated_factor(wall.convection.edge, wall.convection.table))
    tolerance = by_precision(double=1e-4, single=1e-3)
    log_factor, found = fixed_point(next_log_factor, guess, wall, tolerance=tolerance)
    convection, temperature, balanced = find(wall._replace(factor=jnp.exp(log_factor)))
    return convection.flux(temperature, jnp.exp(log_factor), found & balanced)


@computed_once
def _trial_temperature(log_temperature: Batch) -> Batch:
    """The search is in ln T_w, which keeps the temperature positive."""
    return jnp.exp(log_temperature)


def _imbalance(log_temperature: Batch, wall: _Radiating) -> Batch:
    """−ln(1 − N/L), for the net loss N = ε (σ T_w⁴ − G) + ṁ Δh − q, which rises with T_w.

    L = ε σ T_w⁴ + (g + ṁ) h_w is most of what changes in N. So this is the log of the wall's losses
    over its gains, and nearly linear in ln T_w whether radiation or the gas takes the heat away.
    """
    convection, temperature = wall.convection, _trial_temperature(log_temperature)
    factor = convection.wall_factor(temperature).value if wall.factor is None else wall.factor
    flux = convection.flux(temperature, factor)
    emitted = _net_emission(temperature, wall.emissivity, wall.irradiation)
    net = emitted + convection.carried_off(temperature) - flux.heat_flux
    gas = flux.conductance * flux.continuum_share
    gas += 0.0 if flux.injection_rate is None else flux.injection_rate
    losses = _net_emission(temperature, wall.emissivity, 0.0) + gas * flux.wall.enthalpy
    return -jnp.log(jnp.maximum(1 - net / losses, 1e-6))


def _first_temperature(wall: _Radiating) -> Batch:
    """ln T_w, below both that of a wall that only radiates and that of one that does not.

    The conductance is Zoby's, or all the gas that strikes the wall, and h_w is taken to go as T_w.
    """
    edge = wall.convection.edge
    conductance = 4e-4 * jnp.sqrt(edge.flow.pressure / edge.flight.nose_radius)
    conductance = jnp.where(edge.flow.velocity_gradient > 0, conductance, 0.0)
    if wall.convection.rarefaction is not None:
        conductance = jnp.minimum(conductance, incident_mass_flux(edge))
    convected = conductance * edge.enthalpy
    gained = jnp.maximum(convected + wall.emissivity * wall.irradiation, 1e-20)
    adiabatic = convected / (gained * edge.flow.temperature)
    return -jnp.log(wall.emissivity * STEFAN_BOLTZMANN / gained + adiabatic**4) / 4


def _find_temperature(wall: _Radiating) -> _Balanced:
    is_smooth = wall.convection.table.layer is not None and wall.convection.coolant is None
    log_t, found = rising_root(
        _imbalance,
        _first_temperature(wall),
        wall,
        low=_LOG_COLDEST,
        high=_LOG_HOTTEST,
        last_step=3e-5,
        enough_steps=_ENOUGH_STEPS if is_smooth else None,
    )
    return _Balanced(wall.convection, jnp.exp(log_t), found | (log_t < _LOG_COLDEST + 1e-3))


class _Cooling(NamedTuple):
    """`surplus` is what an uncooled wall gains, and `most` the rate that would take it all up."""

    wall: _Cooled
    factor: Batch
    surplus: Batch
    most: Batch


def _blowing_at(convection: Convection, rate: Batch) -> Convection:
    return eqx.tree_at(lambda points: points.coolant.rate, convection, rate)


def _surplus(wall: _Cooled, factor: Batch, rate: Batch) -> Batch:
    """q − ε (σ T_w⁴ − G), which is left for the coolant to take up, at this rate of it."""
    return (
        _blowing_at(wall.convection, rate).flux(wall.temperature, factor).heat_flux - wall.emitted
    )


def _overcooling(log_share: Batch, cooling: _Cooling) -> Batch:
    """ṁ Δh less the surplus, in units of an uncooled wall's. The unknown is ln(ṁ/most)."""
    left = _surplus(cooling.wall, cooling.factor, cooling.most * jnp.exp(log_share))
    return jnp.exp(log_share) - jnp.where(cooling.most > 0, left / cooling.surplus, 1)


def _find_rate(wall: _Cooled) -> _Balanced:
    convection, temperature = wall.convection, wall.temperature
    assert convection.coolant is not None
    factor = convection.wall_factor(temperature).value if wall.factor is None else wall.factor
    surplus = _surplus(wall, factor, jnp.zeros_like(factor))
    uptake = convection.coolant.uptake(convection.edge, temperature)
    needed = (surplus > 0) & (uptake > 0)
    most = jnp.where(needed, surplus, 0) / jnp.where(needed, uptake, 1)
    cooling = _Cooling(wall._replace(factor=None), factor, jnp.where(needed, surplus, 1), most)
    log_share, found = rising_root(_overcooling, jnp.zeros_like(most), cooling, low=-25.0, high=1.0)
    return _Balanced(_blowing_at(convection, most * jnp.exp(log_share)), temperature, found)
