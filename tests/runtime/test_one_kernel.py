import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
import pytest

from jaxheat.runtime.one_kernel import as_one_kernel
from tests.assertions import assert_allclose

MARK = "xla_cpu_small_call"
X = np.linspace(1.0, 2.0, 5000)


def roots(x, ignored):
    """XLA simplifies away the second argument, which JAX takes to be used."""
    root = jax.lax.fori_loop(0, 8, lambda _, y: (y + x / y) / 2, x)
    return jnp.where(jnp.zeros(x.shape, bool), ignored, root), jnp.sin(x)


@pytest.mark.skipif(jaxlib.__version__ != "0.10.2", reason="other versions compile as usual")
def test_a_loop_is_marked_and_its_unused_result_is_dropped():
    compiled = jax.jit(lambda *x: as_one_kernel(roots, *x)[0]).lower(X, -X).compile()
    assert MARK in compiled.as_text() and " sine(" not in compiled.as_text()
    assert_allclose(compiled(X, -X), np.sqrt(X))


def test_arguments_may_be_constant_or_repeated_and_the_function_may_hold_constants():
    def product(a, b, c):
        return a * b * c * X

    def twice(x):
        return jax.lax.map(lambda row: as_one_kernel(product, row, row, 2 * X), x)

    assert_allclose(jax.jit(twice)(np.stack([X, -X])), [2 * X**4] * 2)
    assert_allclose(jax.jit(lambda: as_one_kernel(product, X, X, 3.0))(), 3 * X**3)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: as_one_kernel(jnp.sort, -x), -X[::-1]),
        (lambda x: as_one_kernel(jnp.sum, x), 1.5 * X.size),
        (jax.vmap(lambda x: as_one_kernel(roots, x, 0.0)[0]), np.sqrt(X)),
    ],
)
def test_library_calls_and_vmap_are_compiled_as_usual(function, expected):
    lowered = jax.jit(function).lower(X)
    assert MARK not in lowered.as_text()
    assert_allclose(lowered.compile()(X), expected)
