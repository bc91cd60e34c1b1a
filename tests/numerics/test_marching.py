import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxheat.numerics.lookup import last_true
from jaxheat.numerics.marching import march
from tests.assertions import assert_allclose, assert_array_equal
from tests.gpu import as_on_a_gpu


def grow(start, factor, reversible):
    def step(x):
        return jnp.where(x < 100, factor * x, x), x

    return march(step, start, running=lambda x: x < 100, max_steps=64, reversible=reversible)


@pytest.mark.parametrize(("reversible", "steps"), [(False, 14), (True, 16)])
def test_it_stops_early_even_under_vmap_and_differentiates(reversible, steps):
    end, rows = jax.vmap(lambda start: grow(start, 2.0, reversible))(np.array([1.0, 1e-2]))
    assert_allclose(end, [2**7, 2**14 / 100])
    # Under vmap, all elements go on until the last one has finished.
    assert np.count_nonzero(rows, axis=1).tolist() == [steps, steps]
    derivative = jax.jacrev if reversible else jax.jacfwd
    slope = jax.jit(derivative(lambda factor: grow(jnp.ones(()), factor, reversible)[0]))(2.0)
    assert_allclose(slope, 7 * 2**6)


def test_mapped_rows_and_their_tangents_are_written_in_place():
    """Row n is factorⁿ, so its derivative is n factorⁿ⁻¹."""
    slopes = jax.jit(jax.vmap(jax.jacfwd(lambda factor: grow(jnp.ones(()), factor, False)[1][:4])))
    factors = np.array([2.0, 3.0])
    assert_allclose(slopes(factors), [[0, 1, 4, 12], [0, 1, 6, 27]])
    assert "scatter" not in slopes.lower(factors).as_text()


@pytest.mark.parametrize("count", [1, 2, 39, 40, 41, 121, 511, 1700])
def test_a_gpus_search_finds_every_row(count):
    wanted = np.arange(-1, count + 1, dtype=np.int32)
    with as_on_a_gpu():
        found = jax.jit(lambda x: last_true(lambda row: row <= x, count, x.shape))(wanted)
    assert_array_equal(found, np.clip(wanted, 0, count - 1))
