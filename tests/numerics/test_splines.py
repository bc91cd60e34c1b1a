import numpy as np
from scipy.interpolate import CubicSpline

from jaxheat.numerics.splines import curve, fit_surface, interpolation_matrix, surface
from tests.assertions import assert_allclose


def test_spline_is_scipys_not_a_knot_spline_and_holds_its_ends():
    values = np.random.default_rng(1).normal(size=9)
    position = np.array([-3.0, 0.0, 0.3, 4.0, 7.9, 8.0, 20.0])
    expected = CubicSpline(np.arange(9), values)(np.clip(position, 0, 8))
    assert_allclose(curve(interpolation_matrix(9) @ values, position), expected)


def test_surface_reproduces_a_bicubic():
    def cubic(x, y):
        return (x**3 - 2 * x + 1) * (y**3 + y**2 - 4)

    spline = fit_surface(cubic(np.arange(6.0)[:, None], np.arange(8.0))[None])[0]
    x, y = np.random.default_rng(2).uniform(0, [[5], [7]], (2, 20))
    assert_allclose(surface(spline, x, y), cubic(x, y))
