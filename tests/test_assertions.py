import numpy as np
import pytest
import xarray

from tests.assertions import (
    assert_allclose,
    assert_array_equal,
    assert_datasets_close,
    assert_datasets_identical,
)


@pytest.mark.parametrize("compare", [assert_allclose, assert_array_equal])
def test_nan_passes_only_where_it_is_expected(compare):
    holed = [1.0, np.nan]
    compare(holed, holed, nan=[False, True])
    for actual, desired, nan in [
        (holed, holed, False),
        (holed, [1.0, 2.0], False),
        ([1.0, 2.0], holed, False),
        ([1.0, 2.0], [1.0, 2.0], [False, True]),
        ([], [], False),
    ]:
        with pytest.raises(AssertionError):
            compare(actual, desired, nan=nan)


@pytest.mark.parametrize("compare", [assert_datasets_close, assert_datasets_identical])
def test_a_dataset_has_nan_only_at_failed_points(compare):
    def dataset(*status):
        return xarray.Dataset({"output": ("x", [1.0, np.nan]), "status": ("x", list(status))})

    compare(dataset(0, 1), dataset(0, 1))
    for status in [(0, 0), (0, 4), (1, 1)]:
        with pytest.raises(AssertionError):
            compare(dataset(*status), dataset(*status))
