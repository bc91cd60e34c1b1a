"""`sweep`: any function over named axes, a chunk at a time."""

import functools
import math
import operator
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.numerics.dispersion import member_keys
from jaxheat.numerics.quasi_random import MAX_DIMENSIONS
from jaxheat.numerics.ranges import FINITE, require
from jaxheat.numerics.status import Status, blank_failures, failed, flag, merge_along
from jaxheat.runtime.precision import float_type, is_traced
from jaxheat.runtime.programs import is_eager
from jaxheat.studies.axes import MAX_AXIS, Draw, GridAxis, Listed, QuasiRandom, RandomKey
from jaxheat.studies.campaign import Campaign, progress_line
from jaxheat.studies.chunks import Plan, evaluate, map_points, points_per_chunk
from jaxheat.studies.functions import Function, inspect
from jaxheat.studies.store import STATUS, Contents, Variable
from jaxheat.studies.study import is_status
from jaxheat.studies.summaries import Summary, Tallies
from jaxheat.studies.trees import named_leaves, require_names

if TYPE_CHECKING:
    import xarray

SAMPLE = "sample"
MAX_POINTS, MAX_CHUNKS, MAX_BYTES = 10**13, 10**7, 4 * 10**9

_TRIAL = 2048


class _Job(eqx.Module):
    function: Function
    axes: list[Any]
    seed: Any
    names: tuple[str, ...] = eqx.field(static=True)
    batched: bool = eqx.field(static=True)


def sweep(
    function: Callable[[dict[str, Array]], Any],
    axes: Mapping[str, Any],
    *,
    samples: int | None = None,
    seed: int = 0,
    batched: bool = False,
    reduce: Summary | None = None,
    store: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    chunk_size: int | None = None,
    progress: bool | Callable[[int, int], None] = True,
) -> "xarray.Dataset":
    """Evaluate a function over a grid or a sample, on every device and process that JAX has.

    The dataset has a variable for each output, named by its path with dots, and a `status` for each
    point. Its `attrs` count the points by flag. A point that fails is NaN, and one that is NaN for
    no stated reason is `INVALID_INPUT`.

    Args:
        function: Takes a dict with a value for each axis, and returns an array or a pytree of them.
        axes: By name, an array or `Span` for a dimension of the grid; a `Random`, `QuasiRandom` or
            `RandomKey`, which all share one last dimension, "sample"; or one number to hold.
        samples: The length of that dimension.
        seed: With its index and the axis's name, this alone decides a sample.
        batched: Whether the function takes a vector of values for each axis that varies, and
            returns a row for each. That is faster than `vmap` for jaxheat's own routines.
        reduce: A `Summary` to return in place of the values. One of this and `store` is needed for
            results of over 4 GB.
        store: A folder to stream the values to, as Zarr. If it holds a part of the same sweep, the
            rest is added. One made from other inputs is refused.
        overwrite: Start again in place of an earlier sweep in `store`.
        chunk_size: The most points that a device takes at once. The default suits its memory.
        progress: Whether to show it on standard error, or a function of (chunks done, chunks).
    """
    if not is_eager(axes):
        raise ValueError("sweep runs from Python; put jit, vmap or grad inside its function")
    axes = _read_axes(axes, samples)
    grid = {name: axis for name, axis in axes.items() if isinstance(axis, GridAxis)}
    sizes = {name: len(axis) for name, axis in grid.items()} | (
        {SAMPLE: int(samples)} if samples else {}
    )
    if (total := math.prod(sizes.values())) > MAX_POINTS:
        raise ValueError(f"this sweep has {total:.3g} points, and the limit is {MAX_POINTS:.0e}")
    if not isinstance(reduce, Summary | None):
        raise TypeError(f"reduce must be a Summary(), got {reduce!r}")
    if chunk_size is not None and operator.index(chunk_size) < 1:
        raise ValueError(f"chunk_size must be at least 1, got {chunk_size}")
    jax.eval_shape(lambda: member_keys(seed, 1))

    rows = (min(_TRIAL, chunk_size or total, total),) if batched else ()
    ready, example = inspect("function", function, _example(axes, rows))
    job = _Job(ready, list(axes.values()), np.uint32(seed), tuple(axes), bool(batched))
    outputs = _output_variables(example, rows, axes)
    drawn = [
        name
        for name, axis in axes.items()
        if isinstance(axis, Draw) and not isinstance(axis, RandomKey)
    ]
    variables = (
        outputs
        | dict.fromkeys(drawn, Variable((), float_type()))
        | {STATUS: Variable((), np.dtype("int32"))}
    )
    size = sum(math.prod(v.shape) * v.dtype.itemsize for v in variables.values())
    if reduce is None and store is None and total * size > MAX_BYTES:
        raise ValueError(
            f"the results would take {total * size / 1e9:,.0f} GB, and the limit in memory is "
            "4; give reduce or store"
        )
    working = 4 * (size + ready.working_bytes / math.prod(rows))
    plan = Plan.of(tuple(sizes.values()), chunk_size or points_per_chunk(working, total))
    if len(plan) > MAX_CHUNKS:
        raise ValueError(
            f"{len(plan):,} chunks is over the limit of {MAX_CHUNKS:,}; raise chunk_size"
        )

    tallies = None
    if reduce is not None:
        require_names("histograms", reduce.histograms, outputs)
        tallies = Tallies(reduce, {name: v.shape for name, v in outputs.items()})
    inputs = {
        f"axis {name!r}": a._description() if isinstance(a, GridAxis | Draw) else a.item()
        for name, a in axes.items()
    }
    contents = Contents(sizes, grid, variables, inputs | ({"seed": int(seed)} if samples else {}))
    report = progress if callable(progress) else progress_line() if progress else lambda *_: None
    campaign = Campaign(contents, plan, functools.partial(evaluate, _kernel, job))
    return campaign.run(
        None if store is None else Path(store), tallies, report, overwrite=overwrite
    )


