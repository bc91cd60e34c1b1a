import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import lambertw

from jaxheat.numerics.roots import fixed_point, rising_root
from tests.assertions import assert_allclose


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


def test_the_bracket_holds_where_newtons_method_alone_would_cycle():
    centre = jnp.array([-3.0, 0.1, 4.0])
    root = rising_root(lambda x, c: jnp.arctan(5 * (x - c)), jnp.zeros(3), centre, low=-9, high=9)
    assert root.converged.all()
    assert_allclose(root.unknowns, centre, rtol=1e-12)


def test_a_short_step_beside_a_pole_does_not_end_the_search():
    guess = 10.0 ** np.arange(-9.0, 0.0)
    root, found = rising_root(lambda x, _: jnp.log(x), guess, None, low=0, high=9, last_step=3e-5)
    assert found.all()
    assert_allclose(root, np.ones(9), rtol=1e-8)
