"""The largest batch whose program fits in a device's memory."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax.extend.core import Literal, jaxprs_in_params

# The first gives work to every thread of a large GPU. Beyond the second, launches cost nothing.
_FULL_BATCH, _LARGEST_BATCH = 1 << 16, 1 << 22
# An allocator needs slack, as a program's temporaries must lie in one piece.
_USABLE_SHARE = 0.7
_ASSUMED_FREE = 4 << 30
# XLA may run the steps of a program in another order, and it copies the state of loops.
_UNCERTAINTY = 2
_MARGIN, _WORTH_COMPILING = 0.9, 2


def usable_bytes(devices: Sequence[Any]) -> float:
    """What one program may take on the fullest of these devices."""

    def free(device: Any) -> int:
        # Only JAX's pooling allocators keep these numbers.
        stats = device.memory_stats() or {}
        return (stats.get("bytes_limit") or _ASSUMED_FREE) - stats.get("bytes_in_use", 0)

    return _USABLE_SHARE * min(map(free, devices))


def program_bytes(jitted: Any, *arguments: Any) -> float:
    """What a call takes on each device, while the results of the call before are still there.

    The call finds this compilation in JAX's cache. Where the compiler tells nothing, the answer is
    an estimate.
    """
    traced = jitted.trace(*arguments)
    try:
        used = traced.lower().compile().memory_analysis()
    except jax.errors.JaxRuntimeError as error:
        # The compiler tries out kernels on the device, and they may not fit.
        if "RESOURCE_EXHAUSTED" not in str(error):
            raise
        return math.inf
    if used is None:
        return _UNCERTAINTY * _live_bytes(traced.jaxpr.jaxpr)
    return used.argument_size_in_bytes + used.temp_size_in_bytes + 2 * used.output_size_in_bytes


def estimated_bytes(function: Callable[..., Any], *arguments: Any) -> float:
    """`program_bytes` under a transformation, where no part can be compiled by itself."""
    return _UNCERTAINTY * _live_bytes(jax.make_jaxpr(function)(*arguments).jaxpr)


def _live_bytes(jaxpr: Any) -> int:
    """The most that is alive at once, if the steps ran in order and none were fused."""

    def size(variables: Any) -> int:
        return sum(v.aval.size * v.aval.dtype.itemsize for v in variables if _is_array(v))

    alive = set(filter(_is_array, jaxpr.outvars))
    peak = held = size(alive)
    for step in reversed(jaxpr.eqns):
        read = set(filter(_is_array, step.invars)) - alive
        inner = max(map(_live_bytes, jaxprs_in_params(step.params)), default=0)
        peak = max(peak, held + max(size(read), inner))
        held += size(read) - size(alive.intersection(step.outvars))
        alive.difference_update(step.outvars)
        alive.update(read)
    return peak


def _is_array(atom: Any) -> bool:
    return not isinstance(atom, Literal) and hasattr(atom.aval, "dtype")


def largest_batch(
    needs: Callable[[int], float],
    most: int,
    rounded: Callable[[int], int] = int,
    *,
    elements_each: int = 1,
    kept: int = 0,
) -> int:
    """A batch of up to `most` items that fits each local device, where it `needs` so many bytes.

    An item is so many elements of work, and `kept` bytes are for other uses. `rounded` gives the
    next size down that the caller can take.

    Each trial costs a compilation, so the search ends within a factor of about two. Memory is not
    in proportion to the batch: solvers take a block at a time, and beyond one block only their
    results grow. So the search starts from one block, and the size that it ends on is measured.
    """
    room = usable_bytes(jax.local_devices()) - kept
    most = min(most, _LARGEST_BATCH // elements_each)

    def scaled(size: int, factor: float) -> int:
        return rounded(max(1, min(most, int(size * factor))))

    size = scaled(_FULL_BATCH, 1 / elements_each)
    if (needed := needs(size)) <= room:
        larger = scaled(size, _MARGIN * room / max(needed, 1))
        return larger if larger >= _WORTH_COMPILING * size and needs(larger) <= room else size
    least_cut = 1.0
    while needed > room and size > 1:
        cut = _MARGIN * room / needed if needed < math.inf else 1 / 8
        size, least_cut = scaled(size, min(cut, least_cut)), 1 / 2
        needed = needs(size)
    return size
