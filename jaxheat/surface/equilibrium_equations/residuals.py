"""The equations of a wall joined into one system: a balance for each potential, and Dalton's law.

An inequality enters as the larger or the smaller of two residuals.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxheat.gas.potential_steps import ByPotential
from jaxheat.numerics.arrays import Batch, Mask
from jaxheat.surface.equilibrium_equations import (
    blowing_rates,
    daltons_law,
    element_conservation,
    failing,
    saturation,
    unequal_diffusion,
)
from jaxheat.surface.equilibrium_equations.problem import EquilibriumProblem, Exchange, PhaseIndex
from jaxheat.surface.equilibrium_equations.wall_gas import SaturatedGas, wall_enthalpy


class EquilibriumResiduals(NamedTuple):
    """How far a state is from equilibrium, and what passes through the wall in it.

    Attributes:
        excess_pressure: ln(ΣP_i/P).
        admissible: Where a zero of the residuals is a wall that can exist. Elsewhere it is only a
            bound that ends the search, or another phase would be the surface.
    """

    residuals: ByPotential
    exchange: Exchange
    excess_pressure: Batch
    admissible: Mask


@jax.jit
def evaluate(
    problem: EquilibriumProblem, surface: PhaseIndex, gas: SaturatedGas
) -> EquilibriumResiduals:
    """The equations for a gas that is saturated with one phase, the `surface`."""
    admissible = failing.can_be_surface(problem, surface)
    margin = blowing_rates.blowing_margin(gas)
    stream_mass = blowing_rates.stream_mass(gas, margin)

    leaving = element_conservation.leaving_as_gas(gas, stream_mass)
    if problem.diffusion_weights is not None:
        # Under suction z* + B'K can be negative, and a balance needs its logarithm.
        unequal, least = unequal_diffusion.leaving_as_gas(gas, leaving), 1e-3 * leaving
        admissible &= jnp.all(unequal >= least, axis=0)
        leaving = jnp.maximum(unequal, least)

    shed_oxygen = failing.shed_oxygen(problem, surface)
    flows = element_conservation.element_balances(problem, leaving, shed_oxygen)
    balances = element_conservation.imbalance(flows)

    in_oxides = jnp.zeros_like(gas.log_activities)
    if problem.phase_count > 1:
        # Oxygen is the last element.
        imbalance, spare = balances[-1], (flows.inflow - flows.outflow)[-1]
        oxides = failing.oxide_saturation(problem, surface, gas.log_activities)
        in_oxides = failing.removed_as_oxide(problem.system, imbalance, oxides, spare, shed_oxygen)
        oxygen = failing.oxygen_residual(imbalance, oxides)
        char_bound = failing.char_undersaturation(surface, gas.log_activities)
        balances = balances.at[-1].set(jnp.minimum(oxygen, char_bound))
        admissible &= char_bound >= oxygen
        admissible &= saturation.no_phase_is_supersaturated(gas.log_activities)

    key = element_conservation.key_balance(problem, surface, leaving[0], in_oxides)
    exchange = Exchange(
        blowing_rate=blowing_rates.blowing_rate(gas, stream_mass),
        excess_blowing=blowing_rates.excess_blowing(margin),
        released=key.released,
        supplied=key.supplied,
        removed=key.removed,
        enthalpy=wall_enthalpy(gas),
        diffusing_enthalpy=unequal_diffusion.diffusing_enthalpy(gas),
    )

    excess_pressure = daltons_law.excess_pressure(gas)
    pressure = daltons_law.with_demand(excess_pressure, problem, exchange)
    # This bound stops a wall past full sublimation, whose own vapour exceeds the pressure.
    has_demand = problem.demand_weight is not None and problem.demand_weight > 0
    blowing_bound = jnp.where(has_demand, margin + blowing_rates.LOG_MOST_EXCESS, margin)
    admissible &= has_demand | (blowing_bound > pressure)

    residuals = jnp.concatenate([balances, jnp.minimum(pressure, blowing_bound)[None]])
    return EquilibriumResiduals(residuals, exchange, excess_pressure, admissible)
