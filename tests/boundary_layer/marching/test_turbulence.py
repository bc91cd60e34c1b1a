import jax.numpy as jnp
import numpy as np

import jaxheat as jh
from jaxheat.boundary_layer.marching.turbulence import WallUnits
from tests.assertions import assert_allclose
from tests.boundary_layer.marching.bodies import PLATE, heating
from validation import body as cases


def test_turbulent_friction_follows_karman_schoenherr():
    layer, friction, _ = cases.turbulent_plate(np.array([1e6, 1e7, 1e8, 1e9]))
    law = jh.correlations.karman_schoenherr_friction(momentum_reynolds=layer.momentum_reynolds)
    assert_allclose(friction[:, 40:], law[:, 40:], rtol=0.05)


def test_transition_starts_where_its_criterion_is_met():
    laminar = heating(PLATE, transition=9.0)
    assert laminar.transition == np.inf
    reynolds, mach = laminar.momentum_reynolds[50], laminar.edge_mach[50]
    limits = {"momentum_reynolds": reynolds, "momentum_reynolds_per_mach": reynolds / mach}
    for name, limit in limits.items():
        layer = heating(PLATE, transition=jh.Transition(**{name: limit}))
        assert_allclose(layer.transition, laminar.arc_length[50], rtol=1e-3)
        assert layer.heat_flux[-1] > 2 * laminar.heat_flux[-1]


def test_rough_walls_run_from_smooth_to_nikuradses_law():
    height = np.array([0.0, 1e-8, 3e-4])
    method = jh.MarchingLayer(roughness=jh.Roughness(height=height))
    layer, friction, _ = cases.turbulent_plate(1e8, method=method)
    assert_allclose(friction[:2, -1], cases.turbulent_plate(1e8)[1][-1], rtol=5e-3)
    law = jh.correlations.fully_rough_friction(relative_thickness=layer.thickness[2, -1] / 3e-4)
    assert_allclose(friction[2, -1], law, rtol=0.1)


def test_dampings_are_van_driests_on_a_plate_and_cebecis_is_the_sublayers_stress():
    plain = WallUnits(*jnp.array([10.0, 0.0, 0.0, 1.0]))
    for damping in (jh.VanDriest(), jh.StressDamping(), jh.Cebeci(), jh.LandisMills()):
        assert_allclose(damping.sublayer_thinning(plain), 1, rtol=1e-3)
    blown = plain._replace(blowing=0.05, pressure_gradient=-0.02)
    assert_allclose(jh.Cebeci().sublayer_thinning(blown) ** 2, 1.482, rtol=1e-3)
    assert_allclose(jh.VariablePrandtl().at(jnp.array([1.0, 200.0])), [1.26, 0.86])


def test_a_damping_of_ones_own_sets_the_mixing_length():
    class Doubled(jh.Damping):
        def sublayer_thinning(self, units):
            return 2.0

    y = jnp.array([[1e-3], [1e-2], [50.0]])
    units = WallUnits(1300 * y, 0 * y, 0 * y, 1 + 0 * y)
    length = jh.MixingLength(damping=Doubled()).length(y, jnp.ones(1), units)
    assert_allclose(length[:2], 0.41 * y[:2] * (1 - np.exp(-100 * y[:2])), rtol=1e-9)
    assert_allclose(length[2], 1, rtol=1e-9)


def test_roughness_runs_from_a_viscous_film_to_sand_grains():
    wall, h_plus = jh.Roughness(height=1e-3), jnp.array([1e-3, 1e6])
    velocity = h_plus * wall.slip_ratio(h_plus, jnp.zeros(2))
    temperature = 0.7 * h_plus * wall.jump_ratio(h_plus, jnp.full(2, 0.7))
    assert_allclose(velocity, [1e-3, 8.5], rtol=1e-5)  # Nikuradse's
    assert_allclose(temperature, [0.7e-3, 5.19 * 1e6**0.2 * 0.7**0.44], rtol=1e-5)
