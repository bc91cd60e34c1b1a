"""Compiled programs and tables kept on disk, under a key that takes no tracing to compute.

JAX's own cache is keyed by the traced program, and tracing is half of a warm command-line run.
This key is the function and the structure and shapes of its arguments, within a folder named by
`fingerprint`. That describes only jaxheat's own code, so the store is off unless the command line
switches it on.
"""

import contextlib
import contextvars
import functools
import hashlib
import io
import os
import pickle
import platform
import tempfile
import threading
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar, cast

import jax
import numpy as np

from jaxheat.runtime.precision import float_type, is_traced

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

_folder: Path | None = None
_is_brief = contextvars.ContextVar("brief", default=False)
_recent: dict[Any, Any] = {}
_building = threading.RLock()

# These compile five times sooner and run five times slower. Later versions of XLA lack the last.
_UNOPTIMISED: dict[str, Any] = {
    "xla_backend_optimization_level": 0,
    "xla_cpu_parallel_codegen_split_count": 1,
}
if jax.__version__.startswith("0.10."):
    _UNOPTIMISED["xla_cpu_use_fusion_emitters"] = False


@contextlib.contextmanager
def storing_programs(folder: Path | None) -> Iterator[None]:
    """Keep programs in a folder named by `fingerprint`. It is run as code, so must be private."""
    global _folder
    before, _folder = _folder, folder
    try:
        yield
    finally:
        _folder = before


@contextlib.contextmanager
def briefly(condition: bool = True) -> Iterator[None]:
    """For work that takes far less time than compiling it well would, in this thread."""
    token = _is_brief.set(condition and jax.default_backend() == "cpu")
    try:
        yield
    finally:
        _is_brief.reset(token)


def is_brief() -> bool:
    return _is_brief.get()


def is_eager(arguments: Any) -> bool:
    """False under any transformation. Inside `jit` even a call on constants is staged."""
    return not is_traced(arguments) and not is_traced(_identity(0))


_identity = jax.jit(lambda value: value)


def program(function: Function) -> Function:
    """Like `jax.jit`, and kept on disk while `storing_programs` is in force."""
    jitted = jax.jit(function)
    loaded: dict[Any, Callable[..., Any]] = {}
    compiling: dict[Any, threading.Lock] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        # A stored program is tied to the first device.
        if (folder := _folder) is None or jax.local_device_count() > 1 or not is_eager(arguments):
            return jitted(*arguments)
        leaves, structure = jax.tree.flatten(arguments)
        signature = (
            structure,
            tuple(map(_type_of, leaves)),
            str(float_type()),
            jax.default_backend(),
        )
        brief = is_brief() and (signature, False) not in loaded
        with compiling.setdefault(signature, threading.Lock()):
            if (signature, brief) not in loaded:
                path = _path(folder, "program", function, signature, brief)
                try:
                    loaded[signature, brief] = _load(_read(path), arguments)
                except Exception:  # a missing or unusable entry costs only a compilation
                    compiled = jitted.lower(*arguments).compile(_UNOPTIMISED if brief else None)
                    loaded[signature, brief] = compiled
                    with contextlib.suppress(Exception):
                        _save(path, compiled, arguments)
        return loaded[signature, brief](*arguments)

    return cast(Function, call)


def _type_of(leaf: Any) -> tuple[Any, ...]:
    kind = jax.typeof(leaf)
    return kind.shape, kind.dtype, kind.weak_type


def remembered(build: Callable[..., Value], *arguments: Any) -> Value:
    """A table that is built once for concrete arguments, even while the caller is traced."""
    if is_traced(arguments):
        return build(*arguments)
    leaves, structure = jax.tree.flatten(arguments)
    key = (structure, str(float_type()), *(np.asarray(leaf).tobytes() for leaf in leaves))
    with _building, jax.core.eval_context():
        if (found := _recent.pop((build, key), None)) is None:
            found = _stored_table(build, key, arguments)
        _recent[build, key] = found
        if len(_recent) > 32:
            del _recent[next(iter(_recent))]
    return found


def _stored_table(function: Callable[..., Value], key: Any, arguments: Any) -> Value:
    if (folder := _folder) is None:
        return function(*arguments)
    path = _path(folder, "table", function, key)
    with contextlib.suppress(Exception):
        return jax.device_put(pickle.loads(_read(path)))
    with briefly():
        result = function(*arguments)
    with contextlib.suppress(Exception):
        _write(path, pickle.dumps(jax.device_get(result)))
    return result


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


def _path(folder: Path, kind: str, function: Callable[..., Any], *key: Any) -> Path:
    # Without its memo, a pickle does not depend on which equal objects happen to be the same one.
    name = io.BytesIO()
    pickler = pickle.Pickler(name)
    pickler.fast = True
    pickler.dump((function.__module__, function.__qualname__, key))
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


def _load(payload: bytes, arguments: Any) -> Callable[..., Any]:
    from jax.experimental.serialize_executable import deserialize_and_load

    code, result = pickle.loads(payload)
    trees = jax.tree.structure((arguments, {})), jax.tree.structure(result)
    return deserialize_and_load(code, *trees, execution_devices=jax.devices()[:1])


def _save(path: Path, compiled: Any, arguments: Any) -> None:
    from jax.experimental.serialize_executable import serialize

    code, _, tree = serialize(compiled)
    # The structure of an equinox module does not survive pickling, but a module does.
    payload = pickle.dumps((code, jax.tree.unflatten(tree, [0] * tree.num_leaves)))
    # A program that itself came out of JAX's cache serialises without its code.
    jax.block_until_ready(_load(payload, arguments)(*arguments))
    _write(path, payload)
