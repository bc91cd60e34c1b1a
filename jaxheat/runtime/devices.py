"""What kind of device programs are shaped for.

A CPU wants small blocks that stay in its cache, and short programs that compile quickly. A GPU
wants few launches, each over a batch that fills it.
"""

import jax


def on_accelerator() -> bool:
    """Whether programs are being traced for a GPU. Only `runtime` and `numerics` ask."""
    return jax.default_backend() != "cpu"
