"""The base of results and models: an immutable pytree that prints as a short summary."""

import dataclasses
from typing import Any

import equinox as eqx
import numpy as np

from jaxheat.numerics.status import Status
from jaxheat.runtime.precision import is_traced


class Record(eqx.Module):
    """Prints scalars as numbers, arrays as their shape and span, and a status by name."""

    def __repr__(self) -> str:
        shown = [field.name for field in dataclasses.fields(self) if field.repr]
        parts = [f"{name}={_summary(name, getattr(self, name))}" for name in shown]
        line = f"{type(self).__name__}({', '.join(parts)})"
        if len(line) <= 88:
            return line
        body = "".join(f"\n{part}," for part in parts).replace("\n", "\n    ")
        return f"{type(self).__name__}({body}\n)"


def _summary(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k!r}: {_summary('', v)}" for k, v in value.items()) + "}"
    if not eqx.is_array(value) or is_traced(value) or value.size == 0:
        return repr(value)
    array = np.asarray(value)
    if name.endswith("status") and array.dtype.kind == "i":
        counts = {flag.name: np.count_nonzero(array & flag.value) for flag in Status}
        named = [f"{k} ({n})" if array.ndim else str(k) for k, n in counts.items() if n]
        return " | ".join(named) or "OK"
    if array.dtype.kind not in "fi":
        return str(array) if array.ndim == 0 else f"<{array.shape} {array.dtype}>"
    if array.ndim == 0:
        return f"{array:.6g}"
    finite = array[np.isfinite(array)]
    span = f"{finite.min():.6g} to {finite.max():.6g}" if finite.size else "nan"
    return f"<{array.shape} {span}>"
