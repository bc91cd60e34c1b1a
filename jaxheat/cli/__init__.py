"""The `jaxheat` command: parse, call, print.

Each command turns its options into arguments, and leaves the work to the folders below.
"""

import gc
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if a result could not be computed or written, and 2 for bad input."""
    gc.set_threshold(200_000, 50, 1000)  # importing and tracing make millions of lasting objects
    from jaxheat.cli import dispatch

    return dispatch.main(arguments)
