"""The equations of motion of a point mass over a turning planet.

They are written in a level frame (forward, left, up) that is carried along under the vehicle
without reference to north, and that turns about the vertical with the sideways lift. Neither
latitude nor heading appears, so the poles and vertical flight are ordinary points, and a banked
vehicle's spiral descent is a steady state.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import Level, Profile

Vector = tuple[Array, Array, Array]

# "Up" means nothing to a vertical velocity, so the lift fades out within this angle of it.
_LIFT_FADE = 0.02
# Keeps the speed differentiable at rest, in (m/s)².
_LEAST_SPEED_SQUARED = 1e-12


class Model(NamedTuple):
    """The admitted numbers of a block of flights."""

    radius: Array
    gravitational_parameter: Array
    rotation_rate: Array
    j2: Array
    profile: Profile
    drag_area_per_mass: Callable[[Array], Array]
    upward_lift: Array
    """(L/D) cos(bank)."""
    rightward_lift: Array
    """(L/D) sin(bank)."""


class State(NamedTuple):
    """`velocity` is in the turned frame. `turn` is the angle of that from the carried frame.

    The position on the globe is kept as two planet-fixed unit vectors seen from the carried frame:
    the north `pole`, and the point of the equator on the starting `meridian`.
    """

    altitude: Array
    velocity: Vector
    turn: Array
    pole: Vector
    meridian: Vector


def speed_of(velocity: Vector) -> Array:
    return jnp.sqrt(sum(part**2 for part in velocity) + _LEAST_SPEED_SQUARED)


def drag_rate(model: Model, level: Level, speed: Array) -> Array:
    """Drag over momentum, ½ ρ V C_D A/m, in 1/s."""
    mach = speed / model.profile.sound_speed(level)
    return jnp.exp(level.log_density) * speed * model.drag_area_per_mass(mach) / 2


def lift_factor(level_share: Array, extra_fade: ArrayLike = 0.0) -> Array:
    """1/cos γ from cos² γ, kept finite at the vertical. Times cos γ, it is the lift's fade."""
    return jax.lax.rsqrt(jnp.sqrt(level_share**2 + _LIFT_FADE**4 + extra_fade))


def rates(
    model: Model, state: State, level: Level, interval: ArrayLike = 0.0, resolved: ArrayLike = 1.0
) -> State:
    """The time derivative of `state`.

    The last two arguments average motions that a step cannot follow. Downward lift, which flips
    about the vertical, fades over the angle that it turns through in `interval`. As `resolved`
    falls to zero, a spiral's circling stops moving the vehicle over the ground.
    """
    forward, left, up = state.velocity
    speed = speed_of(state.velocity)
    radius = model.radius + state.altitude
    level_squared = forward**2 + left**2

    drag = drag_rate(model, level, speed)
    flip = jnp.minimum(model.upward_lift, 0.0) * drag * interval * up / speed
    lift = drag * lift_factor(level_squared / speed**2, flip**4)
    pitch = lift * model.upward_lift / speed
    turning = -lift * model.rightward_lift

    cos, sin = resolved * jnp.cos(state.turn), resolved * jnp.sin(state.turn)
    pole_forward = cos * state.pole[0] + sin * state.pole[1]
    pole_left = cos * state.pole[1] - sin * state.pole[0]
    pole_up = state.pole[2]

    # Gravity with J2 and the centrifugal force have one part upward and one towards the pole.
    central = model.gravitational_parameter / radius / radius
    oblate = 1.5 * model.j2 * (model.radius / radius) ** 2 * central
    centrifugal = model.rotation_rate**2 * radius
    upward = centrifugal - central - oblate * (1 - 3 * pole_up**2) - centrifugal * pole_up**2
    poleward = -(2 * oblate + centrifugal) * pole_up
    spin = 2 * model.rotation_rate
    slowing = drag + (pitch + 1 / radius) * up
    acceleration = (
        poleward * pole_forward - slowing * forward - spin * (pole_left * up - pole_up * left),
        poleward * pole_left - slowing * left - spin * (pole_up * forward - pole_forward * up),
        upward
        - drag * up
        + (pitch + 1 / radius) * level_squared
        - spin * (pole_forward * left - pole_left * forward),
    )

    first, second = (cos * forward - sin * left) / radius, (sin * forward + cos * left) / radius

    def carried(vector: Vector) -> Vector:
        return -first * vector[2], -second * vector[2], first * vector[0] + second * vector[1]

    return State(up, acceleration, turning, carried(state.pole), carried(state.meridian))


def starting_state(
    *, altitude: Array, speed: Array, flight_path_angle: Array, latitude: Array, heading: Array
) -> State:
    """The state of a vehicle whose frame points along its heading."""
    zero = jnp.zeros_like(altitude)
    north = jnp.cos(heading), jnp.sin(heading)
    cos, sin = jnp.cos(latitude), jnp.sin(latitude)
    velocity = speed * jnp.cos(flight_path_angle), zero, speed * jnp.sin(flight_path_angle)
    pole = cos * north[0], cos * north[1], sin
    return State(altitude, velocity, zero, pole, (-sin * north[0], -sin * north[1], cos))


def zenith(state: State) -> Vector:
    """The upward unit vector in the planet's axes: starting meridian, 90° east of it, north."""
    east = state.pole[0] * state.meridian[1] - state.pole[1] * state.meridian[0]
    return state.meridian[2], east, state.pole[2]
