"""`numerics.roots` beside optimistix, on a wall, a temperature and a shock in equilibrium air."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import lineax  # type: ignore[import-untyped]
import numpy as np
import optimistix
from jax import Array
from scipy.optimize import brentq

import jaxheat as jh
from benchmarks.libraries.comparison import Inputs, Job, Results, Setting, Solver
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.roots import fixed_point, rising_root

Equation = Callable[[Array, Any], Array]

BLOCK, POINTS = 1000, 32_000
LOG_COLDEST, LOG_HOTTEST = 0.0, math.log(1e5)
TOLERANCES = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9, 1e-11, 1e-12]
EMISSIVITY, NOSE_RADIUS, AMBIENT_TEMPERATURE = 0.85, 0.5, 230.0


def jobs() -> Iterator[Job]:
    table, random = tabulate(jh.Gas("air")), np.random.default_rng(0)
    density, velocity = 10 ** random.uniform(-7, -1, POINTS), random.uniform(500, 13e3, POINTS)
    yield _wall(table, density, velocity)
    yield _temperature(table, density, velocity)
    yield _shock(table, density, velocity)


def _wall(table: GasTable, density: np.ndarray, velocity: np.ndarray) -> Job:
    """ε σ T⁴ = C (H − h(p, T)) in ln T, from the temperature that would radiate C H."""
    pressure = density * velocity**2
    conductance = 3.9e-4 * np.sqrt(pressure / NOSE_RADIUS)

    def loss(log_temperature: Array, inputs: Inputs) -> Array:
        (log_pressure, conductance, enthalpy), temperature = inputs, jnp.exp(log_temperature)
        received = conductance * (enthalpy - table.enthalpy(log_pressure, temperature))
        # optimistix holds the residual to a tolerance too, and so needs it to be of order one.
        emitted = EMISSIVITY * STEFAN_BOLTZMANN * temperature**4
        return (emitted - received) / (conductance * enthalpy)

    def guess(inputs: Inputs) -> Array:
        return jnp.log(inputs[1] * inputs[2] / (EMISSIVITY * STEFAN_BOLTZMANN)) / 4

    enthalpy = velocity**2 / 2 + 1e3 * AMBIENT_TEMPERATURE
    inputs = np.stack([np.log(pressure), conductance, enthalpy])
    return _rising("rising_root, a radiating wall", loss, guess, inputs)


def _temperature(table: GasTable, density: np.ndarray, velocity: np.ndarray) -> Job:
    """h(p, T) = H in ln T, from 4000 K as in `equilibrium`. Each reaction puts a step in h."""

    def excess(log_temperature: Array, inputs: Inputs) -> Array:
        return table.enthalpy(inputs[0], jnp.exp(log_temperature)) / inputs[1] - 1

    def guess(inputs: Inputs) -> Array:
        return jnp.full_like(inputs[0], math.log(4000.0))

    inputs = np.log(density * velocity**2), velocity**2 / 2 + 1e3 * AMBIENT_TEMPERATURE
    return _rising("rising_root, T from the enthalpy", excess, guess, np.stack(inputs))


def _rising(
    name: str, equation: Equation, guess: Callable[[Inputs], Array], inputs: np.ndarray
) -> Job:
    def ours(inputs: Inputs) -> Results:
        root = rising_root(equation, guess(inputs), inputs, low=LOG_COLDEST, high=LOG_HOTTEST)
        return root.unknowns[None]

    find = functools.partial(_root_find, equation, guess, LOG_COLDEST, LOG_HOTTEST)
    settings = {
        "Newton on the block": Setting(find(_newton), TOLERANCES),
        "Newton under vmap": Setting(_mapped(find(_newton)), TOLERANCES),
        "Bisection": Setting(_mapped(find(_bisection)), TOLERANCES),
    }
    reference = _by_brent(equation, LOG_COLDEST, LOG_HOTTEST)
    return Job(name, "optimistix", inputs, BLOCK, ours, settings, reference, checked=256)


def _shock(table: GasTable, density: np.ndarray, velocity: np.ndarray) -> Job:
    """ε = ρ₁/ρ₂ = (2 p₁/ρ₁u₁² + κ)/(2 − κ), with κ = Δ(p/ρ)/Δh, as in `flow.hugoniot`."""
    pv_ahead, enthalpy_ahead = 287.0 * AMBIENT_TEMPERATURE, 1004.0 * AMBIENT_TEMPERATURE

    def ratio_for(kappa: Any, inputs: Inputs) -> Array:
        return (2 * pv_ahead / inputs[1] ** 2 + kappa) / (2 - kappa)

    def improved(ratio: Array, inputs: Inputs) -> Array:
        (density, velocity), ratio = inputs, jnp.clip(ratio, 1e-3, 0.999)
        log_pressure = jnp.log(density * (pv_ahead + velocity**2 * (1 - ratio)))
        rise = velocity**2 * (1 - ratio**2) / 2
        pv_behind = table.flow_work(log_pressure, enthalpy_ahead + rise)
        return ratio_for((pv_behind - pv_ahead) / rise, inputs)

    def excess(ratio: Array, inputs: Inputs) -> Array:
        return ratio - improved(ratio, inputs)

    guess = functools.partial(ratio_for, 0.15)

    def ours(inputs: Inputs) -> Results:
        return fixed_point(improved, guess(inputs), inputs, tolerance=3e-6).unknowns[None]

    def iterated(inputs: Inputs, tolerance: Any) -> Results:
        solver: Any = optimistix.FixedPointIteration(rtol=tolerance, atol=tolerance)
        return optimistix.fixed_point(improved, solver, guess(inputs), inputs, **_OPTIONS).value[
            None
        ]

    find = functools.partial(_root_find, excess, guess, 1e-3, 0.999)
    return Job(
        "fixed_point, an equilibrium shock",
        "optimistix",
        np.stack([density, velocity]),
        BLOCK,
        ours,
        {
            "FixedPointIteration on the block": Setting(iterated, TOLERANCES),
            "Newton on the block": Setting(find(_newton), TOLERANCES),
            "Newton under vmap": Setting(_mapped(find(_newton)), TOLERANCES),
        },
        _by_brent(excess, 1e-3, 0.9),
        checked=64,
    )


# With these, a whole block is one system whose Jacobian costs one derivative. It is the fastest way
# to use optimistix, though every element then depends on its neighbours and fails with them.
_DIAGONAL = lineax.Diagonal(well_posed=True)
_OPTIONS: dict[str, Any] = {
    "tags": frozenset({lineax.diagonal_tag}),
    "adjoint": optimistix.ImplicitAdjoint(_DIAGONAL),
    "max_steps": 80,
    "throw": False,
}


def _newton(tolerance: Any) -> Any:
    return optimistix.Newton(rtol=tolerance, atol=tolerance, linear_solver=_DIAGONAL)


def _bisection(tolerance: Any) -> Any:
    return optimistix.Bisection(rtol=tolerance, atol=tolerance, flip=False)  # type: ignore[call-arg]


def _root_find(
    equation: Equation,
    guess: Callable[[Inputs], Array],
    low: float,
    high: float,
    solver: Callable[[Array], Any],
) -> Solver:
    def solve(inputs: Inputs, tolerance: Array) -> Results:
        bracket = {"lower": low, "upper": high}
        return optimistix.root_find(
            equation, solver(tolerance), guess(inputs), inputs, bracket, **_OPTIONS
        ).value[None]

    return solve


def _mapped(solve: Solver) -> Solver:
    return jax.vmap(solve, (-1, None), -1)


def _by_brent(equation: Equation, low: float, high: float) -> Callable[[np.ndarray], np.ndarray]:
    compiled = jax.jit(equation)
    return lambda inputs: np.array([brentq(compiled, low, high, args=(inputs,), xtol=1e-15)])
