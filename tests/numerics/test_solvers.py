import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import lambertw

from jaxheat.numerics.linear import solve_definite, solve_unrolled
from jaxheat.numerics.roots import fixed_point, rising_root
from jaxheat.numerics.smooth import power, reciprocal, safe_power, safe_sqrt
from jaxheat.numerics.splines import curve, fit_surface, interpolation_matrix, surface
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


def lambert_by_fixed_point(z):
    return fixed_point(lambda w, z: z * jnp.exp(-w), jnp.zeros_like(z), z, tolerance=1e-8)[0]


def lambert_by_bracket(z):
    return rising_root(lambda w, z: w * jnp.exp(w) - z, jnp.ones_like(z), z, low=-1, high=9)[0]


@pytest.mark.parametrize("solver", [lambert_by_fixed_point, lambert_by_bracket])
def test_roots_and_their_first_two_derivatives(solver):
    z = np.array([0.1, 0.5, 1.5])
    w = lambertw(z).real
    slope = w / (z * (1 + w))
    gradient = jax.grad(lambda z: solver(z).sum())
    assert_allclose(solver(jnp.asarray(z)), w, rtol=1e-10)
    assert_allclose(gradient(z), slope, rtol=1e-9)
    assert_allclose(jnp.diag(jax.jacfwd(gradient)(z)), -(slope**2) * (w + 2) / (w + 1), rtol=1e-8)


def test_a_root_outside_the_bracket_is_not_converged():
    _, found = rising_root(lambda x, c: x - c, jnp.zeros(2), jnp.array([0.5, 3.0]), low=-1, high=1)
    assert found.tolist() == [True, False]


def test_spline_is_scipys_not_a_knot_spline_and_holds_its_ends():
    values = np.random.default_rng(1).normal(size=9)
    position = np.array([-3.0, 0.0, 0.3, 4.0, 7.9, 8.0, 20.0])
    expected = CubicSpline(np.arange(9), values)(np.clip(position, 0, 8))
    assert_allclose(curve(interpolation_matrix(9) @ values, position), expected)


def test_surface_reproduces_a_bicubic():
    def cubic(x, y):
        return (x**3 - 2 * x + 1) * (y**3 + y**2 - 4)

    spline = fit_surface(cubic(np.arange(6.0)[:, None], np.arange(8.0))[None])[0]
    x, y = np.random.default_rng(2).uniform(0, [[5], [7]], (2, 20))
    assert_allclose(surface(spline, x, y), cubic(x, y))


def test_safe_functions_have_zero_gradient_at_zero():
    assert jax.value_and_grad(safe_sqrt)(0.0) == (0, 0)
    assert jax.grad(safe_power, (0, 1))(0.0, 0.3) == (0, 0)


def test_cheap_derivatives_are_the_ordinary_ones():
    assert_allclose(jax.grad(power, (0, 1))(1.7, -0.3), jax.grad(jnp.power, (0, 1))(1.7, -0.3))
    assert_allclose(jax.grad(reciprocal)(4.0), -1 / 16)
