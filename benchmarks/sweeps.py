"""A closed form beside an addition, a sweep beside its bare function, and 1e8 points' memory.

python -m benchmarks.sweeps FILE.svg draws throughput against batch size.
"""

import functools
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxheat as jh
from benchmarks.demo import python
from benchmarks.timing import Figure, measure

_AIR = jh.Gas("air")


def heat_flux(point: dict[str, Any], method: jh.StagnationMethod = jh.Zoby()) -> Array:
    conditions: dict[str, Any] = {
        "temperature": 230.0,
        "nose_radius": 0.5,
        "wall_temperature": 300.0,
    }
    return jh.stagnation_heating(_AIR, **point, **conditions, method=method).heat_flux


def reduced(speeds: int, densities: int) -> Any:
    axes = {
        "velocity": jh.Span(3e3, 13e3, speeds),
        "density": jh.Span(1e-5, 1e-2, densities, logarithmic=True),
    }
    summary = jh.Summary(quantiles=[0.05, 0.5, 0.95], relative_error=1e-3)
    return jh.sweep(heat_flux, axes, batched=True, reduce=summary, progress=False)


def _closed_form(pressure: Array, potential: Array) -> Array:
    return jh.correlations.zoby(pressure=pressure, nose_radius=0.5, enthalpy_potential=potential)


def run() -> Iterator[Figure]:
    pair = jnp.linspace(1e3, 1e5, 10**7), jnp.linspace(1e6, 1e8, 10**7)
    ours, adding = (
        measure(f, *pair, items=10**7, repeats=9).each for f in (_closed_form, jax.jit(jnp.add))
    )
    detail = f"{1e9 * ours:.2f} against {1e9 * adding:.2f} ns, for 1e7 points"
    yield Figure("Zoby's formula over adding two arrays", ours / adding, detail, at_most=1.5)

    speeds, densities = np.meshgrid(np.linspace(3e3, 13e3, 2000), np.geomspace(1e-5, 1e-2, 2000))
    grid = jax.device_put({"velocity": speeds.ravel(), "density": densities.ravel()})
    bare = measure(jax.jit(heat_flux), grid, items=speeds.size, repeats=3)
    swept = measure(reduced, 2000, 2000, items=speeds.size, repeats=3)
    detail = f"{swept} with quantiles, against {bare}; compiled in {swept.first_call:.1f} s"
    yield Figure(
        "sweep over the bare compiled function", swept.each / bare.each, detail, at_most=1.15
    )

    code = "import jax, benchmarks.sweeps as s; jax.config.update('jax_enable_x64', True); "
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory = python(Path(folder), "-c", f"{code}s.reduced(10**4, 10**4)")
    yield Figure(
        "1e8 heating points reduced: peak memory [GB]", memory, f"in {seconds:.0f} s", at_most=1
    )


def draw(target: Path) -> None:
    from jaxheat.reports.drawing import SERIES, as_svg, legend_above, panels, styled

    def nose(method: jh.StagnationMethod, x: Array) -> Array:
        return heat_flux({"velocity": 7e3 * x, "density": 3e-4}, method)

    jobs: dict[str, tuple[Callable[[Array], Any], int]] = {
        "Zoby's formula": (lambda x: _closed_form(1e4 * x, 1e7 * x), 7),
        "Zoby, with the shock": (functools.partial(nose, jh.Zoby()), 6),
        "Equilibrium air": (
            lambda x: jh.equilibrium(_AIR, pressure=1e4, temperature=6e3 * x).density,
            5,
        ),
        "BoundaryLayer": (functools.partial(nose, jh.BoundaryLayer()), 6),
    }
    with styled():
        figure, (axes,) = panels(1, 4.0)
        for (name, (function, decades)), color, marker in zip(
            jobs.items(), SERIES, "os^D", strict=False
        ):
            sizes = [10**power for power in range(decades + 1)]
            rates = [
                1 / measure(jax.jit(function), jnp.linspace(0.5, 1.5, n), items=n).each
                for n in sizes
            ]
            axes.loglog(sizes, rates, color=color, marker=marker, label=name)
        axes.set(xlabel="Points in one compiled call", ylabel="Points per second")
        legend_above(figure, axes)
        target.write_text(as_svg(figure), encoding="utf-8")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    draw(Path(sys.argv[1]))
