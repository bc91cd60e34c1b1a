"""A stand-in for a GPU's memory, under the programs that a GPU would be given."""

import contextlib
from types import SimpleNamespace
from unittest import mock

from jaxheat.runtime import memory
from tests.gpu import as_on_a_gpu


def card(limit, in_use=0):
    return SimpleNamespace(memory_stats=lambda: {"bytes_limit": limit, "bytes_in_use": in_use})


@contextlib.contextmanager
def on_a_card(limit):
    """Every local device reports so many bytes."""
    usable = memory.usable_bytes([card(limit)])
    with as_on_a_gpu(), mock.patch.object(memory, "usable_bytes", lambda devices: usable):
        yield
