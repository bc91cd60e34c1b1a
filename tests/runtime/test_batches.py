import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import mutually_broadcastable_shapes

from jaxheat import Range, Status
from jaxheat.numerics.ranges import POSITIVE, admit, require
from jaxheat.numerics.status import blank_failures, merge_along
from jaxheat.runtime.blocks import map_blocks
from jaxheat.runtime.rows import map_rows
from tests.assertions import assert_allclose


def powers(elements, shared):
    return jnp.stack([elements["a"] * elements["b"] ** n for n in (1, 2)]) + shared


@given(mutually_broadcastable_shapes(num_shapes=2, min_side=0, max_side=4, max_dims=3))
def test_blocks_broadcast_like_numpy_eagerly_and_compiled(shapes):
    a, b = (np.random.default_rng(0).normal(size=shape) for shape in shapes.input_shapes)
    expected = np.stack([a * b + 1, a * b**2 + 1], axis=-1)

    def mapped(a, b):
        return map_blocks(powers, {"a": a, "b": b}, 1.0, block=3)

    assert_allclose(mapped(a, b), expected, strict=True)
    assert_allclose(jax.jit(mapped)(a, b), expected, strict=True)


@pytest.mark.parametrize("block", [3, 200, 512])
@pytest.mark.parametrize("blocks", [1, 8, 23, 24, 101])
def test_a_plain_call_keeps_every_element_in_place_however_blocks_are_grouped(block, blocks):
    for size in (block * blocks - 1, block * blocks, block * blocks + 1):
        a = np.arange(float(size))
        found = map_blocks(powers, {"a": a, "b": 2.0}, 1.0, block=block)
        assert_allclose(found, np.stack([2 * a + 1, 4 * a + 1], axis=-1), strict=True)


@pytest.mark.parametrize("shape", [(), (3,), (4,), (5,), (8,), (3, 7)])
def test_rows_come_back_in_place_and_large_batches_share_one_shape(shape):
    series, seen = np.random.default_rng(0).normal(size=(*shape, 6)), set()

    def summed(series, scale):
        seen.add(series.shape)
        return {"total": scale * jnp.sum(series, axis=-1), "rising": jnp.diff(series) > 0}

    found = map_rows(summed, shape, series, np.full(shape, 2.0), rows=4)
    assert_allclose(found["total"], 2 * series.sum(axis=-1), strict=True)
    assert np.array_equal(found["rising"], np.diff(series) > 0)
    assert seen == {(4, 6) if series.size > 4 * 6 else series.shape}
    # An argument that only broadcasts with the batch cannot be split.
    assert_allclose(map_rows(summed, shape, series, 2.0, rows=4)["total"], found["total"])


def test_padding_adds_nothing_to_a_gradient():
    def total(shared):
        return map_blocks(powers, {"a": jnp.ones(7), "b": 1.0}, shared, block=3).sum()

    assert jax.grad(total)(1.0) == 14


def test_shapes_that_do_not_broadcast_are_named():
    with pytest.raises(ValueError, match=r"a \(2,\), b \(3,\)"):
        map_blocks(powers, {"a": np.ones(2), "b": np.ones(3)}, 1.0, block=3)


@pytest.mark.parametrize("value", [0.0, -1, np.nan, np.inf, np.float32(-2), "3 m", None])
def test_a_bad_scalar_is_refused_by_name(value):
    with pytest.raises(ValueError, match="radius must be"):
        require("radius", value, POSITIVE)


def test_a_bad_scalar_is_refused_inside_jit_unless_it_is_traced():
    with pytest.raises(ValueError, match="above 0"):
        jax.jit(lambda: require("radius", -1.0, POSITIVE))()
    assert jax.jit(lambda x: require("radius", x, POSITIVE))(-1.0) == -1


def test_bad_elements_are_replaced_flagged_and_blanked():
    values, status = admit(jnp.array([2.0, -1.0, jnp.nan]), POSITIVE, 1.0)
    assert values.tolist() == [2, 1, 1]
    assert status.tolist() == [0, Status.INVALID_INPUT, Status.INVALID_INPUT]
    blanked = blank_failures(jnp.ones((3, 2)), status | Status.OUT_OF_RANGE.value)
    assert np.isnan(blanked).tolist() == [[False] * 2, [True] * 2, [True] * 2]
    assert merge_along(jnp.array([1, 4, 4])) == 5


def test_a_range_reads_as_words():
    assert str(Range(0, 1, open_low=True)) == "above 0 and at most 1"
