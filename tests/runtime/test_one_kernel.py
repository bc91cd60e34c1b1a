import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
import pytest

from jaxheat.runtime.one_kernel import as_one_kernel
from tests.assertions import assert_allclose

MARK = "xla_cpu_small_call"
X = np.linspace(1.0, 2.0, 5000)
WIDE = np.linspace(1.0, 2.0, 200_000)  # enough for XLA to split among cores

marking = pytest.mark.skipif(jaxlib.__version__ != "0.10.2", reason="others compile as usual")


def roots(x, ignored):
    """XLA simplifies away the second argument, which JAX takes to be used."""
    root = jax.lax.fori_loop(0, 8, lambda _, y: (y + x / y) / 2, x)
    return jnp.where(jnp.zeros(x.shape, bool), ignored, root), jnp.sin(x)


def doubled_past_100(x):
    """Its loop carries one array and nothing else."""
    return jax.lax.while_loop(lambda y: y[0] < 100, lambda y: 2 * y, x)


@marking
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


@marking
def test_every_element_of_a_split_expression_is_computed_even_into_a_donated_array():
    def several(x, nothing):
        return roots(x, x)[0], jnp.concatenate([x, nothing, -x]), x.reshape(400, -1).T, x, x

    donating = jax.jit(lambda *x: as_one_kernel(several, *x), donate_argnums=0)
    compiled = donating.lower(WIDE, WIDE[:0]).compile()
    assert MARK in compiled.as_text()
    expected = np.sqrt(WIDE), np.concatenate([WIDE, -WIDE]), WIDE.reshape(400, -1).T, WIDE, WIDE
    for found, wanted in zip(compiled(jnp.array(WIDE), WIDE[:0]), expected, strict=True):
        assert_allclose(found, wanted)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (doubled_past_100, 128 * WIDE),
        (lambda x: 2 * jax.lax.iota(float, x.size), 2.0 * np.arange(WIDE.size)),
        (lambda x: jnp.stack([x] * 6), [WIDE] * 6),
    ],
)
def test_a_sole_result_or_a_huge_one_is_compiled_as_usual(function, expected):
    lowered = jax.jit(lambda x: as_one_kernel(function, x)).lower(WIDE)
    assert MARK not in lowered.as_text()
    assert_allclose(lowered.compile()(WIDE), expected)


def test_a_function_may_close_over_what_is_traced():
    scaled = jax.jit(lambda factor: as_one_kernel(lambda x: factor * x, X))
    assert_allclose(scaled(3.0), 3 * X)


def test_an_exported_program_is_not_marked():
    exported = jax.export.export(jax.jit(lambda x: as_one_kernel(jnp.sin, x)))(X)
    assert MARK not in exported.mlir_module()
    assert_allclose(exported.call(X), np.sin(X))


@marking
@pytest.mark.parametrize(
    ("flags", "marked"),
    [
        ("--xla_force_host_platform_device_count=2 --xla_gpu_autotune_level=0", True),
        ("--xla_cpu_experimental_ynn_fusion_type=eltwise", False),
    ],
)
def test_only_harmless_flags_leave_the_mark(monkeypatch, flags, marked):
    jax.devices()  # so that XLA has read the real flags
    monkeypatch.setenv("XLA_FLAGS", flags)
    assert (MARK in jax.jit(lambda x: as_one_kernel(jnp.sin, x)).lower(X).as_text()) == marked
