"""One job of `first_answers`, for this jaxheat or the released one: JOB [CACHE_FOLDER].

It prints what it computed, and the seconds of any part that is timed alone, as a line of JSON.
"""

import functools
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxheat as jh

_POINTS = 65_536


def _nose(velocity: Any, density: Any = 3e-4, nose_radius: Any = 0.5, **options: Any) -> Any:
    return jh.stagnation_heating(
        jh.Gas("air"),
        velocity=velocity,
        density=density,
        temperature=230.0,
        nose_radius=nose_radius,
        wall_temperature=300.0,
        **options,
    ).heat_flux


def _entry(mass: Any) -> Any:
    vehicle = jh.Vehicle(mass=mass, reference_area=0.52, drag_coefficient=1.47, nose_radius=0.23)
    entry = jh.Entry(altitude=125e3, velocity=12.6e3, flight_path_angle=-0.143, final_altitude=15e3)
    return jh.entry_heating(jh.Planet("earth"), vehicle, entry).heat_load


def _body() -> dict[str, Any]:
    cone = jh.SphereCone(nose_radius=0.1, half_angle=0.2, length=1.0)
    heating = jh.body_heating(
        jh.Gas("air"), cone, velocity=5e3, density=1e-2, temperature=230.0, wall_temperature=300.0
    )
    return {"values": np.asarray(heating.heat_flux).tolist()}


def _helium() -> dict[str, Any]:
    return {"values": [float(_nose(7e3, injection=jh.Injection(jh.Gas("He"), 0.01)))]}


def _seconds(function: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    jax.block_until_ready(function(*arguments))
    return time.perf_counter() - start


def _with_gradient(function: Callable[[Any], Any], argument: float) -> dict[str, Any]:
    value = float(function(argument))
    start = time.perf_counter()
    slope = float(jax.grad(function)(argument))
    return {"values": [value], "slope": slope, "seconds": time.perf_counter() - start}


def _repeated() -> dict[str, Any]:
    seconds = [_seconds(_nose, 7e3 + call) for call in range(500)]
    return {"values": [float(_nose(7e3))], "seconds": np.median(seconds)}


def _bulk() -> dict[str, Any]:
    random = np.random.default_rng(0)
    velocity, radius = random.uniform(3e3, 13e3, _POINTS), random.uniform(0.1, 2.0, _POINTS)
    inputs = jax.device_put((velocity, 10 ** random.uniform(-5, -2, _POINTS), radius))
    flux = jax.jit(_nose)
    values = np.asarray(flux(*inputs)).tolist()
    return {"values": values, "seconds": min(_seconds(flux, *inputs) for _ in range(7)) / _POINTS}


_JOBS: dict[str, Callable[[], dict[str, Any]]] = {
    "stagnation": functools.partial(_with_gradient, _nose, 7e3),
    "entry": functools.partial(_with_gradient, _entry, 45.8),
    "body": _body,
    "helium": _helium,
    "repeated": _repeated,
    "bulk": _bulk,
}

if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    if len(sys.argv) > 2:
        jh.enable_cache(sys.argv[2])
    print(json.dumps(_JOBS[sys.argv[1]]() | {"package": jh.__file__}))
