"""The length of a flight's next step, as a smooth function of its state.

A controller that accepts and rejects steps makes the answer jump as the inputs change. Here each
step is a fixed share of the shortest physical time scale, so the computed flight is itself smooth
in every input, and its derivative is the one that finite differences see.

Each process asks for some number of steps per second, and those are added in squares. The symbols
are those of `motion`, with H the scale height.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxheat.flight.atmosphere import Level, Profile
from jaxheat.flight.motion import (
    FlightState,
    PointMass,
    central_gravity,
    drag_rate,
    faded_horizontal_speed,
    horizontal_speed_squared,
    inverse_radius,
)
from jaxheat.numerics.arrays import Batch
from jaxheat.runtime.fusion import differentiated_once

# What one step may cover at unit resolution.
_SCALE_HEIGHTS = 0.5
_SCALE_HEIGHTS_IN_DESCENT = 0.1
_CORRELATION_LENGTHS = 0.5
_RELAXATION_TIMES = 0.5
_RADIANS_OF_ARC = 0.05

# The most that a step can follow, beyond which the acceleration and the turn are scaled down.
_MOST_RELAXATION_TIMES = 1.5
_MOST_RADIANS_OF_TURN = 0.8

# Below about this ratio of net force to weight, the flight counts as a steady descent.
_BALANCE = 0.1


class PlannedStep(NamedTuple):
    """The length of a step, and the shares of the acceleration and the turn that it can follow."""

    interval: Batch
    acceleration_share: Batch
    turn_share: Batch


class StepPlan(NamedTuple):
    """The next step, and the number of such steps in a second."""

    step: PlannedStep
    step_rate: Batch


class _FlightScales(NamedTuple):
    speed: Batch
    curvature: Batch
    gravity: Batch
    inverse_scale_height: Batch
    stiffness: Batch


def plan_step(
    craft: PointMass,
    state: FlightState,
    gas: Level,
    *,
    speed: Batch,
    acceleration_squared: Batch,
    resolution: Batch,
) -> StepPlan:
    """The step from `state`, where the `gas`, the airspeed and |dV/dt|² are already known."""
    drag, curvature = drag_rate(craft, gas, speed), inverse_radius(craft, state.altitude)
    gravity = _gravity_scale(craft, curvature)
    scales = _FlightScales(
        speed=speed,
        curvature=curvature,
        gravity=gravity,
        inverse_scale_height=_inverse_scale_height(craft.profile, gas, gravity),
        stiffness=_stiffness(craft, drag),
    )
    squared = _step_rate_squared(craft.profile, scales, state.velocity.up, acceleration_squared)
    step_rate = resolution * jnp.sqrt(squared)
    interval = 1 / step_rate
    step = PlannedStep(
        interval,
        acceleration_share=_cutoff(scales.stiffness * interval / _MOST_RELAXATION_TIMES),
        turn_share=_cutoff(
            _turn_rate(craft, state, drag, speed) * interval / _MOST_RADIANS_OF_TURN
        ),
    )
    return StepPlan(step, step_rate)


@differentiated_once
def _step_rate_squared(
    profile: Profile, scales: _FlightScales, climb_rate: Batch, acceleration_squared: Batch
) -> Batch:
    """1/Δt², summed over the density, the velocity and the arc round the planet.

    In a steady descent the velocity needs no more steps than the fall through the gas does.
    """
    relaxation, descent = _for_relaxation(scales), _for_descent(scales)
    return (
        _for_density(profile, scales, climb_rate)
        + _unsteadiness(scales, acceleration_squared) * (relaxation + _for_free_fall(scales))
        + relaxation * descent / (relaxation + descent)
        + _for_arc(scales)
    )


@differentiated_once
def _gravity_scale(craft: PointMass, curvature: Batch) -> Batch:
    """g + 0.1 m/s². The addition keeps a scale height when gravity is switched off."""
    return central_gravity(craft, curvature) + 0.1


@differentiated_once
def _inverse_scale_height(profile: Profile, gas: Level, gravity: Batch) -> Batch:
    """1/H = [(g/RT)⁴ + 1/H_mean⁴]^¼. The mean takes over where a table is far from hydrostatic."""
    local = gravity / (gas.gas_constant * gas.temperature)
    return local * jnp.sqrt(jnp.sqrt(1 + (profile.thinning / local) ** 4))


@differentiated_once
def _stiffness(craft: PointMass, drag: Batch) -> Batch:
    """λ = k √(4 + 2 (L/D)²), which bounds the eigenvalues of the speed's decay and the phugoid."""
    return drag * jnp.sqrt(4 + 2 * (craft.upward_lift**2 + craft.rightward_lift**2))


