import pickle

import numpy as np
import pytest

from jaxheat.runtime.cluster import _unpickled
from jaxheat.studies.summaries import Extreme, Tally


def received(value):
    return _unpickled(pickle.dumps(value))


def test_a_message_may_hold_data_and_errors_but_no_function():
    tally, array, error = received((Tally(3, lowest=Extreme(1.0, 2)), np.eye(2), OSError("full")))
    assert (tally.lowest.place, array.trace(), str(error)) == (2, 2, "full")
    for function in (print, np.load, Tally.of):
        with pytest.raises(pickle.UnpicklingError, match="not data"):
            received(function)
