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
