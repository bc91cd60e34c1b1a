"""Boundary layers against SciPy's `solve_bvp`."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

import jaxheat as jh
from benchmarks.timing import Figure, Timing, best_speedup, gradient_cost, measure
from validation.checks import worst_relative
from validation.oracles import scipy_similarity

_LAYERS, _PEER_LAYERS, _ACCURACY = 16_384, 40, 1e-4
_FIXED: dict[str, Any] = {"prandtl": 0.7, "viscosity_exponent": 0.7}


def run() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    layers = {
        "beta": random.uniform(0.5, 1.0, _LAYERS),
        "wall_enthalpy_ratio": random.uniform(0.05, 0.9, _LAYERS),
        "wall_stream_function": random.uniform(-0.5, 0.0, _LAYERS),
    }
    exact = _by_scipy(layers, tolerance=1e-8, edge=10.0)
    peer, peer_error = _fastest_scipy(layers, exact)

    def wall_fluxes(layers: dict[str, Any]) -> Array:
        solution = jh.similarity(**layers, **_FIXED)
        return jax.numpy.stack([solution.wall_shear, solution.wall_heat_flux], axis=-1)

    compiled = jax.jit(wall_fluxes)
    ours = measure(compiled, jax.device_put(layers), items=_LAYERS)
    error = worst_relative(compiled(layers)[:_PEER_LAYERS], exact)
    note = f"errors {error:.0e} and {peer_error:.0e}"
    plain = measure(wall_fluxes, layers, items=_LAYERS)
    yield best_speedup("similarity / solve_bvp", plain, ours, peer, 300, note)
    yield gradient_cost("similarity", ours, _gradient(wall_fluxes, layers))

    air = jh.Gas("air")
    flights = {
        "velocity": random.uniform(3e3, 13e3, _LAYERS),
        "density": 10 ** random.uniform(-5, -2, _LAYERS),
        "nose_radius": random.uniform(0.1, 2.0, _LAYERS),
    }
    solved, radiating = jh.BoundaryLayer(tabulated=False), jh.RadiativeEquilibrium()
    cases: dict[str, tuple[dict[str, Any], float | None, float]] = {
        "BoundaryLayer with its shock": ({"wall_temperature": 300.0}, 300, 3),
        "the same on a radiating wall": ({"wall_temperature": radiating}, None, 3),
        "solved at every point": ({"wall_temperature": 300.0, "method": solved}, None, 4),
    }
    for name, (options, target, gradient_target) in cases.items():

        def flux(flights: dict[str, Any], options: Any = options) -> Array:
            return jh.stagnation_heating(air, **flights, temperature=230.0, **options).heat_flux

        ours = measure(jax.jit(flux), jax.device_put(flights), items=_LAYERS)
        plain = measure(flux, flights, items=_LAYERS)
        yield best_speedup(
            f"{name} / perfect-gas solve_bvp", plain, ours, peer, target, "equilibrium air"
        )
        yield gradient_cost(name, ours, _gradient(flux, flights), gradient_target)


def _gradient(function: Callable[[Any], Array], inputs: dict[str, np.ndarray]) -> Timing:
    compiled = jax.jit(jax.value_and_grad(lambda inputs: function(inputs).sum()))
    return measure(compiled, jax.device_put(inputs), items=_LAYERS)


def _by_scipy(layers: dict[str, np.ndarray], **options: Any) -> np.ndarray:
    cases = ({name: column[k] for name, column in layers.items()} for k in range(_PEER_LAYERS))
    return np.array([scipy_similarity(**case, **_FIXED, **options).y[[2, 4], 0] for case in cases])


def _fastest_scipy(layers: dict[str, np.ndarray], exact: np.ndarray) -> tuple[Timing, float]:
    """The peer at whichever of its settings is quickest while accurate enough."""
    found = []
    for tolerance in (1e-2, 1e-3, 1e-4):
        for nodes in (20, 40, 80):
            options = {"tolerance": tolerance, "nodes": nodes, "edge": 7.0}
            error = worst_relative(_by_scipy(layers, **options), exact)
            if error < _ACCURACY:
                timing = measure(
                    lambda o=options: _by_scipy(layers, **o), items=_PEER_LAYERS, repeats=2
                )
                found.append((timing, error))
    return min(found, key=lambda entry: entry[0].each)
