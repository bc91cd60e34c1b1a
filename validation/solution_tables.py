"""`BoundaryLayer`'s tables against its solver, at random points."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

import jaxheat as jh
from jaxheat.gas.composition import PRESETS
from validation.checks import Check, worst_relative

_SOLVED = jh.BoundaryLayer(tabulated=False)
_FASTEST = {"air": 13e3, "mars": 9e3, "venus": 12e3, "titan": 8e3, "jupiter": 48e3}
_OTHER_GASES = ("N2:0.5, O2:0.3, Ar:0.2", "Ar", "H2O")


def entry_points(gas: str, count: int) -> dict[str, Any]:
    """Supersonic flight up to the fastest entry into that gas, on walls of 200 to 3,500 K."""
    random = np.random.default_rng(1)
    fastest = _FASTEST.get(gas, 30e3 if gas in PRESETS else 10e3)
    return {
        "velocity": random.uniform(0.15, 1, count) * fastest,
        "density": 10 ** random.uniform(-5, -2, count),
        "temperature": random.uniform(120, 300, count),
        "nose_radius": random.uniform(0.1, 2, count),
        "wall_temperature": random.uniform(200, 3500, count),
    }


def extreme_points(gas: str, count: int) -> dict[str, Any]:
    """From near rest to twice the fastest entry, in streams and on walls of 30 to 25,000 K."""
    random = np.random.default_rng(2)
    spans = {
        "velocity": (10.0, 2 * _FASTEST.get(gas, 30e3)),
        "density": (1e-9, 30.0),
        "temperature": (30.0, 25e3),
        "nose_radius": (1e-2, 100.0),
        "wall_temperature": (30.0, 25e3),
    }
    return {
        name: np.exp(random.uniform(np.log(low), np.log(high), count))
        for name, (low, high) in spans.items()
    }


def read_and_solved(gas: jh.Gas, **arguments: Any) -> list[jh.StagnationHeating]:
    return [
        jh.stagnation_heating(gas, **arguments, method=m) for m in (jh.BoundaryLayer(), _SOLVED)
    ]


def flux_error(
    read: jh.StagnationHeating, solved: jh.StagnationHeating, where: Any = True
) -> float:
    """Within 0.1 % of the edge's temperature a wall gets next to no heat, and is left out."""
    where &= ~(np.abs(solved.wall_temperature / solved.edge_temperature - 1) < 1e-3)
    return worst_relative(read.heat_flux[where], solved.heat_flux[where])


def tabulated_flux() -> Iterator[Check]:
    for name in (*PRESETS, *_OTHER_GASES):
        points, gas = entry_points(name, 3000), jh.Gas(name)
        radiating = points | {"wall_temperature": jh.RadiativeEquilibrium()}
        shapes = ("sphere", "cylinder") if name in PRESETS else ("sphere",)
        cases = [radiating, *(points | {"geometry": shape} for shape in shapes)]
        error = max(flux_error(*read_and_solved(gas, **case)) for case in cases)
        yield Check(f"{name}: tabulated flux, on held and radiating walls", error, 2e-3)


def tabulated_extremes() -> Iterator[Check]:
    errors, lost = [], 0
    for name in PRESETS:
        read, solved = read_and_solved(jh.Gas(name), **extreme_points(name, 6000))
        found = np.isfinite(solved.heat_flux)
        errors.append(flux_error(read, solved, found & (read.status == 0)))
        lost += int(np.sum(found & np.isnan(read.heat_flux)))
    yield Check("Tabulated flux at extreme points that are not flagged", max(errors), 2e-3)
    yield Check("Extreme points that the solver finds and the tables do not", lost, 0.5)


def tabulated_gradients() -> Iterator[Check]:
    for name in _FASTEST:
        points, gas = entry_points(name, 3000), jh.Gas(name)
        slopes = jax.grad(lambda points, gas=gas: _flux(gas, points).sum())(points)
        errors = []
        for key, values in points.items():
            up, down = (
                _flux(gas, points | {key: values * (1 + h)}, _SOLVED) for h in (1e-6, -1e-6)
            )
            errors.append(np.quantile(np.abs(slopes[key] * values * 2e-6 / (up - down) - 1), 0.99))
        label = f"{name}: tabulated gradients, 99th percentile for the worst input"
        yield Check(label, float(np.max(errors)), 0.01)


def _flux(gas: jh.Gas, arguments: dict[str, Any], method: Any = jh.BoundaryLayer()) -> Array:
    return jh.stagnation_heating(gas, **arguments, method=method).heat_flux
