"""`enable_cache`: where compiled programs and tables are kept between processes."""

import numbers
import os
import warnings
from pathlib import Path

import jax

from jaxheat.runtime.cache_folder import CacheFolder
from jaxheat.runtime.fingerprint import fingerprint
from jaxheat.runtime.jax_cache import keep_jax_programs
from jaxheat.runtime.private_folder import SharedFolderError
from jaxheat.runtime.store import keep_programs

_USUAL_LIMIT = 1_000_000_000


def enable_cache(
    folder: str | os.PathLike[str] | None = None, *, max_bytes: float | None = None
) -> Path | None:
    """Keep compiled programs and tables on disk, so that later processes need not make them.

    Call it before the first computation. It takes over JAX's persistent compilation cache, so your
    own `jit` functions are kept too. The entries are run as code, so a folder that others can
    write is refused with a warning, and nothing is cached.

    Args:
        folder: By default `JAX_COMPILATION_CACHE_DIR` if that is set, and otherwise `jaxheat`
            under `XDG_CACHE_HOME` or `~/.cache`, as for the command.
        max_bytes: Beyond this size, the entries that were used longest ago are deleted. By default
            `JAX_COMPILATION_CACHE_MAX_SIZE` if that is set, and otherwise 1 GB.

    Returns the folder, or None if nothing will be cached.
    """
    if not isinstance(folder, str | os.PathLike | None) or folder == "":
        raise ValueError(f"folder must be the path of a folder, got {folder!r}")
    limit, opened = _limit(max_bytes), None
    if jax.config.values["jax_enable_compilation_cache"]:
        try:
            opened = CacheFolder(_root(folder), fingerprint(), limit)
        except SharedFolderError as error:
            _warn(f"{error}, and its entries are run as code; choose a folder that is yours alone")
        except (OSError, RuntimeError) as error:  # the last if there is no home folder
            _warn(f"its folder cannot be used ({error}); choose another")
    if opened is not None and not os.access(opened.path, os.W_OK):
        warnings.warn(f"{opened.path} cannot be written, so nothing new is cached", stacklevel=2)
    keep_programs(opened)
    keep_jax_programs(opened)
    return None if opened is None else opened.root


def _limit(max_bytes: float | None) -> float:
    if max_bytes is None:
        setting = jax.config.values["jax_compilation_cache_max_size"]
        return setting if setting >= 0 else _USUAL_LIMIT
    is_number = isinstance(max_bytes, numbers.Real) and not isinstance(max_bytes, bool)
    if not (is_number and 0 <= max_bytes < float("inf")):
        raise ValueError(f"max_bytes must be a number of bytes, such as 5e8, got {max_bytes!r}")
    return max_bytes


def _root(folder: str | os.PathLike[str] | None) -> Path:
    """With its links resolved, so that what is checked is what is used."""
    chosen = (
        folder
        or jax.config.values["jax_compilation_cache_dir"]
        or os.environ.get("JAX_COMPILATION_CACHE_DIR")
    )
    if not chosen:
        base = Path(os.environ.get("XDG_CACHE_HOME", ""))
        chosen = (base if base.is_absolute() else Path.home() / ".cache") / "jaxheat"
    if "://" in str(chosen):
        raise SharedFolderError(f"there is no telling who can write to {chosen}")
    return Path(chosen).expanduser().resolve()


def _warn(reason: str) -> None:
    # Even where warnings are errors, JAX must not go on reading the folder.
    keep_programs(None)
    keep_jax_programs(None)
    message = (
        f"the cache is off, as {reason} with enable_cache(folder) or JAX_COMPILATION_CACHE_DIR"
    )
    warnings.warn(message, stacklevel=3)
