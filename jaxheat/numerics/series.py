"""The integral and the peak of values at uneven times, along the last axis.

`rough` rows are someone's table, which may jump or have gaps. Other rows are taken to sample a
smooth curve at smoothly changing intervals. A series that holds NaN gives NaN, and no gradient.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int32

from jaxheat.numerics.arrays import Points
from jaxheat.numerics.hermite import Cubic, clamp, monotone_slopes
from jaxheat.numerics.lookup import take
from jaxheat.runtime.one_kernel import as_one_kernel

Series = Float[Array, "... row"]
_Stencils = Float[Array, "stencil 3 ..."]


class SeriesPeak(NamedTuple):
    """When a series is highest, and how high."""

    time: Points
    height: Points


@functools.partial(jax.jit, static_argnames="rough")
def integrate_rows(time: Series, values: Series, *, rough: bool) -> Points:
    """The area under a piecewise cubic: the trapezoid rule with its correction for curvature."""
    time, values = jnp.broadcast_arrays(time, values)
    usable = _usable(time, values)
    time = jnp.where(usable[..., None], time, jnp.arange(time.shape[-1], dtype=time.dtype))
    values = jnp.where(usable[..., None], values, 0.0)
    width = jnp.diff(time)
    area = jnp.sum(width * (values[..., :-1] + values[..., 1:]), axis=-1) / 2
    if rough:
        area -= jnp.sum(width**2 * jnp.diff(monotone_slopes(time, values)), axis=-1) / 12
    elif time.shape[-1] > 2:
        # Time and value are both taken as cubics in the row number, where the rows are even. An
        # interval then gains (Δv δ²t − Δt δ²v)/12, with the mean δ² of the rows at its ends.
        rise = jnp.diff(values)
        twist = rise[..., :-1] * width[..., 1:] - rise[..., 1:] * width[..., :-1]
        area += (jnp.sum(twist, axis=-1) + (twist[..., 0] + twist[..., -1]) / 2) / 12
    return jnp.where(usable, area, jnp.nan)


@functools.partial(jax.jit, static_argnames="rough")
def peak_of_rows(time: Series, values: Series, *, rough: bool) -> SeriesPeak:
    """The time and height of the top of a piecewise cubic with a continuous slope.

    One such curve serves whichever row is highest, so the peak does not jump as it passes a row.
    """
    time, values = jnp.broadcast_arrays(time, values)
    usable = _usable(time, values)
    top = _top_row(jax.lax.stop_gradient(values), rough)
    stencils = _stencils_about(top, size=3 if rough else 5, count=time.shape[-1])
    t = jnp.where(usable, take(time, stencils), stencils.astype(time.dtype))
    y = jnp.where(usable, take(values, stencils), 0.0)
    # Left to the backward pass, the derivative of a peak that is not used is never compiled.
    peak = jax.checkpoint(functools.partial(_peak_near, rough), prevent_cse=False)(t, y)
    return SeriesPeak(*(jnp.where(usable, part, jnp.nan) for part in peak))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _peak_near(rough: bool, t: _Stencils, y: _Stencils) -> SeriesPeak:
    return _top_of_curve(rough, t, y)


@_peak_near.defjvp
def _peak_change(
    rough: bool, points: tuple[_Stencils, _Stencils], changes: tuple[_Stencils, _Stencils]
) -> tuple[SeriesPeak, SeriesPeak]:
    """By the gradients, which are many short expressions and so compile far sooner as one."""

    def change(part: int) -> Points:
        def gradient(t: _Stencils, y: _Stencils) -> tuple[_Stencils, _Stencils]:
            found, pull_back = jax.vjp(lambda t, y: _top_of_curve(rough, t, y)[part], t, y)
            return pull_back(jnp.ones_like(found))

        by_time, by_value = as_one_kernel(gradient, *points)
        return jnp.sum(by_time * changes[0] + by_value * changes[1], axis=(0, 1))

    return _peak_near(rough, *points), SeriesPeak(change(0), change(1))


def _top_of_curve(rough: bool, t: _Stencils, y: _Stencils) -> SeriesPeak:
    slopes = _lagrange_slopes(t, y)
    if rough:
        # A steep short interval beside a long one must not throw the curve far above the rows.
        limit = 4 * jnp.max(abs(y[1:] - y[0]), axis=0) / jnp.max(abs(t[1:] - t[0]), axis=0)
        slopes = clamp(slopes, -limit, limit)

    # The curve goes on rising on one side of the top row.
    def side(array: Float[Array, "3 ..."]) -> Points:
        return jnp.where(slopes[1] > 0, array[2], array[0])

    width = side(t[0]) - t[0, 1]
    piece = Cubic.through(y[0, 1], side(y[0]), width * slopes[1], width * side(slopes))
    x = _summit(piece)
    return SeriesPeak(t[0, 1] + x * width, piece(x))


def _stencils_about(
    top: Int32[Array, "..."], size: int, count: int
) -> Int32[Array, "stencil 3 ..."]:
    """The top row and its two neighbours, each followed by the other rows of its stencil."""
    size, lead = min(size, count), (1,) * top.ndim
    rows = jnp.clip(top + np.arange(-1, 2, dtype=np.int32).reshape(3, *lead), 0, count - 1)
    first = jnp.clip(rows - size // 2, 0, count - size)
    return first + (rows - first + np.arange(size, dtype=np.int32).reshape(size, 1, *lead)) % size


def _lagrange_slopes(t: _Stencils, y: _Stencils) -> Float[Array, "3 ..."]:
    """y'(t₀) = Σ_j (Δy_j/Δt_j) Π_k Δt_k/(Δt_k − Δt_j), of the polynomial through a stencil."""
    gaps, rises = ([row - rows[0] for row in rows[1:]] for rows in map(jnp.unstack, (t, y)))
    slopes = jnp.zeros_like(t[0])
    for gap, rise in zip(gaps, rises, strict=True):
        term = rise / gap
        for other in gaps:
            term = term if other is gap else term * other / (other - gap)
        slopes += term
    return slopes


