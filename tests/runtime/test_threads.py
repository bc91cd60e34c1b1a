import threading

import jax
import jax.numpy as jnp
import pytest

from jaxheat.runtime import threads


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 4)


def test_the_rest_run_together_and_come_back_in_order():
    together = threading.Barrier(3, timeout=60)

    def square(item):
        if item:
            together.wait()
        return item**2

    assert threads.on_every_core(square, range(4)) == [0, 1, 4, 9]


def test_a_thread_that_already_has_a_core_starts_no_more():
    with threads.core_pool(1) as pool:
        used = pool.submit(threads.on_every_core, lambda _: threading.get_ident(), range(5))
        assert len(set(used.result())) == 1


def test_a_setting_from_a_with_holds_for_every_item():
    with jax.enable_x64(False):
        found = threads.on_every_core(lambda item: jnp.asarray(1.0 * item), range(5))
    assert {value.dtype.name for value in found} == {"float32"}


def test_an_error_in_a_later_item_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        threads.on_every_core(lambda item: 1 / (3 - item), range(5))
