import numpy as np
import pytest

import jaxheat as jh
from tests.assertions import assert_allclose


def test_the_analogy_on_a_plate_and_its_limits():
    force = np.array([-0.99, -0.3, 0.0, 2.0])
    layer = jh.constant_property_layer(prandtl=1.0, schmidt=1.0, driving_force=force)
    assert_allclose(
        [layer.conductive_stanton, layer.mass_stanton], [layer.wall_shear] * 2, rtol=1e-5
    )
    assert_allclose(-layer.wall_stream_function, force * layer.mass_stanton, rtol=1e-5)
    assert layer.wall_shear[2] == pytest.approx(0.4696, abs=1e-4)
    with pytest.raises(ValueError, match="driving_force must be above -1"):
        jh.constant_property_layer(prandtl=1.0, schmidt=1.0, driving_force=-1.0)
