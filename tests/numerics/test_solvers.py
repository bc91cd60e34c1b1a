import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxheat.numerics.linear import max_norm, solve_definite, solve_unrolled
from jaxheat.numerics.smooth import power, reciprocal, safe_power, safe_sqrt
from tests.assertions import assert_allclose


@pytest.mark.parametrize("size", [1, 2, 5])
def test_small_systems_agree_with_lapack(size):
    random = np.random.default_rng(size)
    factor, right = random.normal(size=(7, size, size)), random.normal(size=(7, size, 2))
    matrix = factor @ factor.transpose(0, 2, 1) + np.eye(size)
    expected = np.linalg.solve(matrix, right).transpose(1, 2, 0)
    matrix, right = matrix.transpose(1, 2, 0), right.transpose(1, 2, 0)
    assert_allclose(solve_unrolled(matrix, right[:, 0]), expected[:, 0])
    assert_allclose(solve_definite(jnp.asarray(matrix), jnp.asarray(right)), expected)


def test_safe_functions_have_zero_gradient_at_zero():
    assert jax.value_and_grad(safe_sqrt)(0.0) == (0, 0)
    assert jax.grad(safe_power, (0, 1))(0.0, 0.3) == (0, 0)


def test_cheap_derivatives_are_the_ordinary_ones():
    assert_allclose(jax.grad(power, (0, 1))(1.7, -0.3), jax.grad(jnp.power, (0, 1))(1.7, -0.3))
    assert_allclose(jax.grad(reciprocal)(4.0), -1 / 16)


def test_a_nan_is_never_small_however_large_the_batch():
    rows = np.full((12, 512), -1e-9)
    rows[3, 7] = rows[:, 8] = np.nan
    assert np.flatnonzero(~(jax.jit(max_norm)(rows) < 1e-6)).tolist() == [7, 8]
