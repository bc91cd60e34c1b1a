"""What users tabulate along a body: its contour, a quantity, or the edge of its boundary layer.

Each holds one table, which a whole batch shares. `vmap` gives a batch of tables.
"""

import math
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxheat.flow.bodies import Body, Outline, arcs, from_nose, from_tip
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.hermite import clamp, interpolant, monotone_slopes
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.precision import is_traced

MAX_ROWS = 100_000
_BLUNT_SLOPE = math.tan(math.radians(60))


def _columns(**given: tuple[ArrayLike, Range]) -> list[Array]:
    """Columns of one length, whose concrete values are all allowed."""
    columns: list[Array] = []
    for name, (values, allowed) in given.items():
        column = require(name, values, allowed)
        if column.ndim != 1 or not 2 <= len(column) <= MAX_ROWS:
            raise ValueError(
                f"{name} must list 2 to {MAX_ROWS:,} numbers, got shape {column.shape}"
            )
        if columns and len(column) != len(columns[0]):
            raise ValueError(f"{name} has {len(column)} numbers, but needs {len(columns[0])}")
        if not is_traced(column):
            _refuse(~np.asarray(allowed.contains(column)), f"{name} must be {allowed}")
        columns.append(column)
    return columns


def _refuse(wrong: Any, rule: str, first: int = 0) -> None:
    if np.any(wrong):
        raise ValueError(f"{rule}, which fails at index {first + np.argmax(wrong)}")


def _monotone_cubic(
    rows: Float[Array, " rows"], values: Float[Array, " rows"], places: Points
) -> Points:
    at = interpolant(rows, [values], [monotone_slopes(rows, values)])
    return at(clamp(places, rows[0], rows[-1]))[0]


class AlongSurface(Record):
    """A quantity against `arc_length` in metres, for a wall temperature or a share of blowing.

    A cubic that never overshoots joins the `values`. Beyond the rows, the end values hold.
    """

    arc_length: Array
    values: Array

    def __init__(self, *, arc_length: ArrayLike, values: ArrayLike) -> None:
        self.arc_length, self.values = _columns(
            arc_length=(arc_length, NON_NEGATIVE), values=(values, FINITE)
        )
        if not is_traced(self.arc_length):
            _refuse(np.diff(self.arc_length) <= 0, "arc_length must rise", 1)

    def at(self, arc_length: Array) -> tuple[Array, Array]:
        """The values at these arc lengths in metres, and the status of the table.

        The values are always finite. Where the status is `INVALID_INPUT`, they are stand-ins.
        """
        valid = jnp.all(jnp.diff(self.arc_length) > 0) & jnp.all(jnp.isfinite(self.values))
        rows = jnp.where(valid, self.arc_length, np.arange(len(self.values), dtype=float))
        values = _monotone_cubic(rows, jnp.where(valid, self.values, 1.0), arc_length)
        return values, flag(~valid, Status.INVALID_INPUT)


class EdgeConditions(Record):
    """The user's own flow at the edge of the boundary layer, against `arc_length` in metres.

    Give `pressure` in Pa, `velocity` in m/s or both. The total enthalpy is the free stream's, and
    what is left out follows from an isentropic change. That starts at the stagnation point of a
    blunt body, and behind the shock of a sharp one. A table that starts behind a blunt nose is
    extended to it, and is `OUT_OF_RANGE` if the gap is over twice its first step.
    """

    pressure: AlongSurface | None
    velocity: AlongSurface | None

    def __init__(
        self,
        *,
        arc_length: ArrayLike,
        pressure: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
    ) -> None:
        if pressure is None and velocity is None:
            raise ValueError("give pressure, velocity or both")

        def table(name: str, values: ArrayLike | None, allowed: Range) -> AlongSurface | None:
            if values is None:
                return None
            rows, column = _columns(arc_length=(arc_length, FINITE), **{name: (values, allowed)})
            return AlongSurface(arc_length=rows, values=column)

        self.pressure = table("pressure", pressure, POSITIVE)
        self.velocity = table("velocity", velocity, NON_NEGATIVE)


