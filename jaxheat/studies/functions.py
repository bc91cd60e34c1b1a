"""A user's function, as an argument of a compiled study."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.extend.core import Literal

from jaxheat.runtime.digests import digest_of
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
    digest = digest_of(traced) or object()
    zeros = jax.tree.map(lambda x: np.broadcast_to(np.zeros((), x.dtype), x.shape), shapes)
    return Function(boxed, digest, _working_bytes(getattr(traced, "jaxpr", traced))), zeros.open()


def _working_bytes(jaxpr: Any) -> int:
    varying, total = set(jaxpr.invars), 0
    for step in jaxpr.eqns:
        if any(atom in varying for atom in step.invars if not isinstance(atom, Literal)):
            varying.update(step.outvars)
            total += sum(8 * atom.aval.size for atom in step.outvars)
    return total
