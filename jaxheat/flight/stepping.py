"""Runge-Kutta steps whose length is a smooth function of the state.

A controller that accepts and rejects steps makes the answer jump as the inputs change. Here each
step is a fixed share of the shortest physical time scale, so the computed flight is itself smooth
in every input, and its derivative is the one that finite differences see.

Terminal descent is stiff: the speed relaxes in seconds and the fall can take hours. There the
acceleration is scaled down to what a step can follow, and the speed is carried along by the law
that it is relaxing to, V ∝ √(g/ρ). Both fade out as the steps shorten.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import Level
from jaxheat.flight.motion import (
    Model,
    State,
    Vector,
    drag_rate,
    faded_level_speed,
    rates,
    speed_of,
)
from jaxheat.numerics.lookup import KEEP_ROWS
from jaxheat.numerics.marching import march
from jaxheat.runtime.fusion import junction

# What one step may cover at unit resolution.
_SCALE_HEIGHTS = 0.5
_SCALE_HEIGHTS_IN_DESCENT = 0.1
_CORRELATION_LENGTHS = 0.5
_RELAXATION_TIMES = 0.5
_RADIANS_OF_ARC = 0.05

# Below about this ratio of net force to weight, the flight counts as a steady descent.
_BALANCE = 0.1

# The classical method. For each stage: how far into the step it lies, the weight of the stage
# before it, and how far into the step the next lies. The last is followed by the step's end.
_STAGES = np.array([[0, 0, 1 / 2], [1 / 2, 1 / 6, 1 / 2], [1 / 2, 1 / 3, 1], [1, 1 / 3, 0]])


class Node(NamedTuple):
    """The flight between two steps. `pace` is steps per second.

    `heating` is a broad measure of the heat flux, and `exposure` is its sum over the steps.
    """

    time: Array
    pace: Array
    heating: Array
    exposure: Array
    altitude: Array
    velocity: Vector
    acceleration: Vector


class Path(NamedTuple):
    """A block of flights. Each ends between node `last` and the next, if it has `ended`.

    The axes of `nodes` and `zenith` are node, block, quantity. The first holds the leaves of a
    `Node`, and the second the upward unit vector in the planet's axes and then its rate.
    """

    nodes: Array
    zenith: Array
    last: Array
    ended: Array
    skipped_out: Array


class _Step(NamedTuple):
    """The length of a step, and the shares of the acceleration and the turn that it can follow."""

    interval: Array
    followed: Array
    turn_share: Array


class _Carry(NamedTuple):
    state: State
    level: Level
    step: _Step
    time: Array
    heating: Array
    exposure: Array
    steps: Array
    ended: Array
    skipped_out: Array


def integrate(
    model: Model, start: State, *, floor: Array, ceiling: Array, resolution: Array, max_steps: int
) -> Path:
    """Fly until each element falls to `floor` or climbs through `ceiling`."""

    def one_step(carry: _Carry) -> tuple[_Carry, tuple[Array, Array]]:
        state, level, slope, force = _advance(model, carry.state, carry.level, carry.step)
        state = state._replace(velocity=junction(state.velocity), altitude=junction(state.altitude))
        level, force = junction((level, force))
        before, after = carry.state.altitude, state.altitude
        moved = carry.step.interval > 0
        # The second form catches a graze that dips and leaves within the first step.
        grazes = (before == ceiling) & (carry.state.velocity[2] < 0) & (after > ceiling)
        skips = moved & (grazes | ((before < ceiling) & (after >= ceiling)))
        ended = carry.ended | skips | (after <= floor)

        speed = junction(speed_of(state.velocity))
        pace, step = _plan(model, state, level, speed, force, resolution)
        # (ρ V⁴)^(3/8) is a broad bump over both the heating pulse and the deceleration after it.
        heating = jnp.exp(0.375 * level.log_density) * speed * jnp.sqrt(speed)
        exposure = carry.exposure + jnp.where(moved, (carry.heating + heating) / 2, 0.0)
        time = carry.time + carry.step.interval
        node = Node(time, pace, heating, exposure, after, state.velocity, slope.velocity)
        zenith = [part for y in (state, slope) for part in (*y.equator[2], y.pole[2])]
        rows = jnp.stack(jax.tree.leaves(node), axis=-1), jnp.stack(zenith, axis=-1)

        step = step._replace(interval=jnp.where(ended, 0.0, step.interval))
        steps = carry.steps + (moved & ~ended).astype(np.int32)
        skipped = carry.skipped_out | skips
        return _Carry(state, level, step, time, heating, exposure, steps, ended, skipped), rows

    # A first step of no length gives the starting node its slopes.
    zero, no = jnp.zeros_like(floor), jnp.zeros(floor.shape, bool)
    level, step = _level(model, start.altitude), _Step(zero, zero + 1, zero + 1)
    first = _Carry(start, level, step, zero, zero, zero, no.astype(np.int32), no, no)
    end, rows = march(one_step, first, running=lambda carry: ~carry.ended, max_steps=max_steps)
    return Path(*rows, jnp.minimum(end.steps, len(rows[0]) - 2), end.ended, end.skipped_out)


class _Stage(NamedTuple):
    level: Level
    rate: State
    total: State


def _advance(
    model: Model, state: State, level: Level, step: _Step
) -> tuple[State, Level, State, Array]:
    """The state after a step, and there the gas, the slope and the square of the net force.

    Only the share `step.followed` of the acceleration is integrated. For the rest, the velocity
    is scaled as √(g/ρ). The stages are a loop, so that the equations are compiled once.
    """
    interval, followed, turn_share = step
    curvature = 1 / (model.radius + state.altitude)

    def log_scale(altitude: Array, there: Level) -> Array:
        thinning = (level.log_density - there.log_density) / 2
        return (1 - followed) * (thinning - (altitude - state.altitude) * curvature)

    def shifted(base: State, share: ArrayLike, rate: State) -> State:
        return jax.tree.map(lambda y, dy: y + share * interval * dy, base, rate)

    def scaled(base: State, scale: Array) -> State:
        return base._replace(velocity=jax.tree.map(lambda part: scale * part, base.velocity))

    def stage(now: _Stage, coefficients: Array) -> tuple[_Stage, None]:
        here, weight, ahead = coefficients
        trial, total = shifted(state, here, now.rate), shifted(now.total, weight, now.rate)
        trial = trial._replace(altitude=junction(trial.altitude), pole=junction(trial.pole))
        scale = jnp.exp(junction(log_scale(trial.altitude, now.level)))
        rate = rates(model, scaled(trial, scale), now.level, followed * interval, turn_share)
        # The next gas is looked up here: fused with a table look-up, `exp` is not vectorised.
        altitude = jnp.where(
            ahead > 0,
            state.altitude + ahead * interval * rate.altitude,
            total.altitude + interval / 6 * rate.altitude,
        )
        return _Stage(
            _level(model, junction(altitude)), scaled(rate, followed / scale), total
        ), None

    first = _Stage(level, jax.tree.map(jnp.zeros_like, state), state)
    lean = jax.checkpoint(stage, prevent_cse=False, policy=KEEP_ROWS)
    (there, rate, total), _ = jax.lax.scan(lean, first, _STAGES.astype(interval.dtype))
    after = shifted(total, 1 / 6, rate)
    change = junction(log_scale(after.altitude, there))
    scale = jnp.exp(change)
    after, rate = scaled(after, scale), scaled(rate, scale)
    drift = change / jnp.where(interval > 0, interval, 1.0)
    slope = jax.tree.map(lambda a, v: a + drift * v, rate.velocity, after.velocity)
    force = sum(((part / followed) ** 2 for part in rate.velocity), start=jnp.zeros_like(scale))
    return after, there, rate._replace(velocity=slope), force


def _level(model: Model, altitude: Array) -> Level:
    return Level(*jnp.broadcast_arrays(*model.profile.at(altitude)))


def _plan(
    model: Model, state: State, level: Level, speed: Array, force_squared: Array, resolution: Array
) -> tuple[Array, _Step]:
    """The next step, and its pace: the root sum of squares of the rates at which things change."""
    drag = junction(drag_rate(model, level, speed))
    # Bounds the eigenvalues of the velocity's relaxation and of its phugoid.
    stiffness = junction(drag * jnp.sqrt(4 + 2 * (model.upward_lift**2 + model.rightward_lift**2)))
    curvature = 1 / (model.radius + state.altitude)
    # The addition keeps a scale height when gravity is switched off.
    gravity = junction(model.gravitational_parameter * curvature * curvature + 0.1)
    # One over the scale height. The mean takes over where a table is far from hydrostatic.
    local = gravity / (level.gas_constant * level.temperature)
    thinning = junction(local * jnp.sqrt(jnp.sqrt(1 + (model.profile.thinning / local) ** 4)))

    # Fine structure counts only where drag does, and not below a twentieth of a scale height.
    wavenumber = model.profile.wavenumber
    felt = stiffness / (stiffness + 1e-4 * speed * thinning)
    fine = felt * wavenumber / (_CORRELATION_LENGTHS + wavenumber / (20 * thinning))
    forward, left, up = state.velocity
    crossing = up**2 * ((thinning / _SCALE_HEIGHTS) ** 2 + fine**2)

    unsteady = (force_squared / (force_squared + (_BALANCE * gravity) ** 2)) ** 2
    relaxing = stiffness * (stiffness + 2 * gravity / speed) / _RELAXATION_TIMES**2
    descending = (speed * thinning / _SCALE_HEIGHTS_IN_DESCENT) ** 2
    relaxing, descending = junction((relaxing, descending))
    falling = gravity * thinning / _SCALE_HEIGHTS**2
    pace_squared = junction(
        crossing
        + unsteady * (relaxing + falling)
        + relaxing * descending / (relaxing + descending)
        + (speed * curvature / _RADIANS_OF_ARC) ** 2
    )

    pace = resolution * jnp.sqrt(pace_squared)
    interval = 1 / pace
    turn = drag * model.rightward_lift * speed / faded_level_speed(forward**2 + left**2, speed)
    followed, turn_share = _cutoff(stiffness * interval / 1.5), _cutoff(turn * interval / 0.8)
    return pace, _Step(interval, followed, turn_share)


def _cutoff(x: Array) -> Array:
    """(1 + x⁸)^(−1/8): 1 for small x, and 1/x for large."""
    # Any scale cancels. This one keeps the eighth power from overflowing.
    scale = 1 / jnp.maximum(jax.lax.stop_gradient(abs(x)), 1.0)
    return scale / jnp.sqrt(jnp.sqrt(jnp.sqrt(scale**8 + junction(scale * x) ** 8)))
