"""The equations of motion of a point mass over a turning planet.

They are written in a level frame (forward, left, up) that is carried along under the vehicle
without reference to north, and that turns about the vertical with the sideways lift. Neither
latitude nor heading appears, so the poles and vertical flight are ordinary points, and a banked
vehicle's spiral descent is a steady state.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import Level, Profile
from jaxheat.runtime.fusion import junction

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
    """Vectors are triples of arrays, which XLA differentiates far faster than one stacked array.

    The place on the globe is kept as the planet's axes seen from the frame: the north `pole`, and
    the two in the `equator`, at the starting meridian and 90° east of it, on a leading axis.
    """

    altitude: Array
    velocity: Vector
    pole: Vector
    equator: Vector


def speed_of(velocity: Vector) -> Array:
    return jnp.sqrt(sum(part**2 for part in velocity) + _LEAST_SPEED_SQUARED)


def drag_rate(model: Model, level: Level, speed: Array) -> Array:
    """Drag over momentum, ½ ρ V C_D A/m, in 1/s."""
    mach = speed / model.profile.sound_speed(level)
    return jnp.exp(level.log_density) * speed * model.drag_area_per_mass(mach) / 2


def faded_level_speed(level_squared: Array, speed: Array, extra_fade: ArrayLike = 0.0) -> Array:
    """V cos γ, kept above zero at the vertical. The true value over this one fades the lift."""
    # The squares are scaled to stay inside float32, from rest to the highest speed.
    fade = (_LIFT_FADE * speed) ** 2 * 1e6
    return 1e-3 * jnp.sqrt(jnp.sqrt((1e6 * level_squared) ** 2 + fade**2 + (1e6 * extra_fade) ** 2))


def rates(model: Model, state: State, level: Level, interval: Array, turn_share: Array) -> State:
    """The time derivative of `state`.

    The last two arguments tame motions that a step cannot follow. Downward lift, which flips about
    the vertical, fades over the angle that it turns through in `interval`. The frame turns at
    `turn_share` of the rate that sideways lift asks for, which widens a tight spiral.
    """
    forward, left, up = junction(state.velocity)
    pole_forward, pole_left, pole_up = state.pole
    speed = junction(speed_of((forward, left, up)))
    radius = model.radius + state.altitude
    curvature = junction(1 / radius)
    level_squared = junction(forward**2 + left**2)

    drag = junction(drag_rate(model, level, speed))
    flip = jnp.minimum(model.upward_lift, 0.0) * drag * interval * up
    lift = junction(drag / faded_level_speed(level_squared, speed, flip**2))
    pitch = lift * model.upward_lift + curvature

    # Gravity with J2 and the centrifugal force have one part upward and one towards the pole.
    central = model.gravitational_parameter * curvature * curvature
    oblate = 1.5 * model.j2 * (model.radius * curvature) ** 2 * central
    centrifugal = model.rotation_rate**2 * radius
    upward = centrifugal * (1 - pole_up**2) - central - oblate * (1 - 3 * pole_up**2)
    poleward = -(2 * oblate + centrifugal) * pole_up
    spin = 2 * model.rotation_rate
    slowing = drag + pitch * up
    acceleration = (
        poleward * pole_forward - slowing * forward - spin * (pole_left * up - pole_up * left),
        poleward * pole_left - slowing * left - spin * (pole_up * forward - pole_forward * up),
        upward
        - drag * up
        + pitch * level_squared
        - spin * (pole_forward * left - pole_left * forward),
    )

    rightward = turn_share * lift * speed * model.rightward_lift
    onward, sideways = forward * curvature, left * curvature

    def seen_from_frame(fixed: Vector) -> Vector:
        ahead, beside, above = fixed
        return (
            -rightward * beside - onward * above,
            rightward * ahead - sideways * above,
            onward * ahead + sideways * beside,
        )

    return State(up, acceleration, seen_from_frame(state.pole), seen_from_frame(state.equator))


def starting_state(
    *, altitude: Array, speed: Array, flight_path_angle: Array, latitude: Array, heading: Array
) -> State:
    """The state of a vehicle whose frame points along its heading."""
    cos, sin = jnp.cos(latitude), jnp.sin(latitude)
    northward, eastward = jnp.cos(heading), jnp.sin(heading)
    zero = jnp.zeros_like(altitude)
    return State(
        altitude,
        (speed * jnp.cos(flight_path_angle), zero, speed * jnp.sin(flight_path_angle)),
        (cos * northward, cos * eastward, sin),
        (
            jnp.stack([-sin * northward, eastward]),
            jnp.stack([-sin * eastward, -northward]),
            jnp.stack([cos, zero]),
        ),
    )
