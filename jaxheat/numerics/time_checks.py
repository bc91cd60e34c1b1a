"""The check on the times of a record that a user passes in."""

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import FINITE, Range, require
from jaxheat.runtime.precision import is_traced


def require_record(name: str, value: ArrayLike, allowed: Range) -> Array:
    """Like `require`, but a single concrete record is refused at its first bad row."""
    record = require(name, value, allowed)
    if record.ndim == 1 and not is_traced(value):
        rows = np.asarray(value, dtype=float)
        for row in np.flatnonzero(~np.asarray(allowed.contains(rows)))[:1]:
            raise ValueError(f"{name}[{row}] must be {allowed}, got {rows[row]:g}")
    return record


def require_times(time: ArrayLike, *, least: int) -> Array:
    """Times along the last axis. Those of a single concrete record must not run backwards."""
    times = require_record("time", time, FINITE)
    if (count := times.shape[-1] if times.ndim else 0) < least:
        raise ValueError(f"time must be an array of at least {least} on its last axis, got {count}")
    if times.ndim == 1 and not is_traced(time):
        for row in np.flatnonzero(np.diff(np.asarray(time, dtype=float)) < 0)[:1]:
            raise ValueError(f"time[{row + 1}] is before time[{row}]; sort the rows by time")
    return times
