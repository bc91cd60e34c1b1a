"""Heat transfer without collisions between molecules."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erf
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.ranges import FRACTION, NON_NEGATIVE, Range


class ImpingingFlux(NamedTuple):
    """ṁ/ρ in m/s, and its `slow_share`, which falls from 1 at rest to 0 at hypersonic speed."""

    per_density: Points
    slow_share: Points


def impinging_flux(velocity: Points, flow_work: Points) -> ImpingingFlux:
    """ṁ/ρ = √(RT/2π) [exp(−S²) + √π S (1 + erf S)] onto a face normal to a stream.

    `flow_work` is p/ρ = RT, and S = V/√(2RT). The slow share is that of the first term.
    """
    thermal_speed = jnp.sqrt(2 * flow_work)
    s = velocity / thermal_speed
    slow = jnp.exp(-(s**2))
    total = slow + math.sqrt(math.pi) * s * (1 + erf(s))
    return ImpingingFlux(thermal_speed / (2 * math.sqrt(math.pi)) * total, slow / total)


def energy_surplus(
    velocity: Points,
    flow_work: Points,
    slow_share: Points,
    gamma: Points,
    temperature_ratio: Points,
) -> Points:
    """V²/2 + RT [γ/(γ − 1) − slow_share/2 − (γ + 1)/(2 (γ − 1)) T_w/T].

    It is the energy that a kilogram of molecules brings, less what it takes away from the wall.
    """
    leaving = (gamma + 1) / (2 * (gamma - 1)) * temperature_ratio
    return velocity**2 / 2 + flow_work * (gamma / (gamma - 1) - slow_share / 2 - leaving)


@formula(
    {"knudsen": Range(10.0)},
    velocity=NON_NEGATIVE,
    density=NON_NEGATIVE,
    gamma=Range(1.0, open_low=True),
    accommodation=FRACTION,
)
def free_molecule_stagnation(
    *,
    velocity: ArrayLike,
    density: ArrayLike,
    temperature: ArrayLike,
    wall_temperature: ArrayLike,
    gas_constant: ArrayLike = 287.05,
    gamma: ArrayLike = 1.4,
    accommodation: ArrayLike = 1.0,
) -> Array:
    """Heat flux in W/m² to a face normal to a free-molecule stream, at any speed.

    This is the insulated plate of Chue, Hanus and Winter (1969) at 90°. It tends to a ρV³/2 at
    hypersonic speed. It needs a mean free path well above the size of the body.

    Args:
        velocity: Of the free stream, in m/s.
        density: Of the free stream, in kg/m³.
        temperature: Of the free stream, in kelvin.
        wall_temperature: In kelvin.
        gas_constant: In J/(kg K).
    """
    speed, flow_work = jnp.asarray(velocity), jnp.multiply(gas_constant, temperature)
    flux, slow_share = impinging_flux(speed, flow_work)
    ratio = jnp.divide(wall_temperature, temperature)
    surplus = energy_surplus(speed, flow_work, slow_share, jnp.asarray(gamma), ratio)
    return flux * surplus * density * accommodation
