"""The process-wide JAX settings of the command. The library changes none unasked."""

import argparse
import atexit
import gc

import jax

from jaxheat.files.errors import InputError
from jaxheat.runtime.cache import enable_cache


def add_runtime_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the machine")
    group.add_argument("--device", choices=("cpu", "cuda"), help="default a GPU, if JAX has one")
    group.add_argument("--precision", choices=("float64", "float32"), help="default float64")


def configure_jax(options: argparse.Namespace) -> None:
    """The device, the precision and the cache."""
    atexit.register(gc.freeze)  # or Python would walk every object on its way out
    jax.config.update("jax_enable_x64", getattr(options, "precision", None) != "float32")
    # Each thread then runs its own programs, and so a core of its own.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    # Recording the line that each step of a program came from is much of the time to lower it.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    if device := getattr(options, "device", None):
        _choose_device(device)
    enable_cache()


def _choose_device(device: str) -> None:
    jax.config.update("jax_platforms", device)
    try:
        jax.devices()
    # JAX asserts when it skips CUDA for want of a driver.
    except (RuntimeError, AssertionError):
        raise InputError(
            f"--device: JAX finds no {device} device; it needs an NVIDIA GPU with its driver, "
            "and jaxheat installed with its cuda extra"
        ) from None
