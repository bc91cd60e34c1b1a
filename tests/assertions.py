"""Comparisons that fail on an unexpected NaN, and on an empty result.

NaN is how jaxheat reports failure, so two failed results must not count as agreeing. A test that
expects NaN says where, by `nan=`.
"""

import numpy as np
import xarray.testing


def _require_numbers(values, nan, name):
    values = np.asarray(values)
    assert values.size, f"{name} is empty"
    if values.dtype.kind in "fc":
        found = np.isnan(values)
        assert np.all(found == nan), f"{name} has {found.sum()} NaN in {values.size}: {values}"


def assert_allclose(actual, desired, rtol=1e-7, atol=0, *, nan=False, strict=False, err_msg=""):
    """NumPy's comparison, in which both sides are NaN exactly where the mask `nan` is true.

    A `strict` one holds the shape too, and so may be of empty arrays.
    """
    if np.size(actual) or not strict:
        _require_numbers(actual, nan, "the result")
    np.testing.assert_allclose(actual, desired, rtol, atol, err_msg=err_msg, strict=strict)


def assert_array_equal(actual, desired, *, nan=False):
    _require_numbers(actual, nan, "the result")
    np.testing.assert_array_equal(actual, desired)


def _require_results(dataset):
    """Only the points whose status says that they failed may be NaN."""
    assert dataset.data_vars, "the dataset is empty"
    solved = (dataset["status"] & 3) == 0 if "status" in dataset else xarray.DataArray(True)
    assert solved.any(), "every point failed"
    for name, values in dataset.data_vars.items():
        assert not (values.isnull() & solved).any(), f"{name} has NaN at points that did not fail"


def assert_datasets_close(actual, desired, rtol=0):
    _require_results(actual)
    xarray.testing.assert_allclose(actual, desired, rtol=rtol, atol=0)


def assert_datasets_identical(actual, desired):
    """With their attributes too."""
    _require_results(actual)
    xarray.testing.assert_identical(actual, desired)
