"""A line for the user who is kept waiting by work that they did not ask for."""

import contextlib
import logging
import threading
from collections.abc import Iterator

PATIENCE = 2.0
"""How many seconds count as slow."""


@contextlib.contextmanager
def announced_if_slow(line: str) -> Iterator[None]:
    """Once the work is slow, warn through the logger "jaxheat", which by default prints it."""
    timer = threading.Timer(PATIENCE, logging.getLogger("jaxheat").warning, [line])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
