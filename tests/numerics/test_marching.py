import jax
import jax.numpy as jnp
import numpy as np

from jaxheat.numerics.marching import march
from tests.assertions import assert_allclose


def grow(start, factor):
    def step(x):
        return jnp.where(x < 100, factor * x, x), x

    return march(step, start, running=lambda x: x < 100, max_steps=64)


def test_it_stops_early_even_under_vmap_and_differentiates():
    end, rows = jax.vmap(grow, (0, None))(np.array([1.0, 1e-2]), 2.0)
    assert_allclose(end, [2**7, 2**14 / 100])
    # Under vmap, all elements go on until the last one has finished.
    assert np.count_nonzero(rows, axis=1).tolist() == [16, 16]
    for derivative in (jax.jacfwd, jax.jacrev):
        assert_allclose(jax.jit(derivative(lambda f: grow(jnp.ones(()), f)[0]))(2.0), 7 * 2**6)
