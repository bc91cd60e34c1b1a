"""A bootstrap beside a loop over SciPy, and a Sobol study of an entry beside AMAT."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from jax import Array
from scipy.optimize import least_squares

import jaxheat as jh
from benchmarks import flight
from benchmarks.timing import Figure, Timing, measure, speedup

REFITS, SAMPLES = 1000, 1024


def run() -> Iterator[Figure]:
    yield _bootstrap()
    yield from _sobol()


def _nusselt(constants: Any, reynolds: Any) -> Any:
    return constants[0] + constants[1] * reynolds ** constants[2]


def _bootstrap() -> Figure:
    random, reynolds = np.random.default_rng(0), np.geomspace(2, 2000, 40)
    observed = _nusselt([2.0, 0.54, 0.5], reynolds) + 0.3 * random.normal(size=40)
    fit = jh.calibrate(_nusselt, np.ones(3), observed, inputs=reynolds)
    best, resamples = np.asarray(fit.parameters), random.integers(40, size=(REFITS, 40))

    def refit(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        def jacobian(c: np.ndarray) -> np.ndarray:
            return np.column_stack([np.ones_like(x), x ** c[2], c[1] * x ** c[2] * np.log(x)])

        return least_squares(lambda c: _nusselt(c, x) - y, best, jacobian, method="lm").x

    def loop() -> np.ndarray:
        return np.array([refit(reynolds[rows], observed[rows]) for rows in resamples])

    ours = measure(fit.bootstrap, REFITS, items=REFITS)
    peer = measure(loop, items=REFITS, repeats=2)
    gap = np.abs(fit.bootstrap(REFITS).standard_errors / loop().std(axis=0) - 1).max()
    note = (
        "3 constants, 40 rows; SciPy has MINPACK and the exact Jacobian, from the same start; "
        f"the errors agree to {100 * gap:.0f} %"
    )
    return speedup("1,000 bootstrap refits: times least_squares", ours, peer, 20, note)


def _sobol() -> Iterator[Figure]:
    earth = jh.Planet("earth")
    capsule = jh.Vehicle(
        mass=flight.MASS,
        reference_area=flight.AREA,
        drag_coefficient=flight.DRAG,
        nose_radius=flight.NOSE,
    )
    entry = jh.Entry(
        altitude=flight.ALTITUDE,
        velocity=flight.VELOCITY,
        flight_path_angle=np.radians(-8.5),
        final_altitude=flight.FINAL_ALTITUDE,
    )
    spread = {
        **dict.fromkeys(
            ("vehicle.mass", "vehicle.drag_coefficient", "vehicle.nose_radius"),
            jh.Normal(0.02, relative=True),
        ),
        "entry.velocity": jh.Normal(20.0),
        "entry.flight_path_angle": jh.Normal(np.radians(0.05)),
    }
    runs, peer = SAMPLES * (len(spread) + 2), Timing(flight.amat()[1]["seconds"], 0.0)
    for method, target in ((jh.SuttonGraves(), 100), (jh.BoundaryLayer(), None)):

        def heating(case: dict[str, Any], method: Any = method) -> tuple[Array, Array]:
            found = jh.entry_heating(earth, **case, method=method, wall_temperature=300.0)
            return found.peak_heat_flux, found.heat_load

        def study(function: Any = heating) -> jh.SobolIndices:
            inputs = {"vehicle": capsule, "entry": entry}
            return jh.sobol(function, inputs, spread, samples=SAMPLES, batched=True)

        name = f"Sobol study with {type(method).__name__}: times AMAT"
        timing = measure(study, items=runs, repeats=2)
        yield speedup(name, timing, peer, target, f"{runs:,} flights, the whole call")
