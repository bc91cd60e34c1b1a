"""The binary layer beside `solve_bvp`, and the cost of injection and catalysis in a real gas."""

import itertools
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxheat as jh
from benchmarks.timing import Figure, best_speedup, gradient_cost, measure
from validation import binary_peer

LAYERS, COMPARED, ACCURACY = 3000, 8, 1e-3


def run() -> Iterator[Figure]:
    random, air = np.random.default_rng(0), jh.RigidSphereGas.of("air")
    names = np.resize(["H2", "He", "CH4", "H2O", "air", "Ar", "CO2", "Xe"], LAYERS)
    gases = jh.RigidSphereGas.of(names)
    cases: dict[str, Any] = {
        "beta": random.uniform(0.25, 1.0, LAYERS),
        "wall_to_total_temperature": random.uniform(0.1, 0.7, LAYERS),
        "wall_stream_function": -random.uniform(0.05, 0.8, LAYERS)
        * (gases.molar_mass / 0.029) ** 0.25,
    }

    def scipy(**options: Any) -> np.ndarray:
        rows = ({name: column[i] for name, column in cases.items()} for i in range(COMPARED))
        return np.array(
            [
                binary_peer.solve(air, g, **row, **options)
                for g, row in zip(compared, rows, strict=True)
            ]
        )

    def walls(cases: dict[str, Any], intervals: int) -> Array:
        layer = jh.binary_layer(air, gases, **cases, intervals=intervals)
        return jnp.stack(
            [layer.wall_shear, layer.wall_heat_flux, layer.wall_mass_fraction], axis=-1
        )

    compared = [jh.RigidSphereGas.of(name) for name in names[:COMPARED]]
    exact = scipy()

    def error(values: Any) -> float:
        return float(np.abs(np.asarray(values)[:COMPARED] / exact - 1).max())

    settings = (
        {"tolerance": tolerance, "nodes": nodes, "edge": edge}
        for tolerance, nodes, edge in itertools.product(
            (0.1, 0.03, 0.01, 1e-3), (15, 30), (9.0, 12.0)
        )
    )
    accurate = [options for options in settings if error(scipy(**options)) < ACCURACY]
    timings = [
        measure(lambda o=options: scipy(**o), items=COMPARED, repeats=2) for options in accurate
    ]
    peer, options = min(zip(timings, accurate, strict=True), key=lambda pair: pair[0].each)
    for intervals, target in ((16, 200), (24, None)):
        function = jax.jit(lambda cases, n=intervals: walls(cases, n))
        ours = measure(function, cases, items=LAYERS)
        note = f"errors {error(function(cases)):.0e} and {error(scipy(**options)):.0e}"
        plain = measure(walls, cases, intervals, items=LAYERS)
        yield best_speedup(
            f"binary_layer, {intervals} intervals: times solve_bvp", plain, ours, peer, target, note
        )
    gradient = jax.jit(jax.value_and_grad(lambda cases: walls(cases, 24).sum()))
    yield gradient_cost("binary_layer", ours, measure(gradient, cases, items=LAYERS))

    stream: dict[str, Any] = {
        "velocity": random.uniform(3e3, 9e3, LAYERS),
        "density": 3e-4,
        "temperature": 230.0,
    }
    options_by_name: dict[str, Any] = {
        "BoundaryLayer with helium": {"injection": jh.Injection(jh.Gas("He"), 0.02)},
        "FrozenBoundaryLayer": {"method": jh.FrozenBoundaryLayer(recombination=0.01)},
    }
    for name, extra in options_by_name.items():
        timing = measure(
            lambda extra=extra: jh.stagnation_heating(
                jh.Gas("air"), **stream, nose_radius=0.5, wall_temperature=800.0, **extra
            ),
            items=LAYERS,
            repeats=2,
        )
        yield Figure(f"{name} [µs]", 1e6 * timing.each, f"compiled in {timing.first_call:.1f} s")