class Contour(Body):
    """A body through points, from its nose on the axis backwards. Corners come out rounded.

    Args:
        axial_distance: In metres. It may stay level, as on a flat face, but never falls.
        radius: The distance from the axis or plane of symmetry, in metres: 0 and then above it.
        axisymmetric: False for a planar body.
        sharp: By default, whether the first two points rise at less than 60°.
    """

    axial_distance: Array
    radius: Array
    axisymmetric: bool = eqx.field(static=True)  # type: ignore[misc]
    sharp: bool = eqx.field(static=True)  # type: ignore[misc]

    tabulated: ClassVar = True

    def __init__(
        self,
        *,
        axial_distance: ArrayLike,
        radius: ArrayLike,
        axisymmetric: bool = True,
        sharp: bool | None = None,
    ) -> None:
        axial, radial = _columns(
            axial_distance=(axial_distance, FINITE), radius=(radius, NON_NEGATIVE)
        )
        if not is_traced((axial, radial)):
            along, across = np.diff(axial), np.diff(radial)
            if radial[0] != 0:
                raise ValueError(f"radius must start at 0, on the axis, got {float(radial[0]):g}")
            _refuse(np.asarray(radial)[1:] == 0, "radius must stay above 0 behind the nose", 1)
            _refuse(along < 0, "axial_distance must never fall", 1)
            _refuse(
                (along == 0) & (across <= 0), "each point must lie behind or beyond the last", 1
            )
            sharp = across[0] < _BLUNT_SLOPE * along[0] if sharp is None else sharp
        elif sharp is None:
            raise ValueError("sharp must be True or False when the points are traced")
        self.axial_distance, self.radius = axial, radial
        self.axisymmetric, self.sharp = bool(axisymmetric), bool(sharp)

    def admitted(self) -> tuple[Self, Array]:
        along, across = jnp.diff(self.axial_distance), jnp.diff(self.radius)
        valid = NON_NEGATIVE.contains(along) & POSITIVE.contains(self.radius[1:])
        valid = jnp.all(valid & ((along > 0) | (across > 0)))
        cone = np.arange(len(self.radius), dtype=float)
        points = [jnp.where(valid, self.axial_distance, cone), jnp.where(valid, self.radius, cone)]
        usable = eqx.tree_at(lambda body: [body.axial_distance, body.radius], self, points)
        return usable, flag(~valid, Status.INVALID_INPUT)

    def outline(self, stations: int) -> Outline:
        along, across = jnp.diff(self.axial_distance), jnp.diff(self.radius)
        chords, turns = jnp.hypot(along, across), jnp.arctan2(along, across)
        # A chord has the direction that the surface has at its middle.
        middles = jnp.cumsum(chords) - chords / 2
        curvatures = monotone_slopes(middles, turns) if len(turns) > 1 else jnp.zeros_like(turns)
        lengths = arcs(chords, clamp(curvatures * chords, -1.0, 1.0))
        ends = jnp.pad(jnp.cumsum(lengths), (1, 0))
        # The turn is tabulated at the nose, at the middle of each chord and at the last point.
        first = turns[:1] - curvatures[:1] * lengths[0] / 2 if self.sharp else jnp.zeros(1)
        last = turns[-1:] + curvatures[-1:] * lengths[-1] / 2
        rows = jnp.concatenate([ends[:1], ends[1:] - lengths / 2, ends[-1:]])
        turns = jnp.concatenate([first, turns, last])

        if self.sharp:
            nose, arc = jnp.zeros(1), from_tip(ends[-1:], stations)
        else:
            widest = jnp.max(self.radius)
            nose = 1 / jnp.maximum(turns[1:2] / rows[1], 1e-3 / widest)
            arc = from_nose(ends[-1:], jnp.minimum(nose, widest), stations)
        end_turns = _monotone_cubic(rows, turns, ends)
        points = [self.axial_distance, self.radius - self.radius[0]]
        axial, radius = interpolant(ends, points, [jnp.sin(end_turns), jnp.cos(end_turns)])(arc)
        return Outline(arc, axial, radius, _monotone_cubic(rows, turns, arc), nose)
