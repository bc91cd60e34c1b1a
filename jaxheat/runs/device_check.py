"""The main routines on the default device, timed and compared with a CPU's float64 results.

JAX's backend is fixed for a process, and it decides the shape of jaxheat's programs. So the CPU's
results come from a second process, which runs this module as a script.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxheat.flight import Entry, Planet, Vehicle
from jaxheat.flow import SphereCone
from jaxheat.gas import Gas, GasState, equilibrium, transport
from jaxheat.heating import RadiativeEquilibrium, body_heating, entry_heating, stagnation_heating
from jaxheat.runtime.precision import by_precision, float_type

# Prime, so that when the cases repeat through a batch, each meets every lane of the device.
_CASES = np.linspace(0.0, 1.0, 31)
_TIMED_CALLS = 3


class CheckedRoutine(NamedTuple):
    """`result` maps numbers from 0 to 1 to ordinary conditions, and those to a positive result."""

    result: Callable[[Any], Array]
    cpu_batch: int
    gpu_batch: int


class DeviceResult(NamedTuple):
    """`difference` is the greatest relative one from the CPU, and NaN if any element failed."""

    batch: int
    first_seconds: float
    seconds: float
    difference: float

    @property
    def agrees(self) -> bool:
        return self.difference <= allowed_difference()


def _hot_air(x: Any) -> GasState:
    return equilibrium(Gas("air"), pressure=1e6 * 1e-4**x, temperature=500.0 + 14e3 * x)


def _nose_flux(x: Any) -> Array:
    return stagnation_heating(
        Gas("air"),
        velocity=4e3 + 8e3 * x,
        density=1e-3 * 0.2**x,
        temperature=230.0,
        nose_radius=0.5,
        wall_temperature=RadiativeEquilibrium(),
    ).heat_flux


def _heat_load(x: Any) -> Array:
    vehicle = Vehicle(
        mass=40 + 20 * x, reference_area=0.52, drag_coefficient=1.47, nose_radius=0.23
    )
    entry = Entry(
        altitude=125e3, velocity=12e3, flight_path_angle=-0.14 - 0.1 * x, final_altitude=15e3
    )
    return entry_heating(Planet("earth"), vehicle, entry).heat_load


def _cone_flux(x: Any) -> Array:
    return body_heating(
        Gas("air"),
        SphereCone(nose_radius=0.05, half_angle=0.2, length=1.0),
        velocity=3e3 + 3e3 * x,
        density=0.05,
        temperature=220.0,
        wall_temperature=900.0,
        transition=0.2,
    ).heat_flux


CHECKED_ROUTINES = {
    "equilibrium": CheckedRoutine(lambda x: _hot_air(x).density, 8192, 65_536),
    "transport": CheckedRoutine(lambda x: transport(_hot_air(x)).conductivity, 2048, 65_536),
    "stagnation": CheckedRoutine(_nose_flux, 8192, 65_536),
    "gradient": CheckedRoutine(jax.grad(lambda x: _nose_flux(x).sum()), 8192, 65_536),
    "entry": CheckedRoutine(_heat_load, 512, 16_384),
    "body": CheckedRoutine(_cone_flux, 56, 1024),
}


def allowed_difference() -> float:
    """What solvers' tolerances and rounding can leave between two devices."""
    return by_precision(double=1e-5, single=5e-3)


def results_on_cpu(names: Sequence[str]) -> dict[str, np.ndarray]:
    """The results of plain calls in float64. Raises `CalledProcessError` if there are none."""
    settings = {
        "JAX_PLATFORMS": "cpu",
        "JAX_ENABLE_X64": "true",
        "JAX_ENABLE_COMPILATION_CACHE": "false",
        "PYTHONPATH": os.pathsep.join(sys.path),  # with -P, it finds this very jaxheat
    }
    command = [sys.executable, "-P", "-m", __name__, *names]
    done = subprocess.run(command, env=os.environ | settings, check=True, stdout=subprocess.PIPE)
    found = json.loads(done.stdout.splitlines()[-1])
    return {name: np.array(found[name]) for name in names}


def run_on_device(routine: CheckedRoutine, expected: np.ndarray) -> DeviceResult:
    """One program under `jit`, checked at every element and timed on inputs that all differ."""
    batch = routine.cpu_batch if jax.default_backend() == "cpu" else routine.gpu_batch
    compiled = jax.jit(lambda x: routine.result(x))

    def timed(inputs: np.ndarray) -> tuple[np.ndarray, float]:
        placed = jax.block_until_ready(jax.device_put(inputs.astype(float_type())))
        start = time.perf_counter()
        result = jax.block_until_ready(compiled(placed))
        seconds = time.perf_counter() - start
        return np.asarray(result, dtype=np.float64), seconds

    case = np.arange(batch) % len(_CASES)
    result, first_seconds = timed(_CASES[case])
    difference = float(np.max(np.abs(result / expected[case] - 1)))
    scattered = np.random.default_rng(0).uniform(size=batch)
    others, seconds = zip(*(timed(scattered) for _ in range(_TIMED_CALLS)), strict=True)
    solved = np.isfinite(others).all()
    return DeviceResult(batch, first_seconds, min(seconds), difference if solved else np.nan)


if __name__ == "__main__":
    results = {name: CHECKED_ROUTINES[name].result(_CASES) for name in sys.argv[1:]}
    print(json.dumps({name: np.asarray(result).tolist() for name, result in results.items()}))
