"""The shapes of bodies at zero incidence, and where stations go along them."""

import abc
import math
from typing import ClassVar, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxheat.numerics.arrays import Batch, Points
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.precision import is_traced

RIGHT_ANGLE = math.pi / 2
HALF_ANGLE = Range(0.0, math.radians(89))
SHARP_HALF_ANGLE = Range(0.0, HALF_ANGLE.high, open_low=True)

ByStation = Float[Array, "#stations #batch"]
"""A number at each station along a body."""


class Outline(NamedTuple):
    """The surface of a body at each station, in metres and radians."""

    arc_length: ByStation
    axial_distance: ByStation
    radius: ByStation  # from the axis or the plane of symmetry
    turn: ByStation  # 0 where the surface faces the stream, and π/2 where it lies along it
    nose_radius: Batch  # 0 if the body is sharp


class Body(Model):
    """A shape for `body_heating`: a body of revolution, or a planar one with two like sides.

    Attributes:
        axisymmetric: False for a planar body.
        sharp: Whether it starts with an edge or a point, and not at a stagnation point.
        parallel_to_stream: Whether it leaves the stream undisturbed, as a flat plate does.
        circular: Whether it is the front of a sphere or a cylinder. Its potential flow then has
            the Newtonian form, so it is not flagged in a slow stream, and it has no flank.
        tabulated: Whether its arrays are the rows of one table, and not a batch of bodies.
    """

    axisymmetric: ClassVar[bool]
    sharp: ClassVar[bool]
    parallel_to_stream: ClassVar[bool] = False
    circular: ClassVar[bool] = False
    tabulated: ClassVar[bool] = False

    @abc.abstractmethod
    def outline(self, stations: int) -> Outline:
        """The surface at this many stations, from the nose backwards, in metres and radians.

        Return `arc_length`, `axial_distance`, `radius` and `turn` with the stations on the first
        axis and the batch on the second, and one `nose_radius` for each body. The arc length must
        rise from a value above 0. `turn` is 0 where the surface faces the stream, and π/2 where it
        lies along it.
        """


def from_nose(length: Batch, nose_radius: Batch, stations: int) -> ByStation:
    """Stations that are even at the nose and geometric far from it.

    The first is a hundredth of a step from the stagnation point, which it stands for.
    """
    steps = np.maximum(np.arange(stations), 0.01)[:, None] / (stations - 1)
    return nose_radius * jnp.expm1(jnp.log1p(length / nose_radius) * steps)


def from_tip(length: Batch, stations: int) -> ByStation:
    """Stations even in √s, as a laminar layer grows, without the tip and its infinite flux."""
    return length * (np.arange(1, stations + 1)[:, None] / stations) ** 2


def straight(length: Batch, half_angle: Batch, stations: int) -> Outline:
    """A sharp body with straight sides, of this axial length."""
    arc = from_tip(length / jnp.cos(half_angle), stations)
    turn = jnp.broadcast_to(RIGHT_ANGLE - half_angle, arc.shape)
    return Outline(arc, arc * jnp.cos(half_angle), arc * jnp.sin(half_angle), turn, 0 * length)


def rounded(radius: Batch, greatest_turn: ArrayLike, arc_length: Batch, stations: int) -> Outline:
    """A circular nose, which goes straight on once it has made its greatest turn."""
    arc = from_nose(arc_length, radius, stations)
    turn = jnp.minimum(arc / radius, greatest_turn)
    flank = jnp.maximum(arc - radius * greatest_turn, 0)
    axial = 2 * radius * jnp.sin(turn / 2) ** 2 + flank * jnp.sin(turn)
    return Outline(arc, axial, radius * jnp.sin(turn) + flank * jnp.cos(turn), turn, radius)


def arcs(chords: Points, turns: Points) -> Points:
    """s = c (1 + θ²/24), the length of a circular arc of chord c that turns through a small θ."""
    return chords * (1 + turns**2 / 24)


class _Pointed(Body):
    half_angle: Array
    length: Array

    sharp: ClassVar[bool] = True
    allowed_range: ClassVar = {"half_angle": SHARP_HALF_ANGLE, "length": POSITIVE}

    def outline(self, stations: int) -> Outline:
        return straight(self.length, self.half_angle, stations)


