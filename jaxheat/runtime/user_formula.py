"""A user's formula for one point, made fit to sit in a model that is compiled and batched.

JAX knows a function by its identity. A lambda that is written afresh would be compiled afresh, and
one that reads a global would go on using the first value that it saw. So the formula is traced when
its model is made, and is known from then on by what it computes.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from jaxheat.runtime.digests import digest_of, is_transparent
from jaxheat.runtime.precision import float_type, is_traced


class UserFormula(eqx.Module):
    """`function(*arguments)`, where every leaf of the arguments and of the result is one number.

    Numbers that it closes over while they are being differentiated or mapped become `captured`
    leaves, so that their derivatives pass through any solver.
    """

    steps: "FormulaSteps" = eqx.field(static=True)
    captured: tuple[Array, ...]

    def __init__(self, function: Callable[..., Any], *example: Any) -> None:
        if not callable(function):
            raise TypeError(f"function must be a function, such as a lambda, got {function!r}")
        self.steps = FormulaSteps(function, example)
        self.captured = self.steps.take_captured()

    def __call__(self, *arguments: Any) -> list[Array]:
        """The leaves of the result, at arguments that broadcast together.

        Where a derivative is not finite it is zero, so that it cannot spoil that of other points.
        """
        given = [jnp.asarray(x, float_type()) for x in jax.tree.leaves((self.captured, arguments))]
        shape = np.broadcast_shapes(*(x.shape for x in given))
        flat = [jnp.broadcast_to(x, shape).ravel() for x in given]
        return [result.reshape(shape) for result in _at_points(self.steps, *flat)]

    @property
    def results(self) -> int:
        """How many numbers it gives."""
        return len(self.steps.traced().out_avals)

    def __repr__(self) -> str:
        return getattr(self.steps.function, "__name__", type(self.steps.function).__name__)


class FormulaSteps:
    """What a function computes. Two are equal if their steps and their numbers are."""

    def __init__(self, function: Callable[..., Any], example: Any) -> None:
        self.function, self._example = function, example
        self._arguments: Any = jax.tree.structure(example)
        self._by_precision: dict[np.dtype, ClosedJaxpr] = {}
        self._captured: tuple[Array, ...] = ()
        traced = self.traced()
        self.key = self._arguments, str(traced.jaxpr), digest_of(traced) or object()

    def traced(self) -> ClosedJaxpr:
        """In the working precision. It takes the captured numbers and then the arguments."""
        if (precision := float_type()) not in self._by_precision:
            self._by_precision[precision] = self._trace(jax.ShapeDtypeStruct((), precision))
        return self._by_precision[precision]

    def lasting_key(self) -> tuple[Any, ...] | None:
        """What it computes in the working precision, for another process to know it by."""
        traced = self.traced()
        if not is_transparent(traced) or (digest := digest_of(traced)) is None:
            return None
        return self._arguments, str(traced.jaxpr), digest

    def take_captured(self) -> tuple[Array, ...]:
        """Hand them over, since compiled programs remember this object and must hold no tracer."""
        captured, self._captured = self._captured, ()
        return captured

    def _trace(self, number: jax.ShapeDtypeStruct) -> ClosedJaxpr:
        def flat(*leaves: Array) -> list[Array]:
            result = self.function(*jax.tree.unflatten(self._arguments, leaves))
            return [_one_number(leaf) for leaf in jax.tree.leaves(result)]

        numbers = [number] * self._arguments.num_leaves
        try:
            traced = jax.make_jaxpr(flat)(*numbers)
        except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
            raise TypeError(
                "function must be written with jax.numpy: use jnp.sqrt in place of np.sqrt or "
                "math.sqrt, and jnp.where in place of if"
            ) from error
        self._captured = tuple(filter(is_traced, traced.consts))
        if not self._captured:
            return traced
        if any(np.ndim(x) for x in self._captured):
            raise ValueError("function closes over a traced array; pass its numbers as constants")
        return _taking_captured(traced, number)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FormulaSteps) and self.key == other.key

    def __reduce__(self) -> tuple[Any, ...]:
        return FormulaSteps, (self.function, self._example)


def _one_number(value: Any) -> Array:
    if np.ndim(value):
        raise ValueError(
            f"function must give one number for one point, got shape {np.shape(value)}; "
            "an array to sweep belongs in its constants"
        )
    return jnp.asarray(value, float_type())


def _taking_captured(traced: ClosedJaxpr, number: jax.ShapeDtypeStruct) -> ClosedJaxpr:
    """The same steps, with the traced constants as their first arguments."""
    places = [k for k, constant in enumerate(traced.consts) if is_traced(constant)]

    def opened(*leaves: Array) -> Sequence[Array]:
        constants = list(traced.consts)
        for place, leaf in zip(places, leaves, strict=False):
            constants[place] = leaf.astype(constants[place].dtype)
        return jax.core.eval_jaxpr(traced.jaxpr, constants, *leaves[len(places) :])

    return jax.make_jaxpr(opened)(*[number] * (len(places) + len(traced.in_avals)))


def _evaluate(steps: FormulaSteps, *inputs: Array) -> list[Array]:
    return jax.vmap(jaxpr_as_fun(steps.traced()))(*inputs)


_at_points = jax.custom_jvp(_evaluate, nondiff_argnums=(0,))


@functools.partial(_at_points.defjvp, symbolic_zeros=True)
def _finite_derivatives(steps: FormulaSteps, inputs: Any, changes: Any) -> tuple[Any, list[Array]]:
    """Each slope is found alone, since one that is infinite would make NaN of the others."""
    values = _at_points(steps, *inputs)
    totals = [jnp.zeros_like(value) for value in values]
    for k, change in enumerate(changes):
        if isinstance(change, SymbolicZero):
            continue

        def along(x: Array, k: int = k) -> list[Array]:
            return _evaluate(steps, *inputs[:k], x, *inputs[k + 1 :])

        _, slopes = jax.jvp(along, (inputs[k],), (jnp.ones_like(inputs[k]),))
        finite = [jnp.where(jnp.isfinite(slope), slope, 0.0) for slope in slopes]
        totals = [total + slope * change for total, slope in zip(totals, finite, strict=True)]
    return values, totals
