import numpy as np

import jaxheat as jh
from tests.assertions import assert_allclose
from tests.boundary_layer.marching.bodies import AIR, heating


def test_local_similarity_follows_the_march():
    given = {"transition": np.array([9.0, 0.1])}
    ratio = heating(method=jh.LocalSimilarity(), **given).heat_flux / heating(**given).heat_flux
    assert_allclose(ratio[0], 1, atol=0.12)
    # The reference enthalpy overstates a barely turbulent layer on a cold wall, as documented.
    assert_allclose(ratio[1], 1.15, atol=0.3)


def test_local_similarity_takes_the_blockage_and_flags_a_flooded_wall():
    given = {"method": jh.LocalSimilarity(), "transition": 9.0}
    plain = heating(**given).heat_flux[0]
    blockage = jh.Blockage(heat=np.array([1.0, 2.0, 1.0]), heat_exponent=0, capacity_exponent=0)
    liquid = jh.Injection(
        AIR,
        np.array([0.4, 0.2, 0.2]),
        supply_temperature=np.array([300.0, 300.0, 1100.0]),
        latent_heat=2e6,
        blockage=blockage,
    )
    layer = heating(**given, injection=liquid)
    # Only the product of the factor and the rate counts.
    assert_allclose(layer.heat_flux[0, 0], layer.heat_flux[1, 0], rtol=1e-9)
    assert layer.heat_flux[0, 0] < layer.heat_flux[2, 0] < plain
    assert layer.station_status[:, 0].tolist() == [0, 0, jh.Status.OUT_OF_RANGE]
