"""`numerics.splines` and `numerics.hermite` beside interpax, on tables of jaxheat's own sizes.

Both sides are given their coefficients ready made, and draw the same curves as SciPy.
"""

from collections.abc import Callable, Iterator

import interpax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline, RectBivariateSpline

import jaxheat as jh
from benchmarks.libraries.comparison import Inputs, Job, Results, Setting
from jaxheat.numerics.hermite import interpolant, monotone_slopes
from jaxheat.numerics.splines import curve, fit_surface, interpolation_matrix, surface

POINTS = 64_000


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    yield _gas_table(random)
    yield _cross_sections(random)
    yield _atmosphere(random)


def _setting(look_up: Callable[[Inputs], Results]) -> Setting:
    return Setting(lambda inputs, _: look_up(inputs))


def _gas_table(random: np.random.Generator) -> Job:
    """One property over 24 pressures and 256 enthalpies."""
    rows, nodes = np.arange(24.0), np.arange(256.0)
    values = 2 + np.tanh((nodes - 100 - 3 * rows[:, None]) / 20)
    coefficients = fit_surface(jnp.asarray(values[None]))[0]
    theirs = interpax.Interpolator2D(rows, nodes, values, "cubic2", extrap=True, even_spacing=True)
    exact = RectBivariateSpline(rows, nodes, values)
    return Job(
        "splines.surface, a gas table",
        "interpax",
        random.uniform(0, [[rows[-1]], [nodes[-1]]], (2, POINTS)),
        1000,
        lambda inputs: surface(coefficients, *inputs)[None],
        {"Interpolator2D": _setting(lambda inputs: theirs(inputs[0], inputs[1])[None])},
        lambda inputs: exact(*inputs)[0],
    )


def _cross_sections(random: np.random.Generator) -> Job:
    """A collision integral for each pair of five species, over 65 temperatures."""
    nodes = np.arange(65.0)
    values = 3 + np.cos(nodes / random.uniform(10, 40, (25, 1)))
    coefficients = values @ interpolation_matrix(len(nodes)).T
    even = interpax.Interpolator1D(nodes, values.T, "cubic2", extrap=True, even_spacing=True)
    pieces = interpax.CubicSpline(nodes, values, axis=1)
    exact = CubicSpline(nodes, values, axis=1)
    return Job(
        "splines.curve, 25 collision integrals",
        "interpax",
        random.uniform(0, nodes[-1], (1, POINTS)),
        500,
        lambda inputs: curve(coefficients, inputs[0]),
        {
            "Interpolator1D": _setting(lambda inputs: even(inputs[0]).T),
            "CubicSpline": _setting(lambda inputs: pieces(inputs[0])),
        },
        lambda inputs: exact(inputs[0]),
    )


def _atmosphere(random: np.random.Generator) -> Job:
    """ln ρ, T and p/(ρT) on the uneven rows of the 1976 standard."""
    air = jh.us1976()
    assert air.pressure is not None
    rows, gas_constant = air.altitude, air.pressure / (air.density * air.temperature)
    values = jnp.stack([jnp.log(air.density), air.temperature, gas_constant])
    slopes = monotone_slopes(rows, values)
    ours = interpolant(rows, list(values), list(slopes))
    searched = interpax.Interpolator1D(rows, values.T, "cubic", extrap=True, fx=slopes.T)
    pieces = interpax.CubicHermiteSpline(rows, values, slopes, axis=1)
    exact = CubicHermiteSpline(rows, values, slopes, axis=1)
    return Job(
        "hermite, the standard atmosphere",
        "interpax",
        random.uniform(10e3, 125e3, (1, POINTS)),
        256,
        lambda inputs: jnp.stack(ours(inputs[0])),
        {
            "Interpolator1D": _setting(lambda inputs: searched(inputs[0]).T),
            "CubicHermiteSpline": _setting(lambda inputs: pieces(inputs[0])),
        },
        lambda inputs: exact(inputs[0]),
    )
