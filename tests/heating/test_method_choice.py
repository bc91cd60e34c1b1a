import jax
import numpy as np

import jaxheat as jh
from jaxheat.heating.method_choice import sharing_programs
from tests.assertions import assert_allclose, assert_array_equal


def test_methods_that_share_a_program_keep_their_own_numbers_and_flags():
    gas = jh.Gas("air")
    methods = {
        "zoby": jh.Zoby(),
        "mills": jh.Mills(),
        "layer": jh.BoundaryLayer(),
        "brandis": jh.BrandisJohnston(multiplier=np.array([1.0, -1.0, 2.0])),
        "hoshizaki": jh.Hoshizaki(),
    }
    shared = sharing_programs(methods, gas)
    assert list(shared) == list(methods) and shared.pop("layer") is methods["layer"]
    assert len({jax.tree.structure(method) for method in shared.values()}) == 2
    point = {"density": 3e-4, "temperature": 230.0, "nose_radius": 0.5, "wall_temperature": 900.0}
    for name, method in shared.items():
        found, expected = (
            jh.stagnation_heating(gas, velocity=np.array([2e3, 7e3, 14e3]), method=m, **point)
            for m in (method, methods[name])
        )
        failed = [False, name == "brandis", False]
        assert_allclose(found.heat_flux, expected.heat_flux, rtol=1e-12, nan=failed)
        assert_array_equal(found.status, expected.status)
