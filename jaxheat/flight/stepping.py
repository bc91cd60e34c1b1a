"""One step of a flight, by the classical Runge-Kutta method.

Terminal descent is stiff: the speed relaxes in seconds and the fall can take hours. There the
acceleration is scaled down to what a step can follow, and the speed is carried along by the law
that it is relaxing to, V ∝ √(g/ρ). Both fade out as the steps shorten.
"""

from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.flight.atmosphere import Level
from jaxheat.flight.motion import FlightState, FrameVector, PointMass, inverse_radius, rates
from jaxheat.flight.step_length import PlannedStep
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.lookup import KEEP_ROWS
from jaxheat.numerics.marching import fold
from jaxheat.runtime.fusion import computed_once, differentiated_once

Tree = TypeVar("Tree")

# For each stage: how far into the step it lies, the weight of the stage before it, and how far
# into the step the next lies. The last is followed by the step's end.
_STAGES = np.array([[0, 0, 1 / 2], [1 / 2, 1 / 6, 1 / 2], [1 / 2, 1 / 3, 1], [1, 1 / 3, 0]])
_LAST_WEIGHT = 1 / 6


class StepEnd(NamedTuple):
    """The state after a step, with the gas there and the `slope` of the computed path.

    `acceleration_squared` is |dV/dt|² by the equations of motion, before any of it is scaled down.
    """

    state: FlightState
    gas: Level
    slope: FlightState
    acceleration_squared: Batch


class _RungeKuttaStage(NamedTuple):
    gas: Level  # at this stage
    rate: FlightState  # at the stage before
    total: FlightState  # the start, with the weighted rates of the stages before that one


def take_step(craft: PointMass, start: FlightState, gas: Level, step: PlannedStep) -> StepEnd:
    """Only `step.acceleration_share` is integrated. For the rest, V is scaled as √(g/ρ)."""
    interval, share = step.interval, step.acceleration_share
    curvature = inverse_radius(craft, start.altitude)

    def log_scale(altitude: Batch, there: Level) -> Batch:
        return _log_terminal_ratio(gas, there, (altitude - start.altitude) * curvature, 1 - share)

    def stage(now: _RungeKuttaStage, row: Float[Array, "3"]) -> _RungeKuttaStage:
        here, weight, ahead = row
        trial = _trial_state(start, now.rate, here * interval)
        scale = _terminal_ratio(log_scale(trial.altitude, now.gas))
        trial = trial._replace(velocity=_carried_velocity(trial.velocity, scale))
        rate = rates(craft, trial, now.gas, share * interval, step.turn_share)
        total = _euler(now.total, now.rate, weight * interval)
        # The next gas is looked up here: fused with a table look-up, `exp` is not vectorised.
        altitude = _next_altitude(start.altitude, total.altitude, rate.altitude, ahead, interval)
        return _RungeKuttaStage(gas_at(craft, altitude), _scaled(rate, share / scale), total)

    first = _RungeKuttaStage(gas, jax.tree.map(jnp.zeros_like, start), start)
    lean = jax.checkpoint(stage, prevent_cse=False, policy=KEEP_ROWS)
    last = fold(lean, first, _STAGES.astype(interval.dtype))
    end = _euler(last.total, last.rate, _LAST_WEIGHT * interval)
    change = log_scale(end.altitude, last.gas)
    scale = jnp.exp(change)
    end, rate = _scaled(end, scale), _scaled(last.rate, scale)
    growth = change / jnp.where(interval > 0, interval, 1.0)
    slope = rate._replace(velocity=_euler(rate.velocity, end.velocity, growth))
    return StepEnd(end, last.gas, slope, _acceleration_squared(rate.velocity, share))


def gas_at(craft: PointMass, altitude: Batch) -> Level:
    """With every field of the block's shape, as a loop must carry it."""
    return Level(*jnp.broadcast_arrays(*craft.profile.at(altitude)))


def _euler(values: Tree, slopes: Tree, elapsed: Batch) -> Tree:
    """y + Δt dy/dt."""
    return jax.tree.map(lambda y, dy: y + elapsed * dy, values, slopes)


def _trial_state(start: FlightState, rate: FlightState, elapsed: Batch) -> FlightState:
    altitude, pole = _trial_position(start, rate, elapsed)
    velocity, equator = _euler(
        (start.velocity, start.equator), (rate.velocity, rate.equator), elapsed
    )
    return FlightState(altitude, velocity, pole, equator)


class _TrialPosition(NamedTuple):
    altitude: Batch
    pole: FrameVector


@differentiated_once
def _trial_position(start: FlightState, rate: FlightState, elapsed: Batch) -> _TrialPosition:
    """h + Δt w and p + Δt dp/dt, which are all that the forces know of the vehicle's place."""
    return _TrialPosition(
        _euler(start.altitude, rate.altitude, elapsed), _euler(start.pole, rate.pole, elapsed)
    )


@differentiated_once
def _next_altitude(
    start: Batch, total: Batch, climb_rate: Batch, ahead: Float[Array, ""], interval: Batch
) -> Batch:
    """That of the next stage, which lies `ahead` into the step, or else that of the step's end."""
    return jnp.where(
        ahead > 0, start + ahead * interval * climb_rate, total + interval / 6 * climb_rate
    )


@differentiated_once
def _log_terminal_ratio(before: Level, after: Level, relative_rise: Batch, share: Batch) -> Batch:
    """A `share` of Δ ln √(g/ρ) = −½ Δ ln ρ − Δh/r, the change in the terminal speed."""
    return share * ((before.log_density - after.log_density) / 2 - relative_rise)


@computed_once
def _terminal_ratio(logarithm: Batch) -> Batch:
    """Without the hint, XLA would divide by it by taking a second exponential."""
    return jnp.exp(logarithm)


@differentiated_once
def _carried_velocity(velocity: FrameVector, terminal_ratio: Batch) -> FrameVector:
    """The integrated velocity times the growth in the terminal speed, which is the true one."""
    return FrameVector(*(terminal_ratio * part for part in velocity))


def _scaled(state: FlightState, scale: Batch) -> FlightState:
    return state._replace(velocity=FrameVector(*(scale * part for part in state.velocity)))


@differentiated_once
def _acceleration_squared(followed: FrameVector, share: Batch) -> Batch:
    """|dV/dt|², from the `share` of it that the step followed."""
    return sum(((part / share) ** 2 for part in followed), start=jnp.zeros_like(share))