def _usable(time: Series, values: Series) -> Bool[Array, "..."]:
    return jnp.all(jnp.isfinite(time) & jnp.isfinite(values), axis=-1)


def _top_row(values: Series, rough: bool) -> Int32[Array, "..."]:
    """The row beside the highest peak. Of two near peaks, that need not be the highest row."""
    if not rough and values.shape[-1] > 2:
        rise, fall = values[..., 1:-1] - values[..., :-2], values[..., 1:-1] - values[..., 2:]
        # The parabola through three rows tops the middle one by (rise − fall)²/8(rise + fall).
        excess = (rise - fall) / (rise + fall) * (rise - fall)
        excess = jnp.where((rise > 0) & (fall >= 0), excess, 0)
        values = values + jnp.pad(excess / 8, [(0, 0)] * (values.ndim - 1) + [(1, 1)])
    return jax.lax.argmax(values, values.ndim - 1, np.int32)


def _summit(piece: Cubic) -> Points:
    """Where a cubic that does not start by falling is highest, from 0 to 1."""
    # Scaled, so that the discriminant neither overflows nor underflows in float32.
    size = jax.lax.stop_gradient(abs(piece.c1) + abs(piece.c2) + abs(piece.c3))
    c1, c2, c3 = (c / jnp.where(size > 0, size, 1.0) for c in piece[1:])
    discriminant = c2**2 - 3 * c1 * c3
    root = jnp.sqrt(jnp.where(discriminant > 0, discriminant, 1.0))
    above, below = jnp.where(c2 < 0, c1, -root - c2), jnp.where(c2 < 0, root - c2, 3 * c3)
    inside = (discriminant > 0) & (above * below >= 0) & (abs(above) < abs(below))
    end = jnp.where(c1 + c2 + c3 > 0, 1.0, 0.0)
    return jnp.where(inside, above / jnp.where(inside, below, 1.0), end)
