"""A trajectory with its heating beside AMAT, and the cost of its gradient.

AMAT gets an environment of its own, `.venv-amat`, which is made on first use. To use another,
set JAXHEAT_AMAT_PYTHON to its interpreter.
"""

import functools
import itertools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

import jaxheat as jh
from benchmarks.timing import Figure, Timing, best_speedup, gradient_cost, measure

MEMBERS = 4096
MASS, AREA, DRAG, NOSE = 45.8, 0.52, 1.47, 0.23
ALTITUDE, VELOCITY, FINAL_ALTITUDE = 120e3, 12.6e3, 15e3
ANGLES = np.radians(np.linspace(-8.0, -9.0, MEMBERS))
SAMPLE = slice(None, None, MEMBERS // 4)
ACCURACY = 1e-3

# AMAT's tolerance and output interval in seconds. The first pair is its converged answer.
SETTINGS = [(1e-11, 0.05), *itertools.product((1e-5, 1e-6, 1e-7, 1e-8), (0.5, 1.0, 2.0))]


def run() -> Iterator[Figure]:
    answer, peer = amat()
    planet = jh.Planet("earth", **answer["planet"])
    masses = np.full(MEMBERS, MASS)

    def heated(planet: jh.Planet, mass: Array, angle: Array, **options: Any) -> Array:
        result = jh.entry_heating(planet, *_capsule(mass, angle), **options)
        return jnp.stack([result.peak_heat_flux, result.heat_load, result.peak_deceleration])

    def flown(planet: jh.Planet, mass: Array, angle: Array) -> Array:
        """AMAT's own formula for the flux, in W/cm², which leaves only the trajectory to differ."""
        flight = jh.fly(planet, *_capsule(mass, angle))
        flux = 1.7623e-8 * jnp.sqrt(flight.density / NOSE) * flight.velocity**3
        return jnp.stack([flight.peak(flux), flight.integral(flux), flight.peak_deceleration])

    cold = functools.partial(heated, wall_temperature=300.0)
    jobs: dict[str, Callable[..., Array]] = {
        "Trajectory with BoundaryLayer": heated,
        "Trajectory with BoundaryLayer, cold wall": cold,
        "Trajectory with Sutton-Graves": functools.partial(cold, method=jh.SuttonGraves()),
        "Trajectory alone": flown,
    }
    compiled = {name: jax.jit(job) for name, job in jobs.items()}
    values = {
        name: measure(function, planet, masses, ANGLES, items=MEMBERS)
        for name, function in compiled.items()
    }
    ours = compiled["Trajectory alone"](planet, masses, ANGLES)[:, SAMPLE].T
    note = (
        f"AMAT {answer['version']} at its fastest setting within {ACCURACY:g}; "
        "from its converged answer, "
        f"it is {_error(answer, peer['figures']):.0e} and we are {_error(answer, ours):.0e}"
    )
    theirs = Timing(peer["seconds"], 0.0)
    for name, job in jobs.items():
        plain = measure(job, planet, masses, ANGLES, items=MEMBERS)
        target = None if job is flown else 500
        yield best_speedup(f"{name}: times AMAT", plain, values[name], theirs, target, note)
    for name, function in compiled.items():
        gradient = jax.value_and_grad(lambda *x, f=function: jnp.log(f(*x)).sum(), argnums=(1, 2))
        timing = measure(jax.jit(gradient), planet, masses, ANGLES, items=MEMBERS, repeats=3)
        yield gradient_cost(name, values[name], timing)


@functools.cache
def amat() -> tuple[dict[str, Any], dict[str, Any]]:
    """All that AMAT answered, and its fastest run within `ACCURACY` of its converged one."""
    # AMAT is given the true length of the longest flight, so that it integrates no further.
    shallowest = jh.fly(jh.Planet("earth"), *_capsule(MASS, ANGLES[0]))
    answer = _run_amat(ANGLES[SAMPLE], float(shallowest.flight_time) + 5)
    accurate = (run for run in answer["runs"][1:] if _error(answer, run["figures"]) < ACCURACY)
    return answer, min(accurate, key=lambda run: run["seconds"])


def _error(answer: dict[str, Any], figures: ArrayLike) -> float:
    return float(np.abs(np.asarray(figures) / answer["runs"][0]["figures"] - 1).max())


def _capsule(mass: ArrayLike, angle: ArrayLike) -> tuple[jh.Vehicle, jh.Entry]:
    vehicle = jh.Vehicle(mass=mass, reference_area=AREA, drag_coefficient=DRAG, nose_radius=NOSE)
    return vehicle, jh.Entry(
        altitude=ALTITUDE, velocity=VELOCITY, flight_path_angle=angle, final_altitude=FINAL_ALTITUDE
    )


def _run_amat(angles: np.ndarray, duration: float) -> dict[str, Any]:
    altitude = np.arange(0.0, ALTITUDE + 5e3, 1e3)
    air = jh.us1976()(altitude)
    with tempfile.TemporaryDirectory() as folder:
        table, request = Path(folder, "atmosphere.dat"), Path(folder, "request.json")
        np.savetxt(table, np.transpose([altitude, air.temperature, air.pressure, air.density]))
        content = {
            "atmosphere": str(table),
            "vehicle": [MASS, AREA, DRAG, NOSE],
            "altitude": ALTITUDE,
            "velocity": VELOCITY,
            "final_altitude": FINAL_ALTITUDE,
            "angles": np.degrees(angles).tolist(),
            "duration": duration,
            "settings": SETTINGS,
        }
        request.write_text(json.dumps(content), encoding="utf-8")
        # Isolated, so that the files beside the driver cannot shadow AMAT's imports.
        command: list[str | Path] = [
            _amat_python(),
            "-I",
            Path(__file__).with_name("amat_driver.py"),
            request,
        ]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def _amat_python() -> Path:
    if given := os.environ.get("JAXHEAT_AMAT_PYTHON"):
        return Path(given)
    folder = Path(__file__).parents[1] / ".venv-amat"
    python, stamp = folder / "bin" / "python", folder / "installed"
    if not stamp.exists():
        print(f"  installing AMAT into {folder.name}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "AMAT>=2.3"], check=True)
        stamp.touch()
    return python
