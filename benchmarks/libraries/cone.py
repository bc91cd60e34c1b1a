"""`numerics.runge_kutta` beside diffrax, on Taylor and Maccoll's flow from a shock to its cone."""

from collections.abc import Iterator
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.integrate import solve_ivp

from benchmarks.libraries.comparison import Inputs, Job, Results, Setting, Solver
from jaxheat.numerics.runge_kutta import integrate

GAMMA, BLOCK, CONES = 1.4, 128, 8192
OUR_STEPS = 16
TOLERANCES = np.logspace(-4, -9, 11).tolist()


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    mach = random.uniform(2.0, 20.0, CONES)
    shock_angle = np.arcsin(1 / mach) + random.uniform(0.02, 0.5, CONES)
    yield Job(
        "runge_kutta, Taylor-Maccoll flow",
        "diffrax",
        np.stack([mach, shock_angle]),
        BLOCK,
        _ours,
        {
            "our method and steps": Setting(_fixed_steps(_Classical(), OUR_STEPS)),
            "Tsit5 in 7 steps": Setting(_fixed_steps(diffrax.Tsit5(), 7)),
            "Dopri8 in 3 steps": Setting(_fixed_steps(diffrax.Dopri8(), 3)),
            "adaptive Tsit5 on the block": Setting(_adaptive, TOLERANCES),
            "adaptive Tsit5 under vmap": Setting(jax.vmap(_adaptive, (-1, None), -1), TOLERANCES),
        },
        _reference,
        checked=64,
    )


def _behind_shock(inputs: Any) -> tuple[Array, Array]:
    """The ray's angle with the radial speed, and the polar speed. Speeds are in units of √(2H)."""
    mach, angle = inputs
    speed = (1 + 2 / ((GAMMA - 1) * mach**2)) ** -0.5
    volume_ratio = (GAMMA - 1 + 2 / (mach * jnp.sin(angle)) ** 2) / (GAMMA + 1)
    return jnp.stack([angle, speed * jnp.cos(angle)]), -speed * jnp.sin(angle) * volume_ratio


def _slope(progress: Any, state: Any, first_polar: Any) -> Array:
    """The variable is the share of the polar speed that has been lost, which is 1 on the cone."""
    (ray, radial), polar = state, first_polar * (1 - progress)
    sound_squared = (GAMMA - 1) / 2 * (1 - radial**2 - polar**2)
    divergence = sound_squared * (2 * radial + polar / jnp.tan(ray)) - polar**2 * radial
    turning = first_polar * (sound_squared - polar**2) / divergence
    return jnp.stack([turning, polar * turning])


def _nodes(steps: int) -> np.ndarray:
    """Closest at the shock, as in `jaxheat.conical_shock`."""
    return np.linspace(0, 1, steps + 1) ** 2


def _ours(inputs: Inputs) -> Results:
    start, polar = _behind_shock(inputs)
    return integrate(lambda x, y: _slope(x, y, polar), start, _nodes(OUR_STEPS))


def _diffrax(inputs: Inputs, solver: Any, controller: Any, first: float | None, most: int) -> Array:
    """A whole block may be one system, though each cone then depends on its neighbours."""
    return diffrax.diffeqsolve(
        diffrax.ODETerm(_slope),
        solver,
        0.0,
        1.0,
        first,
        *_behind_shock(inputs),
        stepsize_controller=controller,
        adjoint=diffrax.RecursiveCheckpointAdjoint(checkpoints=most),
        max_steps=most,
        throw=False,
    ).ys[0]


class _Classical(diffrax.Ralston):
    """The classical fourth-order method, which diffrax lacks. Only this keeps our very results."""

    tableau: ClassVar = diffrax.ButcherTableau(
        a_lower=(np.array([0.5]), np.array([0.0, 0.5]), np.array([0.0, 0.0, 1.0])),
        b_sol=np.array([1, 2, 2, 1]) / 6,
        b_error=np.zeros(4),
        c=np.array([0.5, 0.5, 1.0]),
    )


def _fixed_steps(solver: Any, steps: int) -> Solver:
    controller = diffrax.StepTo(jnp.asarray(_nodes(steps)))
    return lambda inputs, _: _diffrax(inputs, solver, controller, None, steps)


def _adaptive(inputs: Inputs, tolerance: Array) -> Results:
    controller = diffrax.PIDController(rtol=tolerance, atol=tolerance)
    return _diffrax(inputs, diffrax.Tsit5(), controller, 0.02, 32)


_compiled_start, _compiled_slope = jax.jit(_behind_shock), jax.jit(_slope)


def _reference(inputs: np.ndarray) -> np.ndarray:
    start, polar = _compiled_start(inputs)
    tight = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12}
    return solve_ivp(_compiled_slope, (0.0, 1.0), start, args=(polar,), **tight).y[:, -1]
