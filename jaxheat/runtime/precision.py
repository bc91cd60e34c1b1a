"""The working precision, and conversion of what users pass to it."""

from typing import Any

import jax
import numpy as np
from jax import Array


def float_type() -> np.dtype:
    """float64 when JAX has x64 switched on, otherwise float32."""
    return np.dtype(jax.dtypes.canonicalize_dtype(np.float64))


def by_precision(*, double: float, single: float) -> float:
    """A tolerance or floor that suits the working precision."""
    return double if float_type() == np.float64 else single


def is_traced(tree: Any) -> bool:
    """Whether any leaf is being traced by `jit`, `vmap` or a derivative."""
    kinds = set(map(type, jax.tree.leaves(tree)))  # few, where the leaves may be many
    return any(issubclass(kind, jax.core.Tracer) for kind in kinds)


def as_float(value: Any) -> Array:
    """`value` as a float array.

    Plain numbers become NumPy arrays, so that building a model touches no device and does not fix
    its precision. JAX takes those wherever it takes an `Array`.
    """
    if isinstance(value, jax.Array) or is_traced(value):
        return jax.numpy.asarray(value, dtype=float_type())
    return np.asarray(value, dtype=np.float64)  # type: ignore[return-value]
