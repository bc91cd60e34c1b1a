import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxheat.runtime.blocks import map_blocks
from jaxheat.runtime.memory import estimated_bytes, largest_batch, program_bytes, usable_bytes
from tests.assertions import assert_array_equal
from tests.cards import card, on_a_card

GB, BLOCK = 10**9, 65_536


def test_the_fullest_device_decides_and_one_that_tells_nothing_is_taken_to_be_small():
    assert 5 * GB < usable_bytes([card(80 * GB), card(40 * GB, in_use=30 * GB)]) < 10 * GB
    for stats in (None, {}, {"bytes_in_use": 0, "bytes_limit": 0}):
        assert GB < usable_bytes([SimpleNamespace(memory_stats=lambda s=stats: s)]) < 4 * GB


@pytest.mark.parametrize("limit", [12 * GB, 30 * GB, 60 * GB])
@pytest.mark.parametrize(
    ("in_a_block", "each"), [(0, 16), (6e3, 200), (1e5, 2e4), (1.35e5, 1), (4e6, 2e4), (0, 1e9)]
)
def test_a_batch_fits_and_fills_the_device_after_few_compilations(limit, in_a_block, each):
    tried = []

    def needs(size):
        tried.append(size)
        return 2e7 + in_a_block * min(size, BLOCK) + each * size

    with on_a_card(limit):
        size = largest_batch(needs, 10**9)
    assert size in tried and len(tried) <= 3
    assert needs(size) < limit
    assert size >= BLOCK or needs(size) > limit / 4


def test_a_batch_that_is_small_or_only_just_over_a_block_is_compiled_once():
    for most in (1, 1000, BLOCK + 1):
        tried = []
        with on_a_card(12 * GB):
            largest_batch(lambda size, tried=tried: tried.append(size) or size, most)
        assert tried == [min(most, BLOCK)]


def test_the_search_survives_a_compiler_that_runs_out_and_a_program_that_never_fits():
    with on_a_card(GB):
        assert 100 < largest_batch(lambda size: math.inf if size > 2000 else size, 10**6) <= 2000
        assert largest_batch(lambda size: GB, 10**6) == 1


def with_block_size(elements, _):
    return elements, jnp.full(elements.shape, elements.size)


def test_a_batch_of_just_over_a_block_is_not_padded_to_two():
    with on_a_card(GB):
        values, sizes = map_blocks(with_block_size, np.arange(BLOCK + 1.0), None, block=8)
    assert_array_equal(values, np.arange(BLOCK + 1.0))
    assert_array_equal(sizes, BLOCK // 2 + 1)


def history(start):
    """Keeps 500 numbers for each element, inside a loop inside a call."""
    steps = jax.jit(lambda x: jax.lax.scan(lambda y, _: (jnp.sin(y),) * 2, x, length=500)[1])
    return jnp.sort(steps(start), axis=0)[250]


def test_memory_is_the_compilers_figure_or_else_a_larger_estimate(monkeypatch):
    start, kept = np.ones(1000), 500 * 1000 * 8
    measured = program_bytes(jax.jit(history), start)
    assert kept < measured < 3 * kept
    monkeypatch.setattr(jax.stages.Compiled, "memory_analysis", lambda _: None)
    assert measured < program_bytes(jax.jit(history), start) < 8 * kept
    assert measured < estimated_bytes(history, start) < 8 * kept


def test_a_compiler_that_runs_out_of_memory_means_too_large(monkeypatch):
    def failing(message):
        def compile(*_):
            raise jax.errors.JaxRuntimeError(message)

        monkeypatch.setattr(jax.stages.Lowered, "compile", compile)
        return program_bytes(jax.jit(jnp.sin), 1.0)

    assert failing("RESOURCE_EXHAUSTED: Out of memory") == math.inf
    with pytest.raises(jax.errors.JaxRuntimeError, match="no ptxas"):
        failing("INTERNAL: no ptxas")
