"""Isentropic changes of a tabulated gas, along which dh = dp/ρ."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxheat.gas.table import GasTable
from jaxheat.numerics.arrays import Batch, Points
from jaxheat.numerics.runge_kutta import integrate

_STEPS = np.linspace(0, 1, 3)


class StreamlineOrigin(NamedTuple):
    """The state from which the gas on a streamline expands. `kinetic` is u²/2."""

    log_pressure: Batch
    enthalpy: Batch
    kinetic: Batch


def log_enthalpy_ratio(
    table: GasTable, log_pressure: Points, enthalpy: Points, log_pressure_ratio: Points
) -> Points:
    """ln(h/h₁) after a change of ln(p/p₁), from d ln h/d ln p = p/(ρh)."""

    def slope(progress: Points, log_ratio: Points) -> Points:
        local_enthalpy = enthalpy * jnp.exp(log_ratio)
        flow_work = table.flow_work(log_pressure + progress * log_pressure_ratio, local_enthalpy)
        return log_pressure_ratio * flow_work / local_enthalpy

    return integrate(slope, jnp.zeros_like(log_pressure_ratio), _STEPS)


def kinetic_energy_at(
    table: GasTable, origin: StreamlineOrigin, log_pressure_ratio: Points
) -> Points:
    """u²/2 = u₁²/2 + h₁ − h where the pressure has changed by ln(p/p₁)."""
    log_ratio = log_enthalpy_ratio(table, origin.log_pressure, origin.enthalpy, log_pressure_ratio)
    return origin.kinetic - origin.enthalpy * jnp.expm1(log_ratio)


def log_pressure_at(table: GasTable, origin: StreamlineOrigin, kinetic: Points) -> Points:
    """ln p where the gas has this u²/2, from d ln p/d ln h = ρh/p."""
    log_enthalpy_change = jnp.log1p((origin.kinetic - kinetic) / origin.enthalpy)

    def slope(progress: Points, log_ratio: Points) -> Points:
        enthalpy = origin.enthalpy * jnp.exp(progress * log_enthalpy_change)
        flow_work = table.flow_work(origin.log_pressure + log_ratio, enthalpy)
        return log_enthalpy_change * enthalpy / flow_work

    return origin.log_pressure + integrate(slope, jnp.zeros_like(log_enthalpy_change), _STEPS)


def isentropic_slope(
    table: GasTable, log_pressure: Points, enthalpy: Points, flow_work: Points
) -> Points:
    """κ = d(p/ρ)/dh = (γ − 1)/γ along an isentrope, on which dh = dp/ρ."""
    along_isentrope = (1 / flow_work, jnp.ones_like(flow_work))
    return jax.jvp(table.flow_work, (log_pressure, enthalpy), along_isentrope)[1]


def isentropic_exponent(table: GasTable, log_pressure: Points, enthalpy: Points) -> Points:
    """γ = ρa²/p = 1/(1 − κ)."""
    flow_work = table.flow_work(log_pressure, enthalpy)
    return 1 / (1 - isentropic_slope(table, log_pressure, enthalpy, flow_work))
