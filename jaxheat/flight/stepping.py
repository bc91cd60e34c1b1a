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

from jaxheat.flight.atmosphere import Level
from jaxheat.flight.motion import Model, State, Vector, drag_rate, rates, speed_of, zenith
from jaxheat.numerics.marching import march

# What one step may cover at unit resolution.
_SCALE_HEIGHTS = 0.3
_SCALE_HEIGHTS_IN_DESCENT = 0.08
_CORRELATION_LENGTHS = 0.4
_RELAXATION_TIMES = 0.25
_RADIANS_OF_ARC = 0.05

# Below about this ratio of net force to weight, the flight counts as a steady descent.
_BALANCE = 0.05


class Node(NamedTuple):
    """The flight at the start of a step, with the slopes that interpolation needs.

    `pace` is steps per second and `focus` is that weighted by the strength of the heating.
    `steps` and `exposure` are their integrals over time.
    """

    time: Array
    altitude: Array
    velocity: Vector
    acceleration: Vector
    zenith: Vector
    zenith_rate: Vector
    pace: Array
    focus: Array
    steps: Array
    exposure: Array


class Path(NamedTuple):
    """Nodes on the first axis. The flight ends between node `last` and the next, if it `ended`."""

    nodes: Node
    last: Array
    ended: Array
    skipped_out: Array


class _Carry(NamedTuple):
    state: State
    time: Array
    # The integrals of `Node`, short of the half step that the next node's rates complete.
    steps: Array
    exposure: Array
    interval: Array
    count: Array
    ended: Array
    skipped_out: Array
    recorded: Array


def integrate(
    model: Model, start: State, *, floor: Array, ceiling: Array, resolution: Array, max_steps: int
) -> Path:
    """Fly until each element falls to `floor` or climbs through `ceiling`."""

    def step(carry: _Carry) -> tuple[_Carry, Node]:
        state = carry.state
        state_next, node, interval = _advance(model, state, resolution, ~carry.ended)
        steps = carry.steps + carry.interval / 2 * node.pace
        exposure = carry.exposure + carry.interval / 2 * node.focus
        node = node._replace(time=carry.time, steps=steps, exposure=exposure)
        beneath = (state.altitude < ceiling) | (
            (state.altitude == ceiling) & (state.velocity[2] < 0)
        )
        skips = ~carry.ended & beneath & (state_next.altitude >= ceiling)
        ended = carry.ended | skips | (state_next.altitude <= floor)
        return _Carry(
            state_next,
            carry.time + interval,
            steps + interval / 2 * node.pace,
            exposure + interval / 2 * node.focus,
            interval,
            carry.count + (~ended).astype(np.int32),
            ended,
            carry.skipped_out | skips,
            recorded=carry.ended,
        ), node

    zero, no = jnp.zeros_like(start.altitude), jnp.zeros(start.altitude.shape, bool)
    first = _Carry(start, zero, zero, zero, zero, no.astype(np.int32), no, no, no)
    end, nodes = march(step, first, running=lambda carry: ~carry.recorded, max_steps=max_steps)
    last = jnp.minimum(end.count, nodes.time.shape[0] - 2)
    return Path(nodes, last, end.recorded, end.skipped_out)


