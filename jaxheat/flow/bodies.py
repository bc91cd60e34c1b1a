"""The shapes of bodies at zero incidence, and where stations go along them."""

import abc
import math
from typing import ClassVar, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.precision import is_traced

RIGHT_ANGLE = math.pi / 2
HALF_ANGLE = Range(0.0, math.radians(89))
SHARP_HALF_ANGLE = Range(0.0, HALF_ANGLE.high, open_low=True)


class Outline(NamedTuple):
    """Stations on the first axis. `turn` is how far the surface has turned from facing the wind."""

    arc_length: Array
    axial_distance: Array
    radius: Array
    turn: Array
    nose_radius: Array  # one for each body, and 0 if it is sharp


class Body(Model):
    """A shape for `body_heating`: a body of revolution, or a planar one with two like sides.

    Attributes:
        axisymmetric: False for a planar body.
        sharp: Whether it starts with an edge or a point, and not at a stagnation point.
    """

    axisymmetric: ClassVar[bool]
    sharp: ClassVar[bool]

    _PARALLEL: ClassVar[bool] = False
    """Whether it leaves the stream as it was."""
    _ROUND: ClassVar[bool] = False
    """Whether the Newtonian sin² is also the form of its potential flow."""

    @abc.abstractmethod
    def outline(self, stations: int) -> Outline: ...


def from_nose(length: Array, nose_radius: Array, stations: int) -> Array:
    """Even at the nose and geometric far from it. The first all but is the stagnation point."""
    steps = np.maximum(np.arange(stations), 0.01)[:, None] / (stations - 1)
    return nose_radius * jnp.expm1(jnp.log1p(length / nose_radius) * steps)


def from_tip(length: Array, stations: int) -> Array:
    """Even in √s, as a laminar layer grows. The tip, where the flux is infinite, is left out."""
    return length * (np.arange(1, stations + 1)[:, None] / stations) ** 2


def straight(length: Array, half_angle: Array, stations: int) -> Outline:
    """A sharp body with straight sides, of this axial length."""
    arc = from_tip(length / jnp.cos(half_angle), stations)
    turn = jnp.broadcast_to(RIGHT_ANGLE - half_angle, arc.shape)
    return Outline(arc, arc * jnp.cos(half_angle), arc * jnp.sin(half_angle), turn, 0 * length)


def rounded(radius: Array, greatest_turn: ArrayLike, arc_length: Array, stations: int) -> Outline:
    """A circular nose, which goes straight on once it has turned so far."""
    arc = from_nose(arc_length, radius, stations)
    turn = jnp.minimum(arc / radius, greatest_turn)
    flank = jnp.maximum(arc - radius * greatest_turn, 0)
    axial = 2 * radius * jnp.sin(turn / 2) ** 2 + flank * jnp.sin(turn)
    return Outline(arc, axial, radius * jnp.sin(turn) + flank * jnp.cos(turn), turn, radius)


def arcs(chords: Array, turns: Array) -> Array:
    """The lengths of circular arcs with these chords, which turn through these small angles."""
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
        if not is_traced(self) and np.ndim(beyond := self._too_long()) == 0 and beyond:
            widest = self.nose_radius / self.bluntness
            raise ValueError(f"length must be at most nose_radius/bluntness, {widest:g}")

    def _too_long(self) -> Array:
        return self.bluntness * self.length > 1.001 * self.nose_radius

    def admitted(self) -> tuple[Self, Array]:
        body, status = super().admitted()
        beyond = body._too_long()
        body = eqx.tree_at(lambda b: b.bluntness, body, jnp.where(beyond, 0.0, body.bluntness))
        return body, status | flag(beyond, Status.INVALID_INPUT)

    def outline(self, stations: int) -> Outline:
        # z = p²/(p + 2R) makes p run with the radius at the nose, and with the axis far from it.
        nose, length = self.nose_radius, self.length
        place = from_nose((length + jnp.sqrt(length * (length + 8 * nose))) / 2, nose, stations)
        axial = place**2 / (place + 2 * nose)
        radius = jnp.sqrt(axial * (2 * nose - self.bluntness * axial))
        turn = jnp.arctan2(radius, nose - self.bluntness * axial)
        along, across, turns = (jnp.diff(x, axis=0, prepend=0.0) for x in (axial, radius, turn))
        arc = jnp.cumsum(arcs(jnp.hypot(along, across), turns), axis=0)
        return Outline(arc, axial, radius, turn, nose)
