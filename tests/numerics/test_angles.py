import jax
import numpy as np

from jaxheat.numerics.angles import arctan2
from tests.assertions import assert_allclose

ANGLES = np.r_[np.linspace(-3.14, 3.14, 2001), np.pi / 8 * np.arange(-7, 9), 1e-12, -1e-12]
LENGTHS = np.geomspace(1e-15, 1e6, ANGLES.size)
Y, X = LENGTHS * np.sin(ANGLES), LENGTHS * np.cos(ANGLES)


def test_it_is_numpys_to_rounding_in_both_precisions():
    assert_allclose(arctan2(Y, X), np.arctan2(Y, X), rtol=1e-15, atol=0)
    with jax.enable_x64(False):
        assert_allclose(arctan2(Y, X), np.arctan2(Y, X), rtol=4e-7, atol=0)


def test_the_angle_turns_with_the_point_and_not_with_its_length():
    assert_allclose(jax.jvp(arctan2, (Y, X), (X, -Y))[1], 1.0, rtol=1e-14)
    assert_allclose(jax.jvp(arctan2, (Y, X), (Y, X))[1], 0.0, atol=1e-15)
