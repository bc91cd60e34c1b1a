"""Run on the CPU the programs that a GPU would be given."""

import contextlib
from unittest import mock

import jax

# Part of the key of JAX's caches, so that what was traced for a CPU is not found again.
_kind = jax.make_user_context("cpu")


@contextlib.contextmanager
def as_on_a_gpu():
    with _kind("gpu"), mock.patch.object(jax, "default_backend", lambda: "gpu"):
        yield
