import jax
import numpy as np
import pytest
from scipy import stats

from jaxheat.flight import (
    PerturbedAtmosphere,
    TabulatedAtmosphere,
)
from jaxheat.numerics import LogNormal, Normal, Status, Uniform, disperse, member_keys
from tests.assertions import assert_allclose, assert_array_equal

MEMBERS = 20_000
UNIT = TabulatedAtmosphere(altitude=[0.0, 1e6], density=[1.0, 1.0], temperature=[250.0, 250.0])


def perturbed(key, sigma=0.3, length=10e3):
    return PerturbedAtmosphere(UNIT, key=key, sigma=sigma, correlation_length=length)


def test_the_factor_is_log_normal_with_mean_one_and_the_stated_correlation():
    gaps = np.linspace(0.0, 30e3, 13)
    factor = np.asarray(perturbed(member_keys(3, MEMBERS))(41e3 + gaps[:, None]).density)
    assert_allclose(factor.mean(axis=1), 1.0, atol=0.01)
    normal = (np.log(factor) + 0.3**2 / 2) / 0.3
    assert stats.kstest(normal[0], "norm").pvalue > 0.01
    assert_allclose(normal.std(axis=1), 1.0, atol=0.02)
    assert_allclose(np.corrcoef(normal)[0], np.exp(-((gaps / 10e3) ** 2)), atol=0.025)
    assert abs(np.corrcoef(normal[0, 1:], normal[0, :-1])[0, 1]) < 0.025


def test_a_member_depends_only_on_seed_name_and_index():
    def words(*arguments, **options):
        return np.asarray(jax.random.key_data(member_keys(*arguments, **options)))

    whole = words(3, MEMBERS)
    assert_array_equal(words(3, np.array([17, 4, 19_999])), whole[[17, 4, 19_999]])
    assert not np.any(words(4, MEMBERS) == whole)
    assert not np.any(words(3, MEMBERS, name="other") == whole)


def test_both_precisions_draw_the_same():
    def draws():
        factor = perturbed(member_keys(3, np.array([17, 4, 9])))(50e3).density
        return factor, disperse(1.0, Normal(0.1), seed=3, members=3, name="mass")

    double = jax.device_get(draws())
    with jax.enable_x64(False):
        single = jax.device_get(draws())
    assert single[0].dtype == single[1].dtype == np.float32
    assert_allclose(single, double, rtol=1e-5)


def test_the_factor_is_differentiable_and_a_bad_member_fails_alone():
    @jax.jit
    @jax.value_and_grad
    def total(numbers):
        air = perturbed(jax.random.key(0), numbers[0] * np.array([1.0, -1.0]), numbers[1])(50e3)
        return jax.numpy.where(air.status == Status.INVALID_INPUT, 0.0, air.density).sum()

    numbers = np.array([0.2, 8e3])
    for step in 1e-6 * np.diag(numbers):
        change = (total(numbers + step)[0] - total(numbers - step)[0]) / 2
        assert_allclose(total(numbers)[1] @ step, change, rtol=1e-6)


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (Normal(2.0), stats.norm(50, 2)),
        (Normal(0.1, relative=True), stats.norm(50, 5)),
        (Uniform(0.1, relative=True), stats.uniform(45, 10)),
        (LogNormal(0.5), stats.lognorm(0.5, scale=50 * np.exp(-0.125))),
    ],
)
def test_dispersions_have_their_distribution(distribution, expected):
    first, second = (
        np.asarray(disperse(50.0, distribution, seed=1, members=MEMBERS, name=name))
        for name in ("mass", "area")
    )
    assert stats.kstest(first, expected.cdf).pvalue > 0.01
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.025


def test_bad_requests_are_refused():
    for seed, members, name in (
        (-1, 3, "seed"),
        (1.5, 3, "seed"),
        (1, -3, "members"),
        (1, 2.5, "members"),
    ):
        with pytest.raises(ValueError, match=f"{name} must be"):
            member_keys(seed, members)
    with pytest.raises(ValueError, match="sigma must be at least 0"):
        Normal(-1.0)
    with pytest.raises(TypeError, match="key must come from member_keys"):
        perturbed(7)
