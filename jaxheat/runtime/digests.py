"""A name for what a traced function computes, which changes with its steps and its numbers."""

import hashlib
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from jaxheat.runtime.precision import is_traced


def digest_of(traced: Any) -> bytes | None:
    """The digest of a closed jaxpr, or None if it closes over a number that is being traced."""
    words: list[str] = []
    constants: list[Any] = []
    _gather(traced, words, constants, {})
    if is_traced(constants):
        return None
    summary = hashlib.sha256(" ".join(words).encode())
    for value in constants:
        is_key = jax.dtypes.issubdtype(jax.typeof(value).dtype, jax.dtypes.prng_key)
        summary.update(np.asarray(jax.random.key_data(value) if is_key else value).tobytes())
    return summary.digest()


def is_transparent(traced: Any) -> bool:
    """False if it holds Python code that no digest can see: a callback, or a derivative rule."""
    for step in getattr(traced, "jaxpr", traced).eqns:
        for parameter in step.params.values():
            for part in parameter if isinstance(parameter, tuple) else (parameter,):
                is_code = callable(part) or hasattr(part, "call_wrapped")
                if not is_transparent(part) if hasattr(part, "eqns") else is_code:
                    return False
    return True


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