def _for_density(profile: Profile, scales: _FlightScales, climb_rate: Batch) -> Batch:
    """1/Δt² = w² [1/(0.5 H)² + 1/ℓ²], to cross the gas and any structure of height ℓ in it."""
    smooth = scales.inverse_scale_height / _SCALE_HEIGHTS
    return climb_rate**2 * (smooth**2 + _fine_structure(profile, scales) ** 2)


def _fine_structure(profile: Profile, scales: _FlightScales) -> Batch:
    """1/ℓ = 1/(0.5 L + H/20) for a correlation length L. It counts only where drag does."""
    wavenumber, inverse_height = profile.wavenumber, scales.inverse_scale_height
    weight = scales.stiffness / (scales.stiffness + 1e-4 * scales.speed * inverse_height)
    return weight * wavenumber / (_CORRELATION_LENGTHS + wavenumber / (20 * inverse_height))


@differentiated_once
def _for_relaxation(scales: _FlightScales) -> Batch:
    """1/Δt² = λ (λ + 2g/V)/0.5², to follow the speed towards its terminal value."""
    stiffness = scales.stiffness
    return stiffness * (stiffness + 2 * scales.gravity / scales.speed) / _RELAXATION_TIMES**2


@differentiated_once
def _for_descent(scales: _FlightScales) -> Batch:
    """1/Δt² = (V/0.1 H)², to follow a descent at the terminal speed."""
    return (scales.speed * scales.inverse_scale_height / _SCALE_HEIGHTS_IN_DESCENT) ** 2


def _for_free_fall(scales: _FlightScales) -> Batch:
    """1/Δt² = g/(0.5² H), to follow a fall from rest."""
    return scales.gravity * scales.inverse_scale_height / _SCALE_HEIGHTS**2


def _for_arc(scales: _FlightScales) -> Batch:
    """1/Δt² = (V/0.05 r)², to follow the path round the planet."""
    return (scales.speed * scales.curvature / _RADIANS_OF_ARC) ** 2


def _unsteadiness(scales: _FlightScales, acceleration_squared: Batch) -> Batch:
    """[a²/(a² + (0.1 g)²)]², which is 0 in a steady descent and 1 far from one."""
    return (acceleration_squared / (acceleration_squared + (_BALANCE * scales.gravity) ** 2)) ** 2


def _turn_rate(craft: PointMass, state: FlightState, drag: Batch, speed: Batch) -> Batch:
    """dψ/dt = k (L/D) sin(bank)/cos γ."""
    horizontal = faded_horizontal_speed(horizontal_speed_squared(state.velocity), speed)
    return drag * craft.rightward_lift * speed / horizontal


def _cutoff(x: Batch) -> Batch:
    """(1 + x⁸)^(−1/8): 1 for small x, and 1/x for large."""
    # Any scale cancels. This one keeps the eighth power from overflowing.
    scale = 1 / jnp.maximum(jax.lax.stop_gradient(abs(x)), 1.0)
    return scale * _inverse_eighth_norm(scale, scale * x)


@differentiated_once
def _inverse_eighth_norm(a: Batch, b: Batch) -> Batch:
    """(a⁸ + b⁸)^(−⅛). A division by the root would become `rsqrt`, which is not vectorised."""
    return jnp.sqrt(jnp.sqrt(jnp.sqrt(1 / (a**8 + b**8))))
