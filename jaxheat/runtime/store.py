"""Compiled programs and tables kept on disk, under a key that takes no tracing to compute.

JAX's own cache is keyed by the traced program, and tracing is half of a warm run. This key is the
function and the structure and shapes of its arguments. Nothing here raises: an entry that cannot be
named, read or written costs only the time to make it again.
"""

import contextlib
import hashlib
import io
import pickle
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxheat.runtime.precision import float_type

Function = Callable[..., Any]

_folder: Path | None = None


@contextlib.contextmanager
def storing_programs(folder: Path | None) -> Iterator[None]:
    """Keep programs in a folder named by `fingerprint`. It is run as code, so must be private."""
    global _folder
    before, _folder = _folder, folder
    try:
        yield
    finally:
        _folder = before


def is_storing() -> bool:
    """Whether anything is kept on disk."""
    return _folder is not None


def load_program(function: Function, arguments: Any, *, brief: bool) -> Function | None:
    """What `save_program` kept for arguments of this structure and these types, if anything."""
    with contextlib.suppress(Exception):
        return _load(_read(_program_path(function, arguments, brief)), arguments)
    return None


def save_program(
    function: Function, arguments: Any, compiled: jax.stages.Compiled, *, brief: bool
) -> None:
    """Keep `jax.jit(function).lower(*arguments).compile()`. `brief` says it is unoptimised."""
    from jax.experimental.serialize_executable import serialize

    with contextlib.suppress(Exception):
        path = _program_path(function, arguments, brief)
        code, _, tree = serialize(compiled)
        # The structure of an equinox module does not survive pickling, but a module does.
        payload = pickle.dumps((code, jax.tree.unflatten(tree, [0] * tree.num_leaves)))
        # A program that itself came out of JAX's cache serialises without its code.
        jax.block_until_ready(_load(payload, arguments)(*arguments))
        _write(path, payload)


def load_table(build: Function, arguments: Any) -> Any | None:
    """What `save_table` kept for these very numbers, if anything."""
    with contextlib.suppress(Exception):
        return jax.device_put(pickle.loads(_read(_table_path(build, arguments))))
    return None


def save_table(build: Function, arguments: Any, table: Any) -> None:
    """Keep `build(*arguments)`."""
    with contextlib.suppress(Exception):
        _write(_table_path(build, arguments), pickle.dumps(jax.device_get(table)))


def _program_path(function: Function, arguments: Any, brief: bool) -> Path:
    # A stored program is tied to the first device.
    if jax.local_device_count() > 1:
        raise LookupError("several devices")
    leaves, structure = jax.tree.flatten(arguments)
    types = [(kind.shape, kind.dtype, kind.weak_type) for kind in map(jax.typeof, leaves)]
    return _path("program", function, structure, types, jax.default_backend(), brief)


def _table_path(build: Function, arguments: Any) -> Path:
    leaves, structure = jax.tree.flatten(arguments)
    return _path("table", build, structure, [np.asarray(leaf).tobytes() for leaf in leaves])


def _path(kind: str, function: Function, *key: Any) -> Path:
    if (folder := _folder) is None:
        raise LookupError("nothing is stored")
    # Without its memo, a pickle does not depend on which equal objects happen to be the same one.
    name = io.BytesIO()
    pickler = pickle.Pickler(name)
    pickler.fast = True
    pickler.dump((function.__module__, function.__qualname__, str(float_type()), key))
    return folder / f"{kind}-{hashlib.sha256(name.getvalue()).hexdigest()}"


def _read(path: Path) -> bytes:
    stored = path.read_bytes()
    if hashlib.sha256(stored[32:]).digest() != stored[:32]:
        raise ValueError("damaged entry")
    return stored[32:]


def _write(path: Path, payload: bytes) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)


def _load(payload: bytes, arguments: Any) -> Function:
    from jax.experimental.serialize_executable import deserialize_and_load

    code, result = pickle.loads(payload)
    trees = jax.tree.structure((arguments, {})), jax.tree.structure(result)
    return deserialize_and_load(code, *trees, execution_devices=jax.devices()[:1])
