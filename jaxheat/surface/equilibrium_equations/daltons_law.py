"""Dalton's law at a wall: the partial pressures add up to the pressure (Mills 1978, eq. 5.2-16)."""

import jax.numpy as jnp

from jaxheat.numerics.arrays import Batch
from jaxheat.surface.equilibrium_equations.problem import EquilibriumProblem, Exchange
from jaxheat.surface.equilibrium_equations.wall_gas import SaturatedGas

DEMAND_WEIGHT = 0.25
"""w in `with_demand`, wherever a demand sets the temperature."""


def excess_pressure(gas: SaturatedGas) -> Batch:
    """ln(ΣP_i/P), which is zero by eq. 5.2-16."""
    return jnp.log(gas.sums.moles) + gas.log_scale


def with_demand(excess_pressure: Batch, problem: EquilibriumProblem, exchange: Exchange) -> Batch:
    """ln(ΣP_i/P) − w D, where D is the residual of the problem's demand, if it has one.

    A demand is one more condition, which fixes the wall's temperature, as an energy balance does.
    Such a problem has a solution even past full sublimation. The pressure that it misses by is a
    smooth, rising function of temperature, whose zero meets both Dalton's law and the demand.
    """
    if problem.demand is None or problem.demand_weight is None:
        return excess_pressure
    return excess_pressure - problem.demand_weight * problem.demand.residual(exchange)
