import contextlib

import jax.numpy as jnp
import numpy as np
import pytest

from jaxheat.numerics.relaxation import relax
from jaxheat.numerics.runge_kutta import integrate
from tests.assertions import assert_allclose
from tests.gpu import as_on_a_gpu


@pytest.mark.parametrize("device", [contextlib.nullcontext, as_on_a_gpu])
def test_runge_kutta_is_of_fourth_order_on_uneven_steps(device):
    def error(steps):
        nodes = np.linspace(0, 1, steps + 1) ** 2
        return integrate(lambda x, y: 2 * x * y, jnp.ones(1), nodes)[0] - np.e

    with device():
        assert_allclose(error(32) / error(64), 16, rtol=0.05)


def test_relaxation_after_a_ramp_is_exact_however_stiff():
    time, rate = np.array([[0.0], [0.3], [2.0]]), jnp.array([0.1, 3.0, 1e4])
    y = relax(lambda y, t: (rate, 1 + t), jnp.zeros(3), np.diff(time, axis=0), time, substeps=3)
    assert_allclose(y, time - (1 - 1 / rate) * np.expm1(-rate * time), rtol=1e-10)
