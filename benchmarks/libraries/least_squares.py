"""`calibrate` and `Fit.bootstrap` beside optimistix, on Nu = a + b Re^c through 40 rows."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import lineax  # type: ignore[import-untyped]
import numpy as np
import optimistix
import scipy.optimize
from jax import Array

import jaxheat as jh
from benchmarks.libraries.comparison import Inputs, Job, Results, Setting

Residuals = Callable[[Any, Any], Any]

ROWS, FITS, BLOCK = 40, 1024, 64
REYNOLDS = np.geomspace(2, 2000, ROWS)
CONSTANTS = np.array([2.0, 0.54, 0.5])
TOLERANCES = np.logspace(-3, -9, 7).tolist()
ADEQUATE = 1e-7
"""A least sum of squares fixes the constants only to about the square root of rounding."""

_NORMAL_EQUATIONS = lineax.Normal(lineax.Cholesky())
_METHODS: dict[str, tuple[Any, Any]] = {
    "LevenbergMarquardt with QR": (optimistix.LevenbergMarquardt, lineax.QR()),
    "LevenbergMarquardt with Cholesky": (optimistix.LevenbergMarquardt, _NORMAL_EQUATIONS),
    "Dogleg with Cholesky": (optimistix.Dogleg, _NORMAL_EQUATIONS),
    "GaussNewton with Cholesky": (optimistix.GaussNewton, _NORMAL_EQUATIONS),
}


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    observed = _nusselt(CONSTANTS, REYNOLDS)[:, None] + 0.3 * random.normal(size=(ROWS, FITS))
    yield _calibrations(CONSTANTS[:, None] * 3 ** random.uniform(-1, 1, (3, FITS)), observed)
    yield _bootstrap(observed[:, 0])


def _nusselt(constants: Any, reynolds: Any) -> Any:
    return constants[0] + constants[1] * reynolds ** constants[2]


def _calibrations(guesses: np.ndarray, observed: np.ndarray) -> Job:
    """A fit to each of many sets of data, from a user's guess within a factor of three."""

    def ours(inputs: Array) -> Array:
        return jh.calibrate(_nusselt, inputs[:3], inputs[3:], inputs=REYNOLDS).parameters

    def residuals(constants: Any, inputs: Any) -> Any:
        return _nusselt(constants, REYNOLDS) - inputs[3:]

    return Job(
        "calibrate, from rough guesses",
        "optimistix",
        np.concatenate([guesses, observed]),
        BLOCK,
        jax.vmap(ours, -1, -1),
        _settings(residuals, lambda inputs: inputs[:3]),
        _reference(residuals),
        checked=64,
        adequate=ADEQUATE,
    )


def _bootstrap(observed: np.ndarray) -> Job:
    """The library is handed the same resamples ready drawn, as the count of each row."""
    fit = jh.calibrate(_nusselt, np.ones(3), observed, inputs=REYNOLDS)
    keys = jh.member_keys(0, FITS, name="bootstrap")
    drawn = jax.vmap(lambda key: jax.random.randint(key, (ROWS,), 0, ROWS, jnp.int32))(keys)
    counts = np.transpose([np.bincount(rows, minlength=ROWS) for rows in np.asarray(drawn)])

    def ours(weights: Inputs) -> Results:
        # A seed that the compiler cannot know keeps it from doing the work in advance.
        return fit.bootstrap(FITS, seed=(weights[0, 0] < 0).astype(np.int32)).samples.T

    def residuals(constants: Any, weights: Any) -> Any:
        return weights * (_nusselt(constants, REYNOLDS) - observed)

    return Job(
        "Fit.bootstrap, from the best fit",
        "optimistix",
        np.sqrt(counts),
        FITS,
        ours,
        _settings(residuals, lambda _: fit.parameters),
        _reference(residuals),
        checked=64,
        adequate=ADEQUATE,
        differentiable=False,
    )


def _settings(residuals: Residuals, start: Callable[[Array], Array]) -> dict[str, Setting]:
    def setting(method: Any, linear_solver: Any) -> Setting:
        def solve(inputs: Array, tolerance: Array) -> Array:
            solver = method(rtol=tolerance, atol=tolerance, linear_solver=linear_solver)
            return optimistix.least_squares(
                residuals, solver, start(inputs), inputs, max_steps=300, throw=False
            ).value

        return Setting(jax.vmap(solve, (-1, None), -1), TOLERANCES, BLOCK)

    return {label: setting(*pair) for label, pair in _METHODS.items()}


def _reference(residuals: Residuals) -> Callable[[np.ndarray], np.ndarray]:
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    return lambda inputs: (
        scipy.optimize.least_squares(residuals, CONSTANTS, "cs", args=(inputs,), **tight).x
    )
