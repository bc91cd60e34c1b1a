"""The process-wide JAX settings of the command. The library itself never changes any."""

import os
import tempfile
import warnings
from pathlib import Path

import jax

from jaxheat.numerics.programs import fingerprint


def configure_jax() -> Path | None:
    """float64, and JAX's cache on disk. Gives that folder if no one else can write to it."""
    folder = cache_folder()
    jax.config.update("jax_enable_x64", True)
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
