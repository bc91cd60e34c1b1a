"""Compiled programs kept on disk, under a key that takes no tracing to compute.

JAX's own cache is keyed by the traced program, and tracing is half of a warm command-line run.
This key is the function and the structure and shapes of its arguments, within a folder named by
`fingerprint`. That describes only jaxheat's own code, so the store is off unless the command line
switches it on.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import tempfile
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar, cast

import jax

from jaxheat.numerics.precision import float_type, is_traced

Function = TypeVar("Function", bound=Callable[..., Any])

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


def is_eager(arguments: Any) -> bool:
    """False under any transformation. Inside `jit` even a call on constants is staged."""
    return not is_traced(arguments) and not is_traced(_identity(0))


_identity = jax.jit(lambda value: value)


def program(function: Function) -> Function:
    """Like `jax.jit`, and kept on disk while `storing_programs` is in force."""
    jitted = jax.jit(function)
    loaded: dict[Any, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        # A stored program is tied to the first device.
        if (folder := _folder) is None or jax.local_device_count() > 1 or not is_eager(arguments):
            return jitted(*arguments)
        leaves, structure = jax.tree.flatten(arguments)
        signature = (
            structure,
            tuple(str(jax.typeof(leaf)) for leaf in leaves),
            str(float_type()),
            jax.default_backend(),
        )
        if signature not in loaded:
            name = pickle.dumps((function.__module__, function.__qualname__, signature))
            path = folder / f"program-{hashlib.sha256(name).hexdigest()}"
            try:
                loaded[signature] = _load(path.read_bytes(), arguments)
            except Exception:  # a missing or unusable entry costs only a compilation
                loaded[signature] = jitted.lower(*arguments).compile()
                with contextlib.suppress(Exception):
                    _save(path, loaded[signature], arguments)
        return loaded[signature](*arguments)

    return cast(Function, call)


@functools.cache
def fingerprint() -> str:
    """A name for all else that a program depends on. As it is machine code, so does the machine."""
    package = Path(__file__).parent.parent
    files = sorted(p for p in package.rglob("*") if p.suffix in (".py", ".json", ".csv"))
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    versions = [metadata.version(name) for name in ("jax", "jaxlib", "equinox", "numpy")]
    machine = (_processor(), platform.machine(), platform.python_version())
    parts = [repr((settings, versions, machine)).encode(), *map(Path.read_bytes, files)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def _processor() -> str:
    """The instruction set where the system tells it, and otherwise the name of the host."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith(("flags", "Features")):
                return line
    return platform.node()


def _load(stored: bytes, arguments: Any) -> Callable[..., Any]:
    from jax.experimental.serialize_executable import deserialize_and_load

    if hashlib.sha256(stored[32:]).digest() != stored[:32]:
        raise ValueError("damaged program")
    code, result = pickle.loads(stored[32:])
    trees = jax.tree.structure((arguments, {})), jax.tree.structure(result)
    return deserialize_and_load(code, *trees, execution_devices=jax.devices()[:1])


def _save(path: Path, compiled: Any, arguments: Any) -> None:
    from jax.experimental.serialize_executable import serialize

    code, _, tree = serialize(compiled)
    # The structure of an equinox module does not survive pickling, but a module does.
    payload = pickle.dumps((code, jax.tree.unflatten(tree, [0] * tree.num_leaves)))
    stored = hashlib.sha256(payload).digest() + payload
    # A program that itself came out of JAX's cache serialises without its code.
    jax.block_until_ready(_load(stored, arguments)(*arguments))
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        draft.write_bytes(stored)
        draft.replace(path)
