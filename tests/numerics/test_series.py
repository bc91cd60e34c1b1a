import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jaxheat.numerics.series import integrate_rows, peak_of_rows
from tests.assertions import assert_allclose

TIME = np.sinh(np.linspace(-2.0, 2.5, 60))


def test_a_pulse_between_rows_has_its_height_place_and_area():
    centre = np.linspace(-0.3, 0.3, 200)
    pulse = np.exp(-2 * (TIME - centre[:, None]) ** 2)
    when, height = peak_of_rows(TIME, pulse, rough=False)
    assert_allclose(height, 1.0, rtol=3e-5)
    assert_allclose(when, centre, atol=1e-3)
    assert_allclose(integrate_rows(TIME, pulse, rough=False), np.sqrt(np.pi / 2), rtol=1e-5)


def test_ends_plateaus_and_the_higher_of_two_peaks():
    on_row, between = TIME[10], (TIME[40] + TIME[41]) / 2
    two = np.exp(-2 * (TIME - on_row) ** 2) + 1.002 * np.exp(-2 * (TIME - between) ** 2)
    assert two.argmax() == 10
    when, height = peak_of_rows(TIME, np.stack([TIME, -TIME, 0 * TIME, two]), rough=False)
    assert_allclose(height, [TIME[-1], -TIME[0], 0.0, 1.002], rtol=3e-4)
    assert_allclose(when, [TIME[-1], TIME[0], TIME[0], between], atol=1e-2)


def test_the_first_and_second_derivatives_of_a_parabolas_top():
    """b t − t² is highest at b/2, where it is b²/4."""

    def peak(b):
        return jax.numpy.stack(peak_of_rows(TIME, b * TIME - TIME**2, rough=False))

    assert_allclose(jax.jit(jax.jacrev(peak))(0.6), [0.5, 0.3])
    assert_allclose(jax.jit(jax.hessian(peak))(0.6), [0.0, 0.5], atol=1e-9)


def test_a_series_with_nan_leaves_shared_gradients_alone():
    rows = np.stack([np.exp(-(TIME**2)), np.full(60, np.nan), 0 * TIME])

    def total(shift):
        both = peak_of_rows(TIME, rows + shift, rough=False)[1]
        return jax.numpy.nansum(both + integrate_rows(TIME, rows + shift, rough=False))

    assert_allclose(jax.jit(jax.grad(total))(0.0), 2 * (1 + np.ptp(TIME)))


@given(
    st.lists(st.floats(1e-3, 1e3), min_size=6, max_size=6),
    st.lists(st.floats(0.0, 1e6), min_size=6, max_size=6),
)
def test_rough_rows_stay_near_their_values(gaps, values):
    time, values = np.cumsum(gaps), np.array(values) + 1
    low, high = (np.diff(time) @ pick(values[:-1], values[1:]) for pick in (np.minimum, np.maximum))
    assert low * (1 - 1e-9) <= integrate_rows(time, values, rough=True) <= high * (1 + 1e-9)
    peak = peak_of_rows(time, values, rough=True)[1]
    assert values.max() * (1 - 1e-9) <= peak <= values.max() + np.ptp(values)
