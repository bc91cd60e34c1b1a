"""Compiled programs and tables kept on disk, under a key that takes no tracing to compute.

JAX's own cache is keyed by the traced program, and tracing is half of a warm run. This key is the
name of the function, which must therefore close over nothing, and the structure and types of its
arguments. An entry that cannot be named, read or written costs only the time to make it again.
"""

import contextlib
import pickle
from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from jaxheat.runtime.cache_folder import CacheFolder, Kind
from jaxheat.runtime.cache_keys import pickled, program_key, table_key
from jaxheat.runtime.jax_cache import bypassing_jax_cache

Function = Callable[..., Any]

# These act when `jit` calls a program, and would do nothing for one that was compiled ahead.
_DEBUGGING = ("jax_debug_nans", "jax_debug_infs", "jax_disable_jit")

_folder: CacheFolder | None = None


def keep_programs(folder: CacheFolder | None) -> None:
    """From now on keep programs and tables there, or nowhere."""
    global _folder
    _folder = folder


def is_storing() -> bool:
    """Whether anything is kept on disk."""
    return _folder is not None and not any(getattr(jax.config, name) for name in _DEBUGGING)


def load_program(function: Function, arguments: Any, *, brief: bool) -> Function | None:
    """What `compile_program` kept for arguments of this structure and these types, if anything."""
    if is_storing() and (
        payload := _read("program", program_key(function, arguments, brief=brief))
    ):
        with contextlib.suppress(Exception):
            return _load(payload, arguments)
    return None


def compile_program(
    function: Function, arguments: Any, build: Callable[[], jax.stages.Compiled], *, brief: bool
) -> jax.stages.Compiled:
    """`build()`, which compiles `function` for these arguments, and is kept if it can be.

    `brief` says that it is unoptimised.
    """
    if not is_storing() or (key := program_key(function, arguments, brief=brief)) is None:
        return build()
    # A program that came out of JAX's cache would serialise without its code, and fail when run.
    with bypassing_jax_cache() as compiled_afresh:
        compiled = build()
    if not compiled_afresh:  # JAX had it in memory, and may have read it from there
        return compiled
    with contextlib.suppress(Exception):
        code, _, tree = serialize(compiled)
        # The structure of an equinox module does not survive pickling, but a module does.
        payload = pickled((code, jax.tree.unflatten(tree, [0] * tree.num_leaves)))
        _write("program", key, payload)
    return compiled


def load_table(build: Function, arguments: Any) -> Any | None:
    """What `save_table` kept for these very numbers, if anything."""
    if is_storing() and (payload := _read("table", table_key(build, arguments))):
        with contextlib.suppress(Exception):
            return jax.device_put(pickle.loads(payload))
    return None


def save_table(build: Function, arguments: Any, table: Any) -> None:
    """Keep `build(*arguments)`."""
    if is_storing() and (key := table_key(build, arguments)) is not None:
        with contextlib.suppress(Exception):
            _write("table", key, pickled(jax.device_get(table)))


def _read(kind: Kind, key: bytes | None) -> bytes | None:
    return None if key is None or _folder is None else _folder.read(kind, key)


def _write(kind: Kind, key: bytes, payload: bytes) -> None:
    if _folder is not None:
        _folder.write(kind, key, payload)


def _load(payload: bytes, arguments: Any) -> Function:
    code, result = pickle.loads(payload)
    trees = jax.tree.structure((arguments, {})), jax.tree.structure(result)
    return deserialize_and_load(code, *trees, execution_devices=jax.local_devices()[:1])
