import numpy as np
import pytest

import jaxheat as jh
from tests.assertions import assert_allclose


def test_the_transformations():
    arc = np.linspace(0, 1, 201)
    assert_allclose(jh.mangler_length(arc_length=arc, radius=0.3 * arc), arc / 3, atol=1e-14)
    sphere = jh.mangler_length(arc_length=arc, radius=np.sin(arc), reference_length=2.0)
    assert_allclose(sphere, (arc / 2 - np.sin(2 * arc) / 4) / 4, atol=1e-6)
    assert_allclose(jh.howarth_distance(eta=arc, density=np.exp(-arc)), np.expm1(arc), atol=1e-5)
    assert jh.cone_flow(np.pi / 2).beta == pytest.approx(0.5)
