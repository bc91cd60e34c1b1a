"""The density ratio across a normal shock, for any equation of state."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.roots import fixed_point
from jaxheat.runtime.fusion import keep
from jaxheat.runtime.precision import by_precision


class EquationOfState(Protocol):
    def flow_work(self, log_pressure: Array, enthalpy: Array) -> Array:
        """p/ρ."""


class Stream(NamedTuple):
    """A uniform stream, in terms that stay finite as its density goes to zero."""

    velocity: Array
    log_pressure: Array
    enthalpy: Array
    flow_work: Array  # p/ρ


def behind_shock(ahead: Stream, volume_ratio: Array) -> Stream:
    """What conservation of mass, momentum and energy leaves, given ε = ρ₁/ρ₂."""
    push = ahead.velocity**2 * (1 - volume_ratio)
    return Stream(
        velocity=ahead.velocity * volume_ratio,
        log_pressure=keep(ahead.log_pressure + jnp.log1p(push / ahead.flow_work)),
        enthalpy=ahead.enthalpy + push * (1 + volume_ratio) / 2,
        flow_work=volume_ratio * (ahead.flow_work + push),
    )


def volume_ratio(gas: EquationOfState, ahead: Stream) -> tuple[Array, Array]:
    """ε = ρ₁/ρ₂, which is 1 in subsonic flow, and where it converged.

    With κ = Δ(p/ρ)/Δh across the shock, the jump conditions give ε = (2 p₁/ρ₁u₁² + κ)/(2 − κ)
    exactly, without the trivial root ε = 1. κ is (γ − 1)/γ for a perfect gas and changes slowly in
    a real one, so iterating on it converges at any Mach number.
    """
    # Below the isothermal speed of sound there is surely no shock, and Δh would vanish.
    speed = jnp.sqrt(jnp.maximum(ahead.velocity**2, ahead.flow_work))
    ahead = ahead._replace(velocity=speed)
    weakest = by_precision(double=0.999, single=0.97)

    def ratio_for(slope: Array | float, ahead: Stream) -> Array:
        return (2 * ahead.flow_work / ahead.velocity**2 + slope) / (2 - slope)

    def improve(ratio: Array, parameters: Any) -> Array:
        gas, ahead, start = parameters
        behind = behind_shock(ahead, jnp.clip(ratio, 1e-3, weakest))
        rise = gas.flow_work(behind.log_pressure, behind.enthalpy) - start
        return ratio_for(rise / (behind.enthalpy - ahead.enthalpy), ahead)

    parameters = (gas, ahead, gas.flow_work(ahead.log_pressure, ahead.enthalpy))
    tolerance = by_precision(double=3e-6, single=1e-4)
    ratio, found = fixed_point(improve, ratio_for(0.15, ahead), parameters, tolerance=tolerance)
    return jnp.clip(ratio, 1e-3, 1.0), found
