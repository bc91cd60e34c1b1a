"""Programs and tables that are made once, and kept on disk if `store` is switched on."""

import collections
import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import jax
import numpy as np
from jax.tree_util import Partial

from jaxheat.runtime.devices import is_on_sole_device, on_accelerator
from jaxheat.runtime.jax_cache import jax_settings
from jaxheat.runtime.precision import float_type, is_traced
from jaxheat.runtime.progress import announced_if_slow
from jaxheat.runtime.store import compile_program, is_storing, load_program, load_table, save_table
from jaxheat.runtime.tangents import by_derivative, carries_tangents, with_tangents

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

_is_brief = contextvars.ContextVar("brief", default=False)
_recent: dict[Any, Any] = {}
_building = threading.RLock()
_builds: collections.Counter[Callable[..., Any]] = collections.Counter()
_is_nested = contextvars.ContextVar("nested", default=False)

_BRIEF_BUILDS = 2

# These compile five times sooner and run five times slower. Later versions of XLA lack the last.
_UNOPTIMISED: dict[str, Any] = {
    "xla_backend_optimization_level": 0,
    "xla_cpu_parallel_codegen_split_count": 1,
}
if jax.__version__.startswith("0.10."):
    _UNOPTIMISED["xla_cpu_use_fusion_emitters"] = False


@contextlib.contextmanager
def briefly(condition: bool = True) -> Iterator[None]:
    """For work that takes far less time than compiling it well would, in this thread."""
    token = _is_brief.set(condition and not on_accelerator())
    try:
        yield
    finally:
        _is_brief.reset(token)


def is_brief() -> bool:
    return _is_brief.get()


def is_eager(arguments: Any) -> bool:
    """False under any transformation. Inside `jit` even a call on constants is staged."""
    return not isinstance(_identity(0), jax.core.Tracer) and not is_traced(arguments)


_identity = jax.jit(lambda value: value)


def program(function: Function) -> Function:
    """Like `jax.jit`, but unoptimised under `briefly`, and kept on disk if the store is on."""
    jitted = jax.jit(function)
    unoptimised = jax.jit(function, compiler_options=_UNOPTIMISED)
    loaded: dict[Any, Callable[..., Any]] = {}
    compiling: dict[Any, threading.Lock] = {}

    def stored(arguments: Any) -> Callable[..., Any]:
        leaves, structure = jax.tree.flatten(arguments)
        signature = structure, tuple(map(_type_of, leaves)), jax_settings(), on_accelerator()
        brief = is_brief() and (signature, False) not in loaded
        with compiling.setdefault(signature, threading.Lock()):
            if (signature, brief) not in loaded:
                if (found := load_program(function, arguments, brief=brief)) is None:
                    options = _UNOPTIMISED if brief else None
                    found = compile_program(
                        function,
                        arguments,
                        lambda: jitted.lower(*arguments).compile(options),
                        brief=brief,
                    )
                loaded[signature, brief] = found
        return loaded[signature, brief]

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if carries_tangents(arguments):
            return by_derivative(functools.partial(_derivative, Partial(call)), *arguments)
        if is_storing() and is_eager(arguments) and is_on_sole_device(arguments):
            return stored(arguments)(*arguments)
        return (unoptimised if is_brief() and is_eager(arguments) else jitted)(*arguments)

    return cast(Function, call)


_derivative = program(with_tangents)


def _type_of(leaf: Any) -> tuple[Any, ...]:
    kind = jax.typeof(leaf)
    return kind.shape, kind.dtype, kind.weak_type


def remembered(build: Callable[..., Value], *arguments: Any) -> Value:
    """A table of the first argument, built once if all are concrete, even under a trace."""
    if is_traced(arguments):
        return build(*arguments)
    leaves, structure = jax.tree.flatten(arguments)
    key = (structure, str(float_type()), *(np.asarray(leaf).tobytes() for leaf in leaves))
    with _building, jax.core.eval_context():
        if (found := _recent.pop((build, key), None)) is None:
            found = _stored_table(build, arguments)
        _recent[build, key] = found
        if len(_recent) > 32:
            del _recent[next(iter(_recent))]
    return found


def _stored_table(build: Callable[..., Value], arguments: Any) -> Value:
    if (table := load_table(build, arguments)) is None:
        _builds[build] += 1
        # One who goes through many gases is better served by programs that run well.
        with briefly(_builds[build] <= _BRIEF_BUILDS), _announced(arguments[0]):
            table = jax.block_until_ready(build(*arguments))
        save_table(build, arguments, table)
    return table


@contextlib.contextmanager
def _announced(subject: Any) -> Iterator[None]:
    """Tables that are built for the sake of another get no line of their own."""
    if _is_nested.get():
        yield
        return
    advice = "" if is_storing() else "; jh.enable_cache() would keep them for the next run"
    token = _is_nested.set(True)
    try:
        with announced_if_slow(f"jaxheat is building its tables for {subject!r}{advice}"):
            yield
    finally:
        _is_nested.reset(token)
