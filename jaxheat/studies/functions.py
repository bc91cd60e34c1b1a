"""A user's function, as an argument of a compiled study."""

import hashlib
from collections.abc import Callable, Iterable
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.extend.core import Literal

from jaxheat.runtime.precision import is_traced
from jaxheat.studies.trees import Boxed


class Function(eqx.Module):
    """A function with a digest of the numbers that it closes over.

    JAX knows a function by its identity alone. A model that reads a global array would then go on
    using the array of its first fit, in silence, after the user has loaded another.
    """

    boxed: Boxed
    digest: Any = eqx.field(static=True)
    working_bytes: int = eqx.field(static=True)
    """What its outermost steps make from its arguments, as a guide to the memory that it needs."""

    def __call__(self, *arguments: Any) -> Any:
        return self.boxed.open()(*arguments)


def inspect(name: str, function: Callable[..., Any], *arguments: Any) -> tuple[Function, Any]:
    """The function made ready, and zeros in the form of what it returns for these arguments."""
    if not callable(function):
        raise TypeError(f"{name} must be a function, got {function!r}")
    boxed = Boxed(function)
    traced, shapes = jax.make_jaxpr(
        lambda own, given: Boxed(own.open()(*given.open())), return_shape=True
    )(boxed, Boxed(arguments))
    words: list[str] = []
    constants: list[Any] = []
    _gather(traced, words, constants, {})
    digest: Any = object()
    if not is_traced(constants):
        summary = hashlib.sha256(" ".join(words).encode())
        for value in constants:
            is_key = jax.dtypes.issubdtype(jax.typeof(value).dtype, jax.dtypes.prng_key)
            summary.update(np.asarray(jax.random.key_data(value) if is_key else value).tobytes())
        digest = summary.digest()
    zeros = jax.tree.map(lambda x: np.broadcast_to(np.zeros((), x.dtype), x.shape), shapes)
    return Function(boxed, digest, _working_bytes(getattr(traced, "jaxpr", traced))), zeros.open()


def _gather(traced: Any, words: list[str], constants: list[Any], seen: dict[int, int]) -> None:
    """The steps and numbers of a traced function, with those of its loops and branches."""
    if id(traced) in seen:
        words.append(str(seen[id(traced)]))
        return
    seen[id(traced)] = len(seen)
    jaxpr = getattr(traced, "jaxpr", traced)
    places = {atom: k for k, atom in enumerate((*jaxpr.constvars, *jaxpr.invars))}

    def note(atoms: Iterable[Any]) -> None:
        for atom in atoms:
            if isinstance(atom, Literal):
                constants.append(atom.val)
            else:
                words.append(str(places.setdefault(atom, len(places))))

    constants += getattr(traced, "consts", ())
    for step in jaxpr.eqns:
        words.append(step.primitive.name)
        note((*step.invars, *step.outvars))
        for parameter in step.params.values():
            for part in parameter if isinstance(parameter, tuple) else (parameter,):
                if hasattr(part, "eqns"):
                    _gather(part, words, constants, seen)
                elif isinstance(part, int | float):
                    words.append(repr(part))
    note(jaxpr.outvars)


def _working_bytes(jaxpr: Any) -> int:
    varying, total = set(jaxpr.invars), 0
    for step in jaxpr.eqns:
        if any(atom in varying for atom in step.invars if not isinstance(atom, Literal)):
            varying.update(step.outvars)
            total += sum(8 * atom.aval.size for atom in step.outvars)
    return total