class Wedge(_Pointed):
    """A sharp wedge, `length` metres along its plane of symmetry. Its shock must be attached."""

    axisymmetric: ClassVar[bool] = False

    def __init__(self, *, half_angle: ArrayLike, length: ArrayLike) -> None:
        store_constants(self, half_angle=half_angle, length=length)


class Cone(_Pointed):
    """A sharp cone, `length` metres along its axis. Its shock must be attached."""

    axisymmetric: ClassVar[bool] = True

    def __init__(self, *, half_angle: ArrayLike, length: ArrayLike) -> None:
        store_constants(self, half_angle=half_angle, length=length)


class SphereCone(Body):
    """A cone with a spherical nose tangent to it.

    Args:
        nose_radius: In metres. It counts as at least a millionth of the length.
        half_angle: In radians. 0 gives a hemisphere on a cylinder.
        length: Along the axis from the nose, in metres. A short one gives a spherical cap.
    """

    nose_radius: Array
    half_angle: Array
    length: Array

    axisymmetric: ClassVar[bool] = True
    sharp: ClassVar[bool] = False
    allowed_range: ClassVar = {
        "nose_radius": NON_NEGATIVE,
        "half_angle": HALF_ANGLE,
        "length": POSITIVE,
    }

    def __init__(self, *, nose_radius: ArrayLike, half_angle: ArrayLike, length: ArrayLike) -> None:
        store_constants(self, nose_radius=nose_radius, half_angle=half_angle, length=length)

    def outline(self, stations: int) -> Outline:
        radius = jnp.maximum(self.nose_radius, 1e-6 * self.length)
        cap = jnp.minimum(self.length, radius * (1 - jnp.sin(self.half_angle)))
        arc = 2 * radius * jnp.arcsin(jnp.sqrt(cap / (2 * radius)))
        arc += (self.length - cap) / jnp.cos(self.half_angle)
        return rounded(radius, RIGHT_ANGLE - self.half_angle, arc, stations)


class ConicNose(Body):
    """The body of revolution r² = 2 R z − B z² (Mills 1978, eq. 2.4-1).

    Args:
        nose_radius: R, in metres.
        bluntness: B. It is above 1 for an oblate ellipsoid, 1 for a sphere, 0 for a paraboloid and
            negative for a hyperboloid.
        length: Along the axis, in metres. An ellipsoid may reach its widest point, at R/B.
    """

    nose_radius: Array
    bluntness: Array
    length: Array

    axisymmetric: ClassVar[bool] = True
    sharp: ClassVar[bool] = False
    allowed_range: ClassVar = {"nose_radius": POSITIVE, "bluntness": FINITE, "length": POSITIVE}

    def __init__(self, *, nose_radius: ArrayLike, bluntness: ArrayLike, length: ArrayLike) -> None:
        store_constants(self, nose_radius=nose_radius, bluntness=bluntness, length=length)
        if not is_traced(self) and np.ndim(beyond := _beyond_widest_point(self)) == 0 and beyond:
            widest = self.nose_radius / self.bluntness
            raise ValueError(f"length must be at most nose_radius/bluntness, {widest:g}")

    def admitted(self) -> tuple[Self, Array]:
        body, status = super().admitted()
        beyond = _beyond_widest_point(body)
        body = eqx.tree_at(lambda b: b.bluntness, body, jnp.where(beyond, 0.0, body.bluntness))
        return body, status | flag(beyond, Status.INVALID_INPUT)

    def outline(self, stations: int) -> Outline:
        # z = p²/(p + 2R) makes p run with the radius at the nose, and with the axis far from it.
        nose, length = self.nose_radius, self.length
        p = from_nose((length + jnp.sqrt(length * (length + 8 * nose))) / 2, nose, stations)
        axial = p**2 / (p + 2 * nose)
        radius = jnp.sqrt(axial * (2 * nose - self.bluntness * axial))
        turn = jnp.arctan2(radius, nose - self.bluntness * axial)
        along, across, turns = (jnp.diff(x, axis=0, prepend=0.0) for x in (axial, radius, turn))
        arc = jnp.cumsum(arcs(jnp.hypot(along, across), turns), axis=0)
        return Outline(arc, axial, radius, turn, nose)


def _beyond_widest_point(body: ConicNose) -> Array:
    return body.bluntness * body.length > 1.001 * body.nose_radius