def _read_axes(axes: Mapping[str, Any], samples: int | None) -> dict[str, Any]:
    if not isinstance(axes, Mapping) or is_traced(axes):
        raise TypeError(f"axes must be a dict of concrete values by name, got {axes!r}")
    found = {}
    for name, axis in axes.items():
        _require_name("an axis", name)
        if name in (SAMPLE, STATUS):
            raise ValueError(f"{name!r} is the sweep's own; give that axis another name")
        if not isinstance(axis, GridAxis | Draw):
            whole = np.asarray(axis).dtype.kind in "iub"
            values = np.asarray(axis if whole else require(f"axis {name!r}", axis, FINITE))
            if values.ndim > 1 or not values.size:
                raise ValueError(
                    f"axis {name!r} must be a number or a vector, got shape {values.shape}"
                )
            # Speeds of 7000 and 8000 are meant as floats, and would overflow when cubed.
            values = values.astype(float) if values.dtype.kind in "iu" else values
            axis = Listed(values) if values.ndim else values
        found[name] = axis
    draws = [axis for axis in found.values() if isinstance(axis, Draw)]
    if bool(draws) != (samples is not None):
        raise ValueError(
            "samples goes with Random, QuasiRandom and RandomKey axes; give both or neither"
        )
    if samples is not None and not 1 <= operator.index(samples) <= MAX_AXIS:
        raise ValueError(f"samples must be from 1 to {MAX_AXIS:,}, got {samples}")
    if sum(isinstance(axis, QuasiRandom) for axis in draws) > MAX_DIMENSIONS:
        raise ValueError(f"a sweep may have at most {MAX_DIMENSIONS} QuasiRandom axes")
    if not draws and not any(isinstance(axis, GridAxis) for axis in found.values()):
        raise ValueError("there is nothing to sweep: no axis has several values")
    return found


