"""What sweeps and studies do only on a GPU, run on the CPU and held to a CPU's numbers."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import jaxheat as jh
from jaxheat.studies import bootstrap, chunks
from jaxheat.studies.chunks import Plan, recut
from jaxheat.studies.device_tallies import tallies_on_device
from jaxheat.studies.store import Store
from tests.assertions import assert_allclose, assert_array_equal, assert_datasets_close
from tests.cards import on_a_card

AXES = {"a": [3.0, -1.0, 2.0], "b": jh.Span(-2, 5, 1001)}
TERMS = 1000


def hungry(p):
    """Holds 8 kB for each point."""
    terms = jnp.sort(jnp.sin(p["b"] * jnp.arange(1.0, TERMS + 1)))
    return jnp.sqrt(p["a"]) * terms[TERMS // 3]


@pytest.fixture
def compilations():
    names = []

    def listen(event, seconds, fun_name="", **_):
        # `is_eager` compiles a lambda, once for each kind of device.
        if event.endswith("backend_compile_duration") and "lambda" not in fun_name:
            names.append(fun_name)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield names
    jax.monitoring.unregister_event_duration_listener(listen)


def test_a_sweep_that_fits_is_compiled_once_and_a_cpu_measures_nothing(compilations, monkeypatch):
    def line(p):
        return p["a"] * p["b"]

    with on_a_card(10**9):
        for _ in range(2):
            found = jh.sweep(line, AXES)
    assert_allclose(found["output"], found["a"] * found["b"])
    assert len(compilations) == 1
    monkeypatch.setattr(jax.stages.Compiled, "memory_analysis", lambda _: pytest.fail("measured"))
    jh.sweep(line, AXES, reduce=jh.Summary(quantiles=[0.5]))
    assert len(compilations) == 2


@pytest.mark.parametrize(("first", "second"), [(10**7, 10**6), (10**6, 10**7)])
def test_a_store_is_finished_on_a_card_of_another_size(tmp_path, monkeypatch, first, second):
    boxes, evaluate, store = [], chunks._corners, tmp_path / "store"
    monkeypatch.setattr(
        chunks, "_corners", lambda plan, *rest: boxes.append(plan.box) or evaluate(plan, *rest)
    )
    axes = AXES | {"b": jh.Span(-2, 5, 301)}
    write = Store.write

    def stopping(self, number, values):
        if number == 2:
            raise KeyboardInterrupt
        write(self, number, values)

    with on_a_card(first), monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "write", stopping)
        jh.sweep(hungry, axes, store=store)
    assert (xarray.open_zarr(store, consolidated=False, chunks=None)["status"] == -1).any()
    begun = math.prod(boxes[-1])
    with on_a_card(second):
        found = jh.sweep(hungry, axes, store=store)
    for points, limit in ((begun, first), (math.prod(boxes[-1]), second)):
        assert limit / 10 < 8 * TERMS * points < limit
    terms = np.sort(np.sin(np.linspace(-2, 5, 301)[:, None] * np.arange(1, TERMS + 1)))
    expected = np.array([3**0.5, np.nan, 2**0.5])[:, None] * terms[:, TERMS // 3]
    assert_allclose(found["output"], expected, atol=1e-11, nan=np.isnan(expected))
    assert found.attrs["invalid_input"] == 301


@given(st.lists(st.integers(1, 7), min_size=1, max_size=3), st.integers(1, 60), st.integers(1, 60))
def test_chunks_are_cut_from_boxes_of_any_other_size(shape, ours, theirs):
    plan, wanted = Plan.of(tuple(shape), ours), Plan.of(tuple(shape), theirs)
    grid, numbers = np.arange(2 * np.prod(shape)).reshape(*shape, 2), range(0, len(wanted), 2)
    found = dict(recut(lambda ns: ((n, grid[plan.region(n)]) for n in ns), plan, wanted, numbers))
    assert list(found) == list(numbers)
    for number, values in found.items():
        assert_allclose(values, grid[wanted.region(number)], strict=True)


def test_a_summary_on_the_device_is_the_hosts_and_no_values_cross(monkeypatch):
    def model(p):
        # The first column has ties and both signs, and the second fails in places.
        return {"y": jnp.stack([jnp.round(p["b"]) * p["a"], jnp.sqrt(p["a"]) * p["b"] ** 3])}

    summary = jh.Summary(quantiles=[0, 0.01, 0.3, 0.5, 1], histograms={"y": [-1.0, 0.0, 2.0]})
    expected = jh.sweep(model, AXES, reduce=summary, chunk_size=400)
    monkeypatch.setattr(Plan, "fetched", lambda *_: pytest.fail("fetched"))
    with on_a_card(10**9):
        found = jh.sweep(model, AXES, reduce=summary, chunk_size=400)
    assert_datasets_close(found, expected, rtol=1e-13)
    assert found.attrs == expected.attrs


def test_float32_values_are_summed_in_float64():
    """Their scatter is a few roundings of their mean, and a float32 sum would lose it."""
    values = (1e7 + 3 * np.random.default_rng(0).normal(size=200_000)).astype(np.float32)
    with jax.enable_x64(False):
        (tally,) = tallies_on_device(jnp.asarray(values), values.size, 0, jh.Summary(), None)
    exact = values.astype(float)
    assert_allclose(tally.statistics()[1:3], [exact.mean(), exact.var(ddof=1)], rtol=1e-12)


def test_sobol_indices_in_chunks_that_fit(monkeypatch):
    def indices(scale):
        return jh.sobol(lambda x: x[0] * x[1] ** 2, scale * np.ones(2), 0.3, samples=256).total

    expected, sizes, join = indices(1.0), [], jnp.concatenate
    monkeypatch.setattr(
        "jaxheat.studies.study.end_to_end", lambda parts: sizes.append(len(parts)) or join(parts)
    )
    with on_a_card(40_000):
        assert_allclose(indices(1.0), expected, rtol=1e-12)
        assert_allclose(jax.jit(indices)(1.0), expected, rtol=1e-12)
    assert sizes[0] > 1


@pytest.mark.slow
def test_the_bootstrap_refits_as_many_at_once_as_fit(monkeypatch):
    x = np.linspace(0, 1, 200)
    fit = jh.calibrate(lambda p, x: p[0] + p[1] * x, np.ones(2), np.cos(9 * x), inputs=x)
    expected, sizes, search = fit.bootstrap(100).samples, [], bootstrap.largest_batch

    def recorded(*arguments, **options):
        sizes.append(search(*arguments, **options))
        return sizes[-1]

    monkeypatch.setattr(bootstrap, "largest_batch", recorded)
    for limit in (10**9, 10**6):
        with on_a_card(limit):
            assert_allclose(fit.bootstrap(100).samples, expected, atol=1e-9)
    with on_a_card(10**6):
        traced = jax.jit(lambda seed: fit.bootstrap(100, seed=seed).samples)(0)
    assert_allclose(traced, expected, atol=1e-9)
    assert_array_equal(np.array(sizes) < 100, [False, True, True])
