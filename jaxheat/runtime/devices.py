"""What kind of device programs are shaped for.

A CPU wants small blocks that stay in its cache, and short programs that compile quickly. A GPU
wants few launches, each over a batch that fills it.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def on_accelerator() -> bool:
    """Whether programs are being traced for a GPU. No file of physics asks."""
    return jax.default_backend() != "cpu"


def array_module(array: Any) -> Any:
    """NumPy for an array of the host's, where it compiles nothing, and otherwise JAX's own."""
    return np if isinstance(array, np.ndarray) else jnp


def is_on_sole_device(arguments: Any) -> bool:
    """Whether there is one local device, and a call with these concrete arguments runs on it."""
    first, *others = jax.local_devices()
    default = jax.config.jax_default_device  # type: ignore[attr-defined]
    if others or default not in (None, first, first.platform):
        return False
    if first.platform == "cpu":
        return True
    arrays = (leaf for leaf in jax.tree.leaves(arguments) if isinstance(leaf, jax.Array))
    return all(array.devices() == {first} for array in arrays)
