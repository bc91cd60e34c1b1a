"""A plain call that a CPU splits into parts goes to a GPU whole."""

import jax
import numpy as np
import pytest

from jaxheat.runtime.devices import is_on_sole_device
from jaxheat.runtime.rows import map_rows
from jaxheat.runtime.stages import map_stages
from tests.assertions import assert_allclose
from tests.gpu import as_on_a_gpu

X = np.linspace(0.0, 1.0, 100)


@pytest.mark.parametrize(
    "mapped",
    [
        lambda f: map_rows(f, X.shape, X, 2 * X, rows=40),
        lambda f: map_stages(lambda pair, _: f(*pair), (X, 2 * X), None, block=40),
    ],
    ids=["rows", "stages"],
)
def test_one_call_gives_what_the_parts_do(mapped):
    sizes = []

    def product(a, b):
        sizes.append(len(a))
        return jax.numpy.multiply(a, b)

    assert_allclose(mapped(product), 2 * X**2)
    assert set(sizes) == {40}
    sizes.clear()
    with as_on_a_gpu():
        assert_allclose(mapped(product), 2 * X**2)
    assert sizes == [100]


def test_a_call_with_an_array_on_the_host_does_not_run_on_the_sole_card(monkeypatch):
    class Card:
        platform = "gpu"

    on_host = jax.device_put(X)
    monkeypatch.setattr(jax, "local_devices", lambda: [Card()])
    assert is_on_sole_device((X, 1.0))
    assert not is_on_sole_device((X, on_host))
