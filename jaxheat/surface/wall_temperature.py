"""The search for the temperature at which a wall in equilibrium also meets a demand."""

import abc
import dataclasses
import math
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp

from jaxheat.numerics.arrays import Batch, Mask
from jaxheat.numerics.roots import rising_root
from jaxheat.runtime.fusion import computed_once
from jaxheat.runtime.precision import by_precision
from jaxheat.surface.conditions import AblationConditions
from jaxheat.surface.equilibrium_equations.daltons_law import DEMAND_WEIGHT
from jaxheat.surface.equilibrium_equations.failing import is_failing_on_leg
from jaxheat.surface.equilibrium_equations.problem import EquilibriumProblem, WallEquilibrium
from jaxheat.surface.first_guesses import first_temperature
from jaxheat.surface.open_system import wall_equilibrium

_HOTTEST = 20_000.0


class WallWithDemand(eqx.Module):
    """A block of walls whose temperature is to follow from a demand."""

    conditions: AblationConditions

    @abc.abstractmethod
    def problem(self, temperature: Batch) -> EquilibriumProblem:
        """The problem at a trial temperature, with its `demand` and `demand_weight`."""


class DemandedTemperature(NamedTuple):
    """The temperature at which a demand is met.

    Where the wall is `on_leg`, it is the temperature at which a phase fails, and the demand is yet
    to be met by removing that phase.
    """

    temperature: Batch
    on_leg: Mask
    found: Mask


def find_temperature(wall: WallWithDemand, estimate: Batch, coldest: float) -> DemandedTemperature:
    """The temperature at which Dalton's law holds together with the wall's demand."""
    conditions = wall.conditions
    guess = jnp.log(first_temperature(conditions, estimate))
    low, high = math.log(coldest), math.log(_HOTTEST)
    log_t, found = rising_root(_excess_pressure, guess, wall, low=low, high=high)
    temperature, on_leg = jnp.exp(log_t), jnp.zeros_like(found)
    if conditions.can_fail:
        # On a leg the excess pressure leaps through zero, and the search ends within reach of it.
        limits, reach = conditions.fail_temperatures, by_precision(double=4e-9, single=8e-5)
        for limit in limits:
            at_limit = jnp.abs(jnp.log(jnp.minimum(temperature, limits[0]) / limit)) < reach
            temperature, on_leg = jnp.where(at_limit, limit, temperature), on_leg | at_limit
    return DemandedTemperature(temperature, on_leg, found)


def equilibrium_at(
    wall: WallWithDemand, where: DemandedTemperature, leg_supply: Batch
) -> WallEquilibrium:
    """The wall at its temperature. On a leg, `leg_supply` takes the place of its demand."""
    temperature, on_leg, _ = where
    problem = wall.problem(temperature)
    failing = is_failing_on_leg(temperature, wall.conditions.fail_temperatures, on_leg)
    along_leg = dataclasses.replace(
        problem,
        failing=problem.failing | failing,
        on_leg=on_leg,
        leg_supply=jnp.where(on_leg, leg_supply, 0.0),
        demand_weight=jnp.where(on_leg, 0.0, DEMAND_WEIGHT),
    )
    return wall_equilibrium(along_leg)


def _excess_pressure(log_t: Batch, wall: WallWithDemand) -> Batch:
    """ln(ΣP_i/P) at a trial ln T, continued by a steep rise above the char's fail temperature."""
    highest = wall.conditions.fail_temperatures[0]
    beyond = log_t - jnp.log(highest)
    solution = wall_equilibrium(wall.problem(_trial_temperature(log_t, highest, beyond > 0)))
    # A wall with no solution at all has too much failing oxide, and so is too hot.
    excess = jnp.where(solution.found, solution.excess_pressure, 1.0)
    return excess + 1e3 * jnp.where(beyond > 0, beyond, 0.0)


@computed_once
def _trial_temperature(log_t: Batch, highest: Batch, too_hot: Mask) -> Batch:
    """min(T, T_fail of the char)."""
    return jnp.where(too_hot, highest, jnp.exp(log_t))
