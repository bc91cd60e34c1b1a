import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxheat as jh
from tests.assertions import assert_allclose
from validation.oracles import scipy_similarity

NAMES = (
    *("beta", "prandtl", "wall_enthalpy_ratio"),
    *("viscosity_exponent", "wall_stream_function", "dissipation"),
)


def solve(*values, **options):
    return jh.similarity(**dict(zip(NAMES, values, strict=False)), **options)


def test_hartrees_wall_shear():
    solution = solve(np.array([-0.19, -0.18, -0.1, 0.0, 0.5, 1.0, 2.0]), 0.7, 1.0)
    expected = [0.085700, 0.128636, 0.319270, 0.469600, 0.927680, 1.232588, 1.687218]
    assert_allclose(solution.wall_shear, expected, rtol=2e-4)
    assert not solution.status.any()


@pytest.mark.parametrize(
    "values",
    [
        (0.5, 0.7, 0.05, 0.5, 0.0, 0.0),
        (1.0, 0.7, 0.01, 0.7, 0.0, 0.0),
        (1.0, 0.7, 0.5, 0.7, -2.0, 0.0),
        (0.0, 0.72, 0.3, 0.76, -0.3, 0.9),
        (0.3, 0.7, 0.9, 0.7, 0.0, 0.5),
        (1.0, 0.7, 3.0, 0.7, 0.0, 0.0),
        (0.5, 10.0, 0.5, 1.0, 0.0, 0.0),
        (-0.3, 0.7, 0.5, 1.0, 3.0, 0.0),
    ],
)
def test_wall_values_and_profiles_agree_with_collocation(values):
    ours = solve(*values)
    theirs = scipy_similarity(**dict(zip(NAMES, values, strict=True)), edge=10.0)
    assert ours.status == 0
    assert_allclose([ours.wall_shear, ours.wall_heat_flux], theirs.y[[2, 4], 0], 2e-4, 1e-5)
    f, u, _, g, _ = theirs.sol(np.asarray(ours.eta))
    assert_allclose([ours.stream_function, ours.velocity, ours.enthalpy], [f, u, g], atol=4e-3)


@given(st.floats(0.02, 3), st.floats(0.5, 1), st.floats(-0.4, 5), st.floats(0, 0.95))
def test_crocco_holds_on_a_plate_at_unit_prandtl_number(wall, exponent, stream, dissipation):
    solution = solve(0.0, 1.0, wall, exponent, stream, dissipation)
    assert_allclose(solution.enthalpy, wall + (1 - wall) * solution.velocity, atol=1e-6)
    assert_allclose(solution.wall_heat_flux, (1 - wall) * solution.wall_shear, atol=1e-6)


def test_recovery_factor_of_a_plate():
    # With C = 1 the flux is linear in g_w, so two walls give the adiabatic one.
    cold, hot = solve(0.0, 0.72, np.array([0.5, 1.0]), 1.0, 0.0, 0.5).wall_heat_flux
    assert_allclose(1 - (1 - (0.5 + 0.5 * cold / (cold - hot))) / 0.5, 0.8477, rtol=1e-4)


def test_the_error_falls_as_the_fourth_power():
    shear = [solve(0.0, 0.7, 1.0, intervals=n).wall_shear for n in (24, 48)]
    errors = np.array(shear) - 0.469599988361
    assert 12 < errors[0] / errors[1] < 24


def test_it_converges_wherever_the_layer_is_surely_attached():
    random = np.random.default_rng(0)
    low, high = (0.2, 0.3, 0.01, 0.5, -1.0, 0.0), (2.0, 5.0, 2.0, 1.0, 5.0, 0.8)
    solution = solve(*random.uniform(low, high, (2000, 6)).T)
    assert np.all(solution.wall_shear > 0)
    assert np.all(np.diff(solution.eta) > 0)


def test_separation_and_blow_off_fail_alone():
    beta = np.array([0.5, -0.18, -0.21, -0.5, 0.0, 0.0, np.nan])
    stream = np.array([0.0, 0.0, 0.0, 0.0, -0.9, -3.0, 0.0])
    solution = solve(beta, 0.7, 1.0, 1.0, stream)
    assert solution.status.tolist() == [0, 0, 1, 1, 1, 1, 2]
    assert np.isnan(solution.velocity[2:]).all()
    assert solution.wall_shear[0] == solve(0.5, 0.7, 1.0).wall_shear


def test_gradient_matches_differences_beside_a_failure():
    def fluxes(values):
        solution = solve(values[0] + np.array([0.0, -0.6, -5.0]), *values[1:])
        return jnp.nansum(solution.wall_shear + 2 * solution.wall_heat_flux)

    gradient = jax.jit(jax.grad(fluxes))
    for values in np.array([[0.5, 0.7, 0.3, 0.7, -0.1, 0.2], [0.45, 0.7, 0.9, 1.0, 0.0, 1e-4]]):
        steps = 1e-5 * np.eye(6)
        differences = [(fluxes(values + h) - fluxes(values - h)) / 2e-5 for h in steps]
        assert_allclose(gradient(values), differences, rtol=1e-4)


def test_single_precision():
    values = (np.array([0.0, 0.5, 1.0, -0.18]), 0.7, np.array([0.5, 0.01, 0.3, 1.0]), 0.7)
    expected = solve(*values)
    with jax.enable_x64(False):
        assert_allclose(solve(*values).wall_shear, expected.wall_shear, rtol=2e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"dissipation": 1.0}, "dissipation must be"), ({"intervals": 25}, "an even number")],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solve(0.0, 0.7, 1.0, **options)