def _advance(
    model: Model, state: State, resolution: Array, moving: Array
) -> tuple[State, Node, Array]:
    """One classical Runge-Kutta step: the next state, this node, and the time between them."""
    level, gradient = jax.jvp(model.profile.at, (state.altitude,), (jnp.ones_like(state.altitude),))
    speed = speed_of(state.velocity)
    exact = rates(model, state, level)
    lift_squared = model.upward_lift**2 + model.rightward_lift**2
    # Bounds the eigenvalues of the velocity's relaxation and of its phugoid.
    stiffness = drag_rate(model, level, speed) * jnp.sqrt(4 + 2 * lift_squared)
    pace = resolution * _pace(model, state, level, exact.velocity, stiffness)

    followed = _cutoff(stiffness / pace / 1.5)
    resolved = _cutoff(exact.turn / pace / 3) ** 8
    radius = model.radius + state.altitude
    interval = jnp.where(moving, 1 / pace, 0.0)

    def slope(state: State, level: Level) -> State:
        return rates(model, state, level, followed / pace, resolved)

    def carried(shifted: State) -> tuple[State, Level, Array]:
        """`shifted` with its velocity scaled by the part of √(g/ρ) that is not followed."""
        there = model.profile.at(shifted.altitude)
        change = (level.log_density - there.log_density) / 2
        change -= (shifted.altitude - state.altitude) / radius
        scale = jnp.exp((1 - followed) * change)
        return shifted._replace(velocity=_times(scale, shifted.velocity)), there, scale

    def shift(base: State, time: Array, rate: State) -> State:
        return jax.tree.map(lambda value, change: value + time * change, base, rate)

    first = slope(state, level)
    first = first._replace(velocity=_times(followed, first.velocity))
    rate, total = first, shift(state, interval / 6, first)
    for ahead, weight in ((1 / 2, 1 / 3), (1 / 2, 1 / 3), (1, 1 / 6)):
        trial, there, scale = carried(shift(state, ahead * interval, rate))
        rate = slope(trial, there)
        rate = rate._replace(velocity=_times(followed / scale, rate.velocity))
        total = shift(total, weight * interval, rate)

    drift = (followed - 1) * state.velocity[2] * (gradient.log_density / 2 + 1 / radius)
    acceleration = jax.tree.map(lambda a, v: a + drift * v, first.velocity, state.velocity)
    # (ρ V⁴)^(3/8) is a broad bump over both the heating pulse and the deceleration after it.
    focus = pace * jnp.exp(0.375 * level.log_density) * speed * jnp.sqrt(speed)
    overhead, overhead_rate = jax.jvp(zenith, (state,), (first,))
    node = Node(
        pace,
        state.altitude,
        state.velocity,
        acceleration,
        overhead,
        overhead_rate,
        pace,
        focus,
        pace,
        pace,
    )
    return carried(total)[0], node, interval


def _pace(
    model: Model, state: State, level: Level, acceleration: Vector, stiffness: Array
) -> Array:
    """Steps per second: the root sum of squares of the rates at which things change."""
    speed = speed_of(state.velocity)
    radius = model.radius + state.altitude
    # The floor keeps a scale height when gravity is switched off.
    gravity = model.gravitational_parameter / radius / radius + 0.1
    thinning = jnp.sqrt((gravity / (level.gas_constant * level.temperature)) ** 2)
    wavenumber = model.profile.wavenumber
    # Structure counts only where drag does, and not below a twentieth of a scale height.
    felt = stiffness / (stiffness + 1e-4 * speed * thinning)
    fine = felt * wavenumber / (_CORRELATION_LENGTHS + wavenumber / (20 * thinning))
    per_metre_squared = (thinning / _SCALE_HEIGHTS) ** 2 + fine**2

    net_squared = sum(part**2 for part in acceleration)
    unsteady = net_squared / (net_squared + (_BALANCE * gravity) ** 2)
    relaxing = stiffness**2 + 2 * stiffness * gravity / speed
    descending = (speed * thinning / _SCALE_HEIGHTS_IN_DESCENT) ** 2
    curving = jnp.sqrt(acceleration[2] ** 2 + (0.1 * gravity) ** 2) * jnp.sqrt(per_metre_squared)
    relaxing = relaxing / _RELAXATION_TIMES**2
    return jnp.sqrt(
        state.velocity[2] ** 2 * per_metre_squared
        + unsteady**2 * (relaxing + curving / _SCALE_HEIGHTS)
        + relaxing * descending / (relaxing + descending)
        + (speed / radius / _RADIANS_OF_ARC) ** 2
    )


def _cutoff(x: Array) -> Array:
    """(1 + x⁸)^(−1/8): 1 for small x, and 1/x for large."""
    return jax.lax.rsqrt(jnp.sqrt(jnp.sqrt(1 + jnp.minimum(x**2, 1e8) ** 4)))


def _times(factor: Array, vector: Vector) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]
