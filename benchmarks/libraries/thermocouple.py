"""`numerics.relaxation` beside diffrax, on a bare wire in a stream whose temperature is tabulated.

Our side is `thermocouple_response`. diffrax and SciPy integrate the same balance of heat, with the
flux of `convection`.
"""

from collections.abc import Iterator
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import optimistix
from jax import Array
from scipy.integrate import solve_ivp

import jaxheat as jh
from benchmarks.libraries.comparison import Inputs, Job, Results, Setting, Solver
from jaxheat.numerics.constants import STEFAN_BOLTZMANN

PROBES, BLOCK = 128, 128
TIME = np.linspace(0.0, 10.0, 21)
HISTORY = 1 + 0.4 * np.sin(TIME) * np.cos(0.3 * TIME**2)
"""The stream's temperature over its mean."""

VELOCITY, PRESSURE, SINK_TEMPERATURE, INITIAL_TEMPERATURE = 100.0, 1e5, 500.0, 600.0
DENSITY, SPECIFIC_HEAT, EMISSIVITY = 2e4, 180.0, 0.2
TOLERANCES = np.logspace(-2, -7, 11).tolist()

_AIR = jh.Gas("air")


def jobs() -> Iterator[Job]:
    """A thick wire lags by several rows. A fine one settles many times over between two."""
    mean_temperature = np.random.default_rng(0).uniform(900, 1600, PROBES)
    for name, diameter, settings in (
        ("thick", 1e-3, {"Tsit5": diffrax.Tsit5(), "Bosh3": diffrax.Bosh3()}),
        ("fine", 5e-5, {"Bosh3": diffrax.Bosh3(), "Kvaerno3": diffrax.Kvaerno3()}),
    ):
        yield Job(
            f"relaxation, a {name} thermocouple",
            "diffrax",
            np.stack([diameter * np.geomspace(0.7, 1.4, PROBES), mean_temperature]),
            BLOCK,
            _ours,
            {label: Setting(_diffrax(solver), TOLERANCES) for label, solver in settings.items()},
            _reference,
            checked=2,
            differentiable=name == "thick",  # a gradient takes half a minute to compile
        )


def _ours(inputs: Inputs) -> Results:
    diameter, mean_temperature = inputs[..., None]
    probe = jh.Thermocouple(
        wire=jh.Wire(diameter=diameter),
        density=DENSITY,
        specific_heat=SPECIFIC_HEAT,
        emissivity=EMISSIVITY,
    )
    return jh.thermocouple_response(
        _AIR,
        probe,
        time=TIME,
        velocity=VELOCITY,
        pressure=PRESSURE,
        temperature=mean_temperature * HISTORY,
        sink_temperature=SINK_TEMPERATURE,
        initial_temperature=INITIAL_TEMPERATURE,
    ).reading.T


def _heating_rate(time: Any, reading: Array, inputs: Inputs) -> Array:
    """ρ c (D/4) dT/dt = q − ε σ (T⁴ − T_sink⁴)."""
    diameter, mean_temperature = inputs
    convected = jh.convection(
        _AIR,
        jh.Wire(diameter=diameter),
        velocity=VELOCITY,
        pressure=PRESSURE,
        temperature=mean_temperature * jnp.interp(time, TIME, HISTORY),
        wall_temperature=jnp.clip(reading, 100.0, 5000.0),  # a trial step may leave that range
    ).heat_flux
    radiated = EMISSIVITY * STEFAN_BOLTZMANN * (reading**4 - SINK_TEMPERATURE**4)
    return (convected - radiated) / (DENSITY * SPECIFIC_HEAT * diameter / 4)


def _diffrax(solver: Any) -> Solver:
    def solve(inputs: Inputs, tolerance: Array) -> Results:
        controller = diffrax.PIDController(rtol=tolerance, atol=0.0, norm=optimistix.max_norm)
        return diffrax.diffeqsolve(
            diffrax.ODETerm(_heating_rate),
            solver,
            TIME[0],
            TIME[-1],
            1e-2,
            jnp.full_like(inputs[0], INITIAL_TEMPERATURE),
            inputs,
            saveat=diffrax.SaveAt(ts=jnp.asarray(TIME)),
            stepsize_controller=diffrax.ClipStepSizeController(controller, step_ts=TIME),
            adjoint=diffrax.RecursiveCheckpointAdjoint(checkpoints=512),
            throw=False,
        ).ys

    # An explicit method is fastest with the block as one system. An implicit one would then factor
    # a dense Jacobian of the whole block.
    implicit = isinstance(solver, diffrax.AbstractImplicitSolver)
    return jax.vmap(solve, (-1, None), -1) if implicit else solve


_compiled_rate = jax.jit(_heating_rate)


def _reference(inputs: np.ndarray) -> np.ndarray:
    options = {"method": "LSODA", "t_eval": TIME, "rtol": 1e-9, "atol": 1e-9, "args": (inputs,)}
    return solve_ivp(_compiled_rate, TIME[[0, -1]], [INITIAL_TEMPERATURE], **options).y[0]
