"""Heat transfer without collisions between molecules."""

import math

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erf
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.ranges import FRACTION, NON_NEGATIVE, Range


def impinging_flux(velocity: Array, flow_work: Array) -> tuple[Array, Array]:
    """The mass flux per unit density onto a face normal to a stream, and its slow share.

    The share falls from 1 at rest to 0 at hypersonic speed. `flow_work` is p/ρ = RT.
    """
    thermal_speed = jnp.sqrt(2 * flow_work)
    s = velocity / thermal_speed
    slow = jnp.exp(-(s**2))
    total = slow + math.sqrt(math.pi) * s * (1 + erf(s))
    return thermal_speed / (2 * math.sqrt(math.pi)) * total, slow / total


def energy_surplus(
    velocity: Array, flow_work: Array, slow_share: Array, gamma: Array, temperature_ratio: Array
) -> Array:
    """What a kilogram of molecules brings, less what it takes away at T_w = ratio × T."""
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
    """
    speed, work = jnp.asarray(velocity), jnp.multiply(gas_constant, temperature)
    flux, slow_share = impinging_flux(speed, work)
    ratio = jnp.divide(wall_temperature, temperature)
    surplus = energy_surplus(speed, work, slow_share, jnp.asarray(gamma), ratio)
    return flux * surplus * density * accommodation
