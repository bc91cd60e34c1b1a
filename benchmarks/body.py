"""A turbulent sphere-cone in equilibrium air against a plain NumPy and SciPy marcher."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import jaxheat as jh
from benchmarks import banded_marcher
from benchmarks.timing import Figure, Timing, measure, speedup

_BODIES, _PEER_BODIES = 1120, 3
_AIR, _WALL = jh.Gas("air"), 1000.0


def heating(cases: dict[str, Any], **options: Any) -> jh.BodyHeating:
    return jh.body_heating(
        _AIR,
        jh.SphereCone(nose_radius=cases["nose_radius"], half_angle=cases["half_angle"], length=1.0),
        velocity=cases["velocity"],
        density=cases["density"],
        temperature=220.0,
        wall_temperature=_WALL,
        transition=cases["transition"],
        **options,
    )


def run() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    limits = {
        "nose_radius": (0.02, 0.1),
        "half_angle": (0.15, 0.35),
        "velocity": (4e3, 7e3),
        "density": (0.02, 0.1),
        "transition": (0.1, 0.3),
    }
    cases = {name: random.uniform(*span, _BODIES) for name, span in limits.items()}
    properties = banded_marcher.property_table(_AIR)
    ours = measure(heating, cases, items=_BODIES, repeats=3)
    results = heating(cases)
    peer, note = _fastest_peer(cases, results, *properties)
    note += "; a plain call uses every core, and the peer one"
    yield speedup("100-station sphere-cone / banded marcher", ours, peer, 50, note)
    flux = jax.jit(lambda cases: heating(cases).heat_flux)
    compiled = measure(flux, jax.device_put(cases), items=_BODIES, repeats=2)
    yield speedup("the same as one program, under jit", compiled, peer, None, "the flux alone")
    failures = np.count_nonzero(np.isnan(results.heat_flux[:, -1]))
    yield Figure("milliseconds a body", ours.each * 1e3, f"{failures} failed", at_most=10)
    yield Figure("seconds to compile", ours.first_call, "with the gas's table", at_most=30)
    few = {name: values[:168] for name, values in cases.items()}
    many = measure(lambda: heating(few, stations=500), items=168, repeats=1)
    yield Figure("the same for 500 stations", many.first_call, f"{many} a body", at_most=30)

    local = jax.jit(lambda cases: heating(cases, method=jh.LocalSimilarity()).heat_flux)
    cheap = measure(local, jax.device_put(cases), items=_BODIES)
    apart = np.mean(np.abs(local(jax.device_put(cases)) / results.heat_flux - 1))
    yield speedup(
        "LocalSimilarity / MarchingLayer", cheap, compiled, None, f"{apart:.1%} apart on average"
    )


def _fastest_peer(
    cases: dict[str, Any], results: jh.BodyHeating, properties: Any, datum: float
) -> tuple[Timing, str]:
    """At its quickest settings that are as accurate as ours. It is given our edge for nothing."""
    problems = []
    for k in range(_PEER_BODIES):
        edge = jax.tree.map(lambda leaf, k=k: np.asarray(leaf[k]), results)
        ahead = jh.equilibrium(_AIR, density=cases["density"][k], temperature=220.0).enthalpy
        wall = jh.equilibrium(_AIR, pressure=edge.pressure, temperature=_WALL).enthalpy
        total = float(ahead) + cases["velocity"][k] ** 2 / 2
        problems.append((edge, total - datum, np.asarray(wall) - datum))

    def fluxes(nodes: int, tolerance: float) -> np.ndarray:
        return np.array([banded_marcher.march(properties, *p, nodes, tolerance) for p in problems])

    exact = fluxes(400, 1e-5)
    own = np.mean(np.abs(results.heat_flux[:_PEER_BODIES] / exact - 1))
    for settings in (
        (nodes, tolerance) for nodes in (48, 64, 96, 144) for tolerance in (1e-3, 1e-4)
    ):
        if (error := np.mean(np.abs(fluxes(*settings) / exact - 1))) <= own:
            break
    timing = measure(fluxes, *settings, items=_PEER_BODIES, repeats=2)
    return timing, f"mean errors {own:.2%} and {error:.2%}, on {settings[0]} nodes"
