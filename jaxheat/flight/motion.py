"""The equations of motion of a point mass over a turning planet.

They are written in a horizontal frame (forward, left, up) that is carried along under the vehicle
without reference to north, and that turns about the vertical with the sideways lift. Neither
latitude nor heading appears, so the poles and vertical flight are ordinary points, and a banked
vehicle's spiral descent is a steady state.

In that frame the velocity relative to the planet is V = (u, v, w), the unit vector to the north
pole is p, the upward one is z, and the distance from the centre is r = R + h.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import Level, Profile
from jaxheat.numerics.arrays import Batch, Points
from jaxheat.runtime.fusion import differentiated_once

# "Up" means nothing to a vertical velocity, so the lift fades out within this angle of it.
_LIFT_FADE = 0.02
# Keeps the speed differentiable at rest, in (m/s)².
_LEAST_SPEED_SQUARED = 1e-12


class FrameVector(NamedTuple):
    """Three separate arrays, which XLA differentiates far faster than one stacked array."""

    forward: Points
    left: Points
    up: Points


class PointMass(NamedTuple):
    """A block of vehicles with their planets, in numbers that have all been admitted."""

    radius: Batch
    gravitational_parameter: Batch
    rotation_rate: Batch
    j2: Batch
    profile: Profile
    drag_area_per_mass: Callable[[Points], Points]
    """C_D A/m against the Mach number."""
    upward_lift: Batch
    """(L/D) cos(bank)."""
    rightward_lift: Batch
    """(L/D) sin(bank)."""


class FlightState(NamedTuple):
    """Where a vehicle is, and its velocity.

    The place on the globe is kept as the planet's axes seen from the frame: the north `pole`, and
    the two in the `equator`, at the starting meridian and 90° east of it, on a leading axis.
    """

    altitude: Batch
    velocity: FrameVector
    pole: FrameVector
    equator: FrameVector


def rates(
    craft: PointMass, state: FlightState, gas: Level, interval: Batch, turn_share: Batch
) -> FlightState:
    """dh/dt = w, dV/dt = gravity + drag + pitching + Coriolis, and the turning of the axes.

    The last two arguments tame motions that a step cannot follow. Downward lift, which flips about
    the vertical, fades over the angle that it turns through in `interval`. The frame turns at
    `turn_share` of the rate that sideways lift asks for, which widens a tight spiral.
    """
    velocity, speed = state.velocity, airspeed(state.velocity)
    horizontal_squared = horizontal_speed_squared(velocity)
    curvature = inverse_radius(craft, state.altitude)
    drag = drag_rate(craft, gas, speed)
    flip = jnp.minimum(craft.upward_lift, 0.0) * drag * interval * velocity.up
    lift = _curvature_per_lift_to_drag(drag, horizontal_squared, speed, flip)
    accelerations = (
        _apparent_gravity(craft, state, curvature),
        _drag_and_pitching(
            velocity, horizontal_squared, drag, lift * craft.upward_lift + curvature
        ),
        _coriolis(craft, state),
    )
    acceleration = FrameVector(*(a + b + c for a, b, c in zip(*accelerations, strict=True)))
    turn_rate = turn_share * lift * speed * craft.rightward_lift
    rotation = _frame_rotation(velocity, curvature, turn_rate)
    # An axis e that is fixed in the planet is seen from the frame to move at de/dt = e × ω.
    return FlightState(
        velocity.up, acceleration, _cross(state.pole, rotation), _cross(state.equator, rotation)
    )


@differentiated_once
def airspeed(velocity: FrameVector) -> Points:
    """V = √(u² + v² + w²)."""
    return jnp.sqrt(sum(part**2 for part in velocity) + _LEAST_SPEED_SQUARED)


@differentiated_once
def horizontal_speed_squared(velocity: FrameVector) -> Points:
    """(V cos γ)² = u² + v²."""
    return velocity.forward**2 + velocity.left**2


def faded_horizontal_speed(
    horizontal_squared: Points, speed: Points, extra_fade: ArrayLike = 0.0
) -> Points:
    """[(V cos γ)⁴ + (0.02 V)⁴ + extra²]^¼, which is V cos γ kept above zero at the vertical.

    Lift is multiplied by V cos γ over this, so that it vanishes in vertical flight.
    """
    # The squares are scaled to stay inside float32, from rest to the highest speed.
    fade = (_LIFT_FADE * speed) ** 2 * 1e6
    fourth_power = (1e6 * horizontal_squared) ** 2 + fade**2 + (1e6 * extra_fade) ** 2
    return 1e-3 * jnp.sqrt(jnp.sqrt(fourth_power))


@differentiated_once
def inverse_radius(craft: PointMass, altitude: Batch) -> Batch:
    """1/r = 1/(R + h), the curvature of a path at constant altitude."""
    return 1 / (craft.radius + altitude)


def central_gravity(craft: PointMass, curvature: Batch) -> Batch:
    """g = μ/r², given 1/r."""
    return craft.gravitational_parameter * curvature * curvature


@differentiated_once
def drag_rate(craft: PointMass, gas: Level, speed: Points) -> Points:
    """k = D/(mV) = ½ ρ V C_D A/m, in 1/s."""
    mach = speed / craft.profile.sound_speed(gas)
    return jnp.exp(gas.log_density) * speed * craft.drag_area_per_mass(mach) / 2


def aerodynamic_deceleration(
    craft: PointMass, gas: Level, speed: Points, horizontal_squared: Points
) -> Points:
    """√(D² + L²)/m = k V √(1 + (L/D)²), with the lift faded near the vertical."""
    lift_squared = craft.upward_lift**2 + craft.rightward_lift**2
    faded = faded_horizontal_speed(horizontal_squared, speed)
    force_per_drag = jnp.sqrt(1 + lift_squared * horizontal_squared / faded**2)
    return drag_rate(craft, gas, speed) * speed * force_per_drag


@differentiated_once
def _curvature_per_lift_to_drag(
    drag: Batch, horizontal_squared: Batch, speed: Batch, flip: Batch
) -> Batch:
    """k/(V cos γ), in 1/m. Times (L/D) V it gives the rate at which lift turns the heading."""
    return drag / faded_horizontal_speed(horizontal_squared, speed, flip**2)


def _apparent_gravity(craft: PointMass, state: FlightState, curvature: Batch) -> FrameVector:
    """Gravity with J2, and the centrifugal acceleration, at latitude φ.

    (Ω² r − g − j (1 − 5 sin²φ)) z − (Ω² r + 2 j) sin φ p, with j = (3/2) J2 (R/r)² g.
    """
    pole, sine = state.pole, state.pole.up
    central = central_gravity(craft, curvature)
    oblate = 1.5 * craft.j2 * (craft.radius * curvature) ** 2 * central
    centrifugal = craft.rotation_rate**2 * (craft.radius + state.altitude)
    poleward = -(2 * oblate + centrifugal) * sine
    upward = centrifugal * (1 - sine**2) - central - oblate * (1 - 3 * sine**2)
    return FrameVector(poleward * pole.forward, poleward * pole.left, upward)


def _drag_and_pitching(
    velocity: FrameVector, horizontal_squared: Batch, drag: Batch, pitch: Batch
) -> FrameVector:
    """−k V + κ (−u w, −v w, u² + v²), whose second term raises the path at dγ/dt = κ V cos γ.

    The `pitch` is κ = (L/D) cos(bank) k/(V cos γ) + 1/r: the upward lift, and the fall of the
    horizon ahead of the vehicle.
    """
    damping = drag + pitch * velocity.up
    return FrameVector(
        -damping * velocity.forward,
        -damping * velocity.left,
        pitch * horizontal_squared - drag * velocity.up,
    )


def _coriolis(craft: PointMass, state: FlightState) -> FrameVector:
    """−2 Ω p × V."""
    return FrameVector(
        *(-2 * craft.rotation_rate * part for part in _cross(state.pole, state.velocity))
    )


def _frame_rotation(velocity: FrameVector, curvature: Batch, turn_rate: Batch) -> FrameVector:
    """ω = (−v/r, u/r, −dψ/dt), which keeps the frame horizontal and turns it to the right."""
    return FrameVector(-(velocity.left * curvature), velocity.forward * curvature, -turn_rate)


def _cross(a: FrameVector, b: FrameVector) -> FrameVector:
    return FrameVector(
        a.left * b.up - a.up * b.left,
        a.up * b.forward - a.forward * b.up,
        a.forward * b.left - a.left * b.forward,
    )


def starting_state(
    *, altitude: Batch, speed: Batch, flight_path_angle: Batch, latitude: Batch, heading: Batch
) -> FlightState:
    """The state of a vehicle whose frame points along its heading."""
    cos, sin = jnp.cos(latitude), jnp.sin(latitude)
    northward, eastward = jnp.cos(heading), jnp.sin(heading)
    zero = jnp.zeros_like(altitude)
    return FlightState(
        altitude,
        FrameVector(speed * jnp.cos(flight_path_angle), zero, speed * jnp.sin(flight_path_angle)),
        FrameVector(cos * northward, cos * eastward, sin),
        FrameVector(
            jnp.stack([-sin * northward, eastward]),
            jnp.stack([-sin * eastward, -northward]),
            jnp.stack([cos, zero]),
        ),
    )
