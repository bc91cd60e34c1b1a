"""Each routine in float32 against itself in float64."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import jax
import numpy as np

from validation.checks import Check, worst_relative
from validation.routines import ROUTINES


def _values(double: bool) -> dict[str, np.ndarray]:
    jax.config.update("jax_enable_x64", double)
    factors = jax.numpy.linspace(0.7, 1.3, 16)
    return {name: np.asarray(routine(factors)) for name, routine in ROUTINES.items()}


def single_against_double() -> Iterator[Check]:
    # A process of its own never switches x64 on, as a user's in float32 would not.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pending = pool.submit(_values, False)
        double, single = _values(True), pending.result()
    for name, values in single.items():
        error = worst_relative(values, double[name]) if values.dtype == np.float32 else np.nan
        yield Check(f"float32: {name}", error, 5e-3)


CASES = (single_against_double,)
REFERENCE_CASES = ()
