"""Chemical equilibrium of 11-species air, against Cantera and CEA."""

from collections.abc import Iterator

import cantera
import jax
import numpy as np
from jax import Array

import jaxheat as jh
from benchmarks.timing import Figure, best_speedup, gradient_cost, measure
from validation.oracles import cea_mole_fractions, cea_solver

_STATES, _PEER_STATES = 100_000, 1000


def run() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    pressure, temperature = 10 ** random.uniform(1, 7, _STATES), random.uniform(400, 15e3, _STATES)
    air = jh.Gas("N2:0.79, O2:0.21")

    def composition(pressure: Array, temperature: Array) -> tuple[Array, ...]:
        state = jh.equilibrium(air, pressure=pressure, temperature=temperature)
        return state.mole_fractions, state.density, state.enthalpy

    inputs = jax.device_put((pressure, temperature))
    plain, ours = (measure(f, *inputs, items=_STATES) for f in (composition, jax.jit(composition)))
    fractions = np.asarray(composition(*inputs)[0][:_PEER_STATES])
    few = list(zip(pressure[:_PEER_STATES], temperature[:_PEER_STATES], strict=True))

    mixture = cantera.Solution("airNASA9.yaml")
    order = [mixture.species_index(name) for name in air.species]

    def with_cantera() -> np.ndarray:
        rows = []
        for p, t in few:
            # Its file takes the standard state of these fits to be 1 atm, not 1 bar.
            mixture.TPX = t, p * 1.01325, "N2:0.79, O2:0.21"
            mixture.equilibrate("TP")
            rows.append(mixture.X)
        return np.array(rows)[:, order]

    solve = cea_solver(air)
    by_cea = np.array([cea_mole_fractions(air, solve(p, t)) for p, t in few])
    for name, peer, theirs in (
        ("Cantera", with_cantera, with_cantera()),
        ("CEA", lambda: [solve(p, t) for p, t in few], by_cea),
    ):
        note = f"mole fractions agree to {np.max(np.abs(fractions - theirs)):.0e}"
        timing = measure(peer, items=_PEER_STATES, repeats=3)
        yield best_speedup(
            f"air equilibrium / {name}", plain, ours, timing, 100 if name == "Cantera" else 50, note
        )

    def enthalpy(pressure: Array, temperature: Array) -> Array:
        return jh.equilibrium(air, pressure=pressure, temperature=temperature).enthalpy.sum()

    value = measure(jax.jit(enthalpy), *inputs, items=_STATES)
    gradient = measure(jax.jit(jax.value_and_grad(enthalpy, (0, 1))), *inputs, items=_STATES)
    yield gradient_cost("air equilibrium", value, gradient)
