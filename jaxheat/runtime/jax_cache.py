"""JAX's persistent compilation cache, kept in a `CacheFolder`.

JAX's own files are written in place, are never mended and carry no checksum. It has no public way
to give it another store, so this sets a private one. Should a later JAX ignore that, it is left
with no folder, and caches nothing.
"""

import contextlib
import contextvars
import math
from collections.abc import Hashable, Iterator

import jax
from jax._src import compilation_cache, config

from jaxheat.runtime.cache_folder import CacheFolder

_withheld = contextvars.ContextVar[list[str] | None]("withheld", default=None)


class _JaxEntries:
    """What JAX asks of a cache."""

    def __init__(self, folder: CacheFolder) -> None:
        self._folder, self._path = folder, folder.path

    def get(self, key: str) -> bytes | None:
        if (withheld := _withheld.get()) is None:
            return self._folder.read("jax", key.encode())
        withheld.append(key)
        return None

    def put(self, key: str, value: bytes) -> None:
        self._folder.write("jax", key.encode(), value)


def keep_jax_programs(folder: CacheFolder | None) -> None:
    """Have JAX keep all that it compiles in this folder and nowhere else, or keep nothing."""
    jax.config.update("jax_compilation_cache_dir", None)
    compilation_cache.reset_cache()
    if folder is not None:
        compilation_cache._cache = _JaxEntries(folder)  # type: ignore[assignment]  # noqa: SLF001
        # A first answer is dozens of programs that each compile in less than JAX's threshold.
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
        jax.config.update("jax_persistent_cache_min_entry_size_bytes", -1)


def jax_settings() -> Hashable:
    """All the settings for which `jit` would trace a function afresh, the precision among them."""
    return config.trace_context()


@contextlib.contextmanager
def bypassing_jax_cache() -> Iterator[list[str]]:
    """Read and write nothing in this thread, and list the programs that are compiled instead."""
    withheld: list[str] = []
    token = _withheld.set(withheld)
    try:
        with config.persistent_cache_min_compile_time_secs(math.inf):
            yield withheld
    finally:
        _withheld.reset(token)