def _require_name(what: str, name: Any) -> None:
    """Names become folders in a store."""
    if (
        not isinstance(name, str)
        or not name.strip(".")
        or set(name) & set("/\\\0")
        or name == "zarr.json"
    ):
        raise ValueError(f"the name of {what} must be text without slashes, got {name!r}")


def _example(axes: Mapping[str, Any], rows: tuple[int, ...]) -> dict[str, Any]:
    def of(axis: Any) -> Any:
        if isinstance(axis, RandomKey):
            return jax.random.wrap_key_data(jnp.zeros((*rows, 2), np.uint32), impl="threefry2x32")
        if isinstance(axis, GridAxis | Draw):
            return np.ones(rows, axis.values.dtype if isinstance(axis, Listed) else float)
        return axis

    return {name: of(axis) for name, axis in axes.items()}


def _named_outputs(result: Any, taken: Any) -> dict[str, Any]:
    """The arrays in a result. One that has the name of an axis gets "output." in front."""
    leaves = (
        (name or "output", leaf) for name, leaf in named_leaves(result) if eqx.is_array_like(leaf)
    )
    return {
        f"output.{name}" if name in taken or name == SAMPLE else name: leaf for name, leaf in leaves
    }


def _output_variables(
    example: Any, rows: tuple[int, ...], axes: Mapping[str, Any]
) -> dict[str, Variable]:
    found = {}
    for name, leaf in _named_outputs(example, axes).items():
        _require_name("an output", name)
        shape, dtype = np.shape(leaf), np.dtype(jax.dtypes.result_type(leaf))
        if shape and shape[: len(rows)] != rows:
            raise ValueError(
                f"with batched=True, {name} must have a row for each of {rows[0]} points, "
                f"got shape {shape}"
            )
        if dtype.kind not in "fiub":
            raise TypeError(f"{name} must be real, got {dtype}")
        if name != STATUS:
            found[name] = Variable(shape[len(rows) :], dtype)
        elif dtype.kind != "i":
            raise TypeError(f"an output named status must be integer flags, got {dtype}")
    if not found:
        raise TypeError("function must return arrays, or a pytree of them")
    return found


def _kernel(job: _Job, indices: list[Array]) -> dict[str, Array]:
    box, axes = tuple(map(len, indices)), dict(zip(job.names, job.axes, strict=True))
    count, varying = math.prod(box), {}

    def over_box(values: Array, dimension: int) -> Array:
        return jax.lax.broadcast_in_dim(values, box, (dimension,)).reshape(count)

    for dimension, name in enumerate(n for n, axis in axes.items() if isinstance(axis, GridAxis)):
        varying[name] = over_box(axes[name]._values(indices[dimension]), dimension)
    for name, axis in axes.items():
        if isinstance(axis, Draw):
            rank = sum(other < name and type(axes[other]) is type(axis) for other in axes)
            varying[name] = over_box(axis._values(indices[-1], job.seed, name, rank), len(box) - 1)

    def outputs(point: dict[str, Array]) -> dict[str, Array]:
        return {
            name: jnp.asarray(x)
            for name, x in _named_outputs(job.function(axes | point), axes).items()
        }

    found = outputs(varying) if job.batched else map_points(outputs, varying)
    found = {name: x if x.ndim else jnp.broadcast_to(x, count) for name, x in found.items()}
    status, finite = jnp.zeros(count, jnp.int32), jnp.ones(count, bool)
    for name, rows in found.items():
        if is_status(name, rows):
            status |= merge_along(rows.reshape(count, -1).astype(jnp.int32))
        finite &= jnp.all(jnp.isfinite(rows.reshape(count, -1)), axis=1)
    drawn = {
        n: varying[n]
        for n, a in axes.items()
        if isinstance(a, Draw) and not isinstance(a, RandomKey)
    }
    unexplained = flag(~finite & ~failed(status), Status.INVALID_INPUT)
    return blank_failures(found, status) | drawn | {STATUS: status | unexplained}
