"""Derivatives of a batch, taken forward when only a few inputs vary.

Reverse mode has to record a kernel's steps and take each again, which is slow to compile and to
run. But the elements of a batch are independent, so one tangent for each varying input gives the
whole Jacobian, whatever the size of the batch. Multiplying by that is trivial in either mode.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.runtime.blocks import LOOKUP_BLOCK, Kernel, batch_shape, map_blocks
from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.one_kernel import as_one_kernel
from jaxheat.runtime.programs import is_eager
from jaxheat.runtime.tangents import (
    Tangents,
    by_derivative,
    carries_tangents,
    with_leaves,
    with_tangents,
)

Result = TypeVar("Result")
MarchingKernel = Callable[[Any, Any, bool], Result]
"""Takes `(elements, shared, reversible)`, and needs a reverse mode only if the last is true."""

# With more inputs than this, a backward pass runs faster than a tangent for each.
_FEW_FOR_A_MARCH, _FEW_FOR_LOOKUPS = 2, 12

_STATIC = {"static": True}


# Every call makes one, and a module of equinox's is slow to make.
@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Job:
    """`is_short` says that the kernel's partial derivatives are few enough to be stored."""

    shared: Any
    kernel: Any = dataclasses.field(metadata=_STATIC)
    block: int = dataclasses.field(metadata=_STATIC)
    is_short: bool = dataclasses.field(metadata=_STATIC, default=False)
    reversible: bool = dataclasses.field(metadata=_STATIC, default=False)


def map_marches(
    kernel: MarchingKernel[Result], elements: Any, shared: Any, *, block: int
) -> Result:
    """`map_blocks`, for a kernel that is far cheaper where it need not be `reversible`."""
    return _map(elements, _Job(shared, kernel, block))


def map_lookups(kernel: Kernel[Result], elements: Any, shared: Any) -> Result:
    """`map_blocks`, for a kernel that does little but read tables."""
    return _map(elements, _Job(shared, _InEitherMode(kernel), LOOKUP_BLOCK, is_short=True))


def _map(elements: Any, job: _Job) -> Any:
    def derivative(own: Any, common: Any) -> Any:
        return _map(own, dataclasses.replace(job, shared=common, kernel=_WithTangents(job.kernel)))

    if carries_tangents((elements, job)):
        return by_derivative(derivative, elements, job.shared)
    return (_mapped if is_eager((elements, job)) else _differentiable)(elements, job)


def _mapped(elements: Any, job: _Job) -> Any:
    # Where each expression is a call of its own, it takes a larger block to pay for it.
    return map_blocks(_run_block, elements, job, block=job.block * (2 if job.reversible else 1))


def _run_block(elements: Any, job: _Job) -> Any:
    if job.reversible:
        return job.kernel(elements, job.shared, True)
    return as_one_kernel(lambda *inputs: job.kernel(*inputs, False), elements, job.shared)


_differentiable = eqx.filter_custom_jvp(_mapped)


@_differentiable.def_jvp
def _differentiate(primals: tuple[Any, _Job], tangents: tuple[Any, _Job]) -> tuple[Any, Any]:
    (elements, job), (changes, job_changes) = primals, tangents
    varying = _varying(elements, changes)
    batch = batch_shape(elements)
    # For a few marches only the time to compile counts. Under `vmap` a large batch looks small.
    small = is_eager(primals) and math.prod(batch) * len(varying) <= job.block
    few = len(varying) <= (_FEW_FOR_LOOKUPS if job.is_short else _FEW_FOR_A_MARCH)
    if jax.tree.leaves(job_changes) or not (few or small):
        return _reversibly(primals, tangents)
    sloped = _SlopedKernel(job.kernel, tuple(varying), job.is_short)
    result, slopes = _map(elements, dataclasses.replace(job, kernel=sloped))
    return result, _along(len(batch), result, slopes, list(varying.values()))


def _reversibly(primals: tuple[Any, _Job], tangents: tuple[Any, _Job]) -> tuple[Any, Any]:
    leaves, varying = jax.tree.leaves(primals), _varying(primals, tangents)

    def run(*values: Array) -> Any:
        elements, job = with_leaves(primals, varying, values)
        return _mapped(elements, dataclasses.replace(job, reversible=True))

    result, change = jax.jvp(run, [leaves[i] for i in varying], list(varying.values()))
    return result, eqx.filter(change, eqx.is_inexact_array)


@dataclasses.dataclass(frozen=True)
class _InEitherMode:
    """A kernel that is the same whether or not it must be reversible."""

    kernel: Kernel[Any]

    def __call__(self, elements: Any, shared: Any, reversible: bool) -> Any:
        return self.kernel(elements, shared)


@dataclasses.dataclass(frozen=True)
class _SlopedKernel:
    """A kernel that adds to another's result its derivatives by some leaves of the elements."""

    kernel: Any
    varying: tuple[int, ...]
    is_short: bool

    def __call__(self, elements: Any, shared: Any, reversible: bool) -> tuple[Any, list[Any]]:
        leaves = jax.tree.leaves(elements)
        values = [leaves[place] for place in self.varying]

        def run(*values: Array) -> tuple[Any, Any]:
            given = with_leaves(elements, self.varying, values)
            result = self.kernel(given, shared, reversible)
            return eqx.filter(result, eqx.is_inexact_array), result

        def direction(unit: Any) -> list[Array]:
            return [jnp.full_like(value, unit[i]) for i, value in enumerate(values)]

        def along(unit: Any) -> tuple[Any, Any]:
            _, slope, result = jax.jvp(run, values, direction(unit), has_aux=True)
            return result, slope

        if (count := len(values)) == 1:
            result, slope = along([1])
            return result, [slope]
        # A CPU takes them in turn, since under `vmap` XLA repeats arithmetic in every kernel.
        units = np.eye(count, dtype=values[0].dtype)
        if self.is_short:
            _, linear, result = jax.linearize(run, *values, has_aux=True)
            together = count if on_accelerator() else None
            slopes = jax.lax.map(lambda unit: linear(*direction(unit)), units, batch_size=together)
        else:
            results, slopes = jax.lax.map(along, units)
            result = _row(results, 0)
        return result, [_row(slopes, index) for index in range(count)]


def _row(stacked: Any, index: int) -> Any:
    return jax.tree.map(lambda leaf: jax.lax.index_in_dim(leaf, index, keepdims=False), stacked)


@dataclasses.dataclass(frozen=True)
class _WithTangents:
    """A kernel that adds to another's result its derivative in each element's own direction."""

    kernel: Any

    def __call__(self, elements: Any, shared: Any, reversible: bool) -> tuple[Any, Tangents]:
        return with_tangents(lambda *given: self.kernel(*given, reversible), elements, shared)


def _varying(tree: Any, changes: Any) -> dict[int, Array]:
    """The changes that are not None, by the number of their leaf."""
    structure: Any = jax.tree.structure(tree)
    numbered = enumerate(structure.flatten_up_to(changes))
    return {place: change for place, change in numbered if change is not None}


@functools.partial(jax.jit, static_argnums=0)
def _along(batch_axes: int, result: Any, slopes: list[Any], changes: list[Array]) -> Any:
    """Σ slope × change. It is zero where the result is NaN, so that no NaN flows back."""

    def total(value: Array, *parts: Array) -> Array:
        spread = (..., *[None] * (value.ndim - batch_axes))
        terms = [part * change[spread] for part, change in zip(parts, changes, strict=True)]
        return jnp.where(jnp.isnan(value), 0.0, sum(terms[1:], start=terms[0]))

    return jax.tree.map(total, eqx.filter(result, eqx.is_inexact_array), *slopes)
