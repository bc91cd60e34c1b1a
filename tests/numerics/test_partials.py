import jax
import jax.numpy as jnp
import numpy as np

from jaxheat.numerics.partials import linearise
from tests.assertions import assert_allclose


def test_partial_derivatives_through_calls_branches_loops_and_broadcasting():
    x, y = np.array([[0.5, 2.0], [1.5, 3.0]]), np.array([4.0, 0.25])

    def function(x, y):
        cube = jax.lax.fori_loop(0, 2, lambda _, power: power * x, x)
        return jax.jit(jnp.multiply)(cube, jnp.log(y)), jnp.where(x > 1, x, y) + y, jnp.ones(2)

    value, (by_x, by_y) = linearise(function, x, y)
    assert_allclose(value[0], x**3 * np.log(y))
    for found, expected in zip(by_x, (3 * x**2 * np.log(y), 1.0 * (x > 1), [0, 0]), strict=True):
        assert_allclose(found, expected)
    for found, expected in zip(by_y, (x**3 / y, 2.0 - (x > 1), [0, 0]), strict=True):
        assert_allclose(found, expected)
        assert found.shape == np.shape(expected)


def test_an_infinite_slope_by_one_argument_leaves_the_others_finite():
    by_x, by_y = linearise(lambda x, y: jnp.sqrt(x) + y**2, jnp.zeros(1), jnp.ones(1)).partials
    assert (by_x[0], by_y[0]) == (np.inf, 2)


def test_a_partial_derivative_has_a_gradient():
    def by_x(y):
        return linearise(lambda x, y: jnp.sin(x * y), jnp.asarray(0.3), y).partials[0]

    assert_allclose(jax.grad(by_x)(2.0), np.cos(0.6) - 0.6 * np.sin(0.6))
