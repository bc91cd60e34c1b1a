"""The process-wide JAX settings of the command. The library itself never changes any."""

import argparse
import atexit
import gc
import os
import tempfile
import warnings
from pathlib import Path

import jax

from jaxheat.files.errors import InputError
from jaxheat.runtime.fingerprint import fingerprint


def add_runtime_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the machine")
    group.add_argument("--device", choices=("cpu", "cuda"), help="default a GPU, if JAX has one")
    group.add_argument("--precision", choices=("float64", "float32"), help="default float64")


def configure_jax(options: argparse.Namespace) -> Path | None:
    """The device, the precision and JAX's cache. Gives that folder if it is private."""
    folder = cache_folder()
    gc.set_threshold(200_000, 50, 1000)  # tracing makes millions of objects that live on
    atexit.register(gc.freeze)  # or Python would walk them all on its way out
    jax.config.update("jax_enable_x64", getattr(options, "precision", None) != "float32")
    # Each thread then runs its own programs, and so a core of its own.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if device := getattr(options, "device", None):
        _choose_device(device)
    jax.config.update("jax_compilation_cache_dir", folder)
    # A run is dozens of programs that each compile in less than JAX's own threshold of a second.
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    jax.config.update("jax_persistent_cache_min_entry_size_bytes", -1)
    # A full disk or a damaged entry costs only time, since JAX then compiles afresh.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if folder is None or "://" in folder or not jax.config.values["jax_enable_compilation_cache"]:
        return None
    details = Path(folder).stat()
    shared = os.name == "posix" and (details.st_uid != os.getuid() or details.st_mode & 0o022)
    return None if shared else Path(folder)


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


def cache_folder() -> str | None:
    """Where compiled programs go, or None if that place cannot be written."""
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    if chosen and "://" in chosen:
        return chosen
    try:
        base = Path(os.environ.get("XDG_CACHE_HOME", ""))
        folder = Path(
            chosen or (base if base.is_absolute() else Path.home() / ".cache") / "jaxheat"
        )
        # Its entries are code that will be run, so it is for this user alone.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder /= fingerprint()
        folder.mkdir(mode=0o700, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)
