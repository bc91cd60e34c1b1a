"""Piecewise cubics through values and slopes on uneven rows."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike


class Cubic(NamedTuple):
    """The polynomial c0 + c1 x + c2 x² + c3 x³, meant for x from 0 to 1."""

    c0: Array
    c1: Array
    c2: Array
    c3: Array

    @classmethod
    def through(cls, start: Array, end: Array, start_slope: Array, end_slope: Array) -> "Cubic":
        """The cubic with these values and slopes at x = 0 and x = 1."""
        rise = end - start
        bend = start_slope + end_slope - 2 * rise
        return cls(start, start_slope, rise - start_slope - bend, bend)

    def __call__(self, x: ArrayLike) -> Array:
        return self.c0 + x * (self.c1 + x * (self.c2 + x * self.c3))

    def slope(self, x: ArrayLike) -> Array:
        return self.c1 + x * (2 * self.c2 + 3 * x * self.c3)

    def crossing(self, level: Array) -> Array:
        """Where it passes `level`, given that it ends on the far side. Derivatives are implicit."""
        fixed, target = jax.lax.stop_gradient((self, level))
        rising = fixed(1.0) >= target

        def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            x, width = bracket
            return jnp.where((fixed(x) < target) == rising, x + width, x - width), width / 2

        middle = jnp.full_like(fixed.c0, 0.5)
        x, _ = jax.lax.fori_loop(0, 32, halve, (middle, jnp.asarray(0.25, middle.dtype)))
        # One Newton step finishes the root and carries its derivative. A graze has none.
        slope = fixed.slope(x)
        usable = abs(fixed(x) - target) < 1e-2 * abs(slope)
        return x - jnp.where(usable, self(x) - level, 0.0) / jnp.where(usable, slope, 1.0)


def take(table: Array, index: Array) -> Array:
    """`table[..., index]`, where the leading axes of `table` broadcast with `index`."""
    *batch, rows = table.shape
    if batch:
        index = index + rows * jnp.arange(math.prod(batch), dtype=index.dtype).reshape(batch)
    return table.ravel().at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def last_true(holds: Callable[[Array], Array], count: int, shape: tuple[int, ...]) -> Array:
    """The last index below `count` at which `holds`, or 0. It must hold up to there."""
    index = jnp.zeros(shape, np.int32)
    for bit in reversed(range((count - 1).bit_length())):
        trial = jnp.minimum(index + (1 << bit), count - 1)
        index = jnp.where(holds(trial), trial, index)
    return index


def locate(rows: Array, x: Array) -> Array:
    """The interval of the rising `rows` that holds `x`, or the nearest one."""
    rows, x = jax.lax.stop_gradient((rows, x))
    shape = np.broadcast_shapes(rows.shape[:-1], x.shape)
    return last_true(lambda index: take(rows, index) <= x, rows.shape[-1] - 1, shape)


def clamp(x: Array, low: ArrayLike, high: ArrayLike) -> Array:
    """Like `clip`, but with the whole derivative, not half of it, on the limits themselves."""
    return jnp.where(x < low, low, jnp.where(x > high, high, x))


def polynomial_slopes(rows: Array, values: Array, stencil: int) -> Array:
    """The slope at each row of the polynomial through the `stencil` rows around it."""
    count = rows.shape[-1]
    stencil = min(stencil, count)
    half = stencil // 2
    tail = stencil - 1 - half

    def differences(array: Array, offset: int) -> Array:
        # Rows near an end take the neighbours that they lack from the other side.
        first, last = max(-offset, 0), count - max(offset, 0)
        parts = (
            array[..., offset + stencil : first + offset + stencil],
            array[..., first + offset : last + offset],
            array[..., last + offset - stencil : count + offset - stencil],
        )
        return jnp.concatenate(parts, axis=-1) - array

    offsets = [offset for offset in range(-half, tail + 1) if offset]
    gaps = {offset: differences(rows, offset) for offset in offsets}
    slopes = jnp.zeros_like(values)
    for offset, gap in gaps.items():
        others = [other for key, other in gaps.items() if key != offset]
        weight = math.prod((other / (other - gap) for other in others), start=1 / gap)
        slopes = slopes + weight * differences(values, offset)
    return slopes


def monotone_slopes(rows: Array, values: Array) -> Array:
    """Slopes whose cubics never overshoot the rows (Steffen 1990). Exact for a straight line."""
    secant = jnp.diff(values) / jnp.diff(rows)
    before = jnp.concatenate([secant[..., :1], secant], axis=-1)
    after = jnp.concatenate([secant, secant[..., -1:]], axis=-1)
    low = 2 * jnp.minimum(jnp.maximum(before, after), 0.0)
    high = 2 * jnp.maximum(jnp.minimum(before, after), 0.0)
    return clamp(polynomial_slopes(rows, values, 3), low, high)


def cubics(rows: Array, values: Array, slopes: Array) -> Cubic:
    """The cubic of each interval, in the fraction of that interval."""
    width = jnp.diff(rows)
    return Cubic.through(
        values[..., :-1], values[..., 1:], slopes[..., :-1] * width, slopes[..., 1:] * width
    )


def pick(pieces: Cubic, index: Array) -> Cubic:
    """The cubics of the intervals `index`."""
    return Cubic(*(take(coefficient, index) for coefficient in pieces))


def place(rows: Array, x: Array) -> tuple[Array, Array]:
    """The interval that holds `x`, and how far along it `x` is."""
    index = locate(rows, x)
    return index, (x - take(rows, index)) * take(1 / jnp.diff(rows), index)


def area(rows: Array, values: Array, slopes: Array) -> Array:
    """The integral of the piecewise cubic over all rows."""
    width = jnp.diff(rows)
    mean = (values[..., :-1] + values[..., 1:]) / 2 - width * jnp.diff(slopes) / 12
    return jnp.sum(width * mean, axis=-1)


def summit(rows: Array, values: Array, slopes: Array) -> tuple[Array, Array]:
    """Where the piecewise cubic is highest, and its value there."""
    pieces = cubics(rows, values, slopes)
    fixed = jax.lax.stop_gradient(pieces)
    # Scaled, so that the discriminant neither overflows nor underflows in float32.
    size = abs(fixed.c1) + abs(fixed.c2) + abs(fixed.c3)
    c1, c2, c3 = (c / jnp.where(size > 0, size, 1.0) for c in fixed[1:])
    root = jnp.sqrt(c2**2 - 3 * c1 * c3)
    x = jnp.where(c2 < 0, c1 / (root - c2), -(root + c2) / (3 * c3))
    higher_end = jnp.where(fixed(1.0) > fixed.c0, 1.0, 0.0)
    x = jnp.where((x > 0) & (x < 1) & (fixed(x) >= fixed(higher_end)), x, higher_end)
    index = jnp.argmax(fixed(x), axis=-1)

    piece, x = pick(pieces, index), take(x, index)
    # A Newton step on the slope gives the place its derivative. The value needs none.
    curvature = jax.lax.stop_gradient(2 * piece.c2 + 6 * piece.c3 * x)
    inside = (x > 0) & (x < 1) & (curvature < 0)
    x = x - jnp.where(inside, piece.slope(x), 0.0) / jnp.where(inside, curvature, 1.0)
    rows = jnp.broadcast_to(rows, values.shape)
    return take(rows, index) + x * take(jnp.diff(rows), index), piece(x)
