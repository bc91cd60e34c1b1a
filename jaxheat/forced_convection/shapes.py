"""The objects that `convection` puts in a wind, each with the correlations of its source.

The plate, cylinder and sphere are bodies for `body_heating` too.
"""

import abc
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat import correlations
from jaxheat.correlations.free_molecules import (
    Impacts,
    cylinder_impacts,
    plate_impacts,
    sphere_impacts,
)
from jaxheat.flow.bodies import RIGHT_ANGLE, Body, Outline, rounded, straight
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import POSITIVE, Range
from jaxheat.numerics.smooth import smoothstep

_SUBSONIC = Range(0.0, 0.8)
_GASES = Range(0.6, 1.0)


class Temperatures(NamedTuple):
    """The temperatures from which a shape chooses where to take its properties."""

    stream: Batch
    wall: Batch
    adiabatic: Batch
    total: Batch


class Film(NamedTuple):
    """Where properties are taken, and the density there over that of the stream."""

    temperature: Batch
    density_ratio: Batch


class Continuum(NamedTuple):
    """A mean Nusselt number, and the share of its heat that a turbulent layer carries."""

    nusselt: Batch
    turbulent_share: ArrayLike = 0.0


class Shape(Model):
    """An object at one temperature, for `convection`.

    Its continuum correlation holds within `valid_range`, which may limit "reynolds", "prandtl" and
    "mach". The records that its methods take and return are in `jaxheat.forced_convection.shapes`.
    """

    valid_range: ClassVar[Mapping[str, Range]]

    @property
    @abc.abstractmethod
    def size(self) -> Array:
        """The length in its Reynolds and Nusselt numbers."""

    @abc.abstractmethod
    def continuum(self, reynolds: Batch, prandtl: Batch, transition_reynolds: Batch) -> Continuum:
        """The mean Nusselt number in continuum flow, with properties taken at the `film`.

        Return a `Continuum`, whose `turbulent_share` of the heat sets the recovery factor. It must
        be finite down to Re = 0.
        """

    @abc.abstractmethod
    def free_molecule(self, speed_ratio: Batch) -> Impacts:
        """The mean over the surface in free-molecule flow, at S = V/√(2RT).

        Return `Impacts`, which are Oppenheim's S St′ and r′. They must be finite down to S = 0.
        """

    def film(self, temperatures: Temperatures) -> Film:
        """Where the continuum correlation takes its properties, by default at (T_w + T_aw)/2.

        Return a `Film`: that temperature, and the density in the Reynolds number over the stream's.
        By default an unheated body has the stream's own mass flux.
        """
        film = (temperatures.wall + temperatures.adiabatic) / 2
        return Film(film, temperatures.adiabatic / film)


class FlatPlate(Shape, Body):
    """A thin plate along the wind, `length` metres from its leading to its trailing edge.

    It follows Pohlhausen's solution, and past transition adds Prandtl and Schlichting's turbulent
    layer. Properties are taken at Eckert's reference temperature.
    """

    length: Array

    axisymmetric: ClassVar[bool] = False
    sharp: ClassVar[bool] = True
    parallel_to_stream: ClassVar[bool] = True
    allowed_range: ClassVar = {"length": POSITIVE}
    valid_range: ClassVar = {
        "reynolds": Range(100.0, 1e9),
        "prandtl": Range(0.5, 2.0),
        "mach": Range(0.0, 2.0),
    }

    def __init__(self, *, length: ArrayLike) -> None:
        store_constants(self, length=length)

    @property
    def size(self) -> Array:
        return self.length

    def outline(self, stations: int) -> Outline:
        return straight(self.length, jnp.zeros_like(self.length), stations)

    def continuum(self, reynolds: Batch, prandtl: Batch, transition_reynolds: Batch) -> Continuum:
        """Nu = Nu_lam(Re), with the part behind Re_t replaced by Nu_turb(Re) − Nu_turb(Re_t)."""
        at_end = jnp.maximum(reynolds, transition_reynolds)
        places = jnp.stack([reynolds, transition_reynolds, at_end])
        laminar = correlations.laminar_plate_nusselt(reynolds=places, prandtl=prandtl)
        turbulent = correlations.turbulent_plate_nusselt(reynolds=places[1:], prandtl=prandtl)
        onset = smoothstep(reynolds / transition_reynolds, 1.0, 2.0)
        behind = onset * (turbulent[1] - turbulent[0])
        layer = laminar[0] + behind - onset * (laminar[2] - laminar[1])
        # A boundary layer carries nothing in still gas, where a strip conducts as a cylinder of
        # half its width does. This adds 0.6 % at Re = 100, and lets free molecules take over.
        nusselt = jnp.hypot(layer, 0.43 * jnp.pi / 2)
        return Continuum(nusselt, behind / nusselt)

    def free_molecule(self, speed_ratio: Batch) -> Impacts:
        return plate_impacts(speed_ratio)

    def film(self, temperatures: Temperatures) -> Film:
        """Eckert's T* = (T + T_w)/2 + 0.22 (T_aw − T)."""
        stream, wall, adiabatic, _ = temperatures
        reference = (stream + wall) / 2 + 0.22 * (adiabatic - stream)
        return Film(reference, stream / reference)


class Round(Shape):
    """A shape whose size is its diameter."""

    diameter: Array

    allowed_range: ClassVar = {"diameter": POSITIVE}

    @property
    def size(self) -> Array:
        return self.diameter


class _RoundBody(Round, Body):
    """As a body it is the half that faces the wind."""

    sharp: ClassVar[bool] = False
    circular: ClassVar[bool] = True

    def outline(self, stations: int) -> Outline:
        radius = self.diameter / 2
        return rounded(radius, RIGHT_ANGLE, RIGHT_ANGLE * radius, stations)


class Cylinder(_RoundBody):
    """A long cylinder across the wind, by `correlations.cylinder_nusselt`."""

    axisymmetric: ClassVar[bool] = False
    valid_range: ClassVar = {**correlations.cylinder_nusselt.valid_range, "mach": _SUBSONIC}

    def __init__(self, *, diameter: ArrayLike) -> None:
        store_constants(self, diameter=diameter)

    def continuum(self, reynolds: Batch, prandtl: Batch, transition_reynolds: Batch) -> Continuum:
        return Continuum(correlations.cylinder_nusselt(reynolds=reynolds))

    def free_molecule(self, speed_ratio: Batch) -> Impacts:
        return cylinder_impacts(speed_ratio)


class Wire(Round):
    """A cylinder by `correlations.glawe_wire_nusselt`, which was measured on thermocouples.

    Properties are taken at the total temperature and the static pressure. It carries no heat in
    still gas, so a fine wire or a slow stream is better served by `Cylinder`.
    """

    valid_range: ClassVar = {
        "reynolds": correlations.glawe_wire_nusselt.valid_range["reynolds"],
        "prandtl": _GASES,
        "mach": _SUBSONIC,
    }

    def __init__(self, *, diameter: ArrayLike) -> None:
        store_constants(self, diameter=diameter)

    def continuum(self, reynolds: Batch, prandtl: Batch, transition_reynolds: Batch) -> Continuum:
        return Continuum(correlations.glawe_wire_nusselt(reynolds=reynolds, prandtl=prandtl))

    def free_molecule(self, speed_ratio: Batch) -> Impacts:
        return cylinder_impacts(speed_ratio)

    def film(self, temperatures: Temperatures) -> Film:
        """The total temperature, at the static pressure."""
        return Film(temperatures.total, temperatures.stream / temperatures.total)


class Sphere(_RoundBody):
    """Kavanau and Drake's sphere up to Re = 124, and Knudsen and Katz's from Re = 1000."""

    axisymmetric: ClassVar[bool] = True
    valid_range: ClassVar = {"reynolds": Range(0.0, 7e4), "prandtl": _GASES, "mach": _SUBSONIC}

    def __init__(self, *, diameter: ArrayLike) -> None:
        store_constants(self, diameter=diameter)

    def continuum(self, reynolds: Batch, prandtl: Batch, transition_reynolds: Batch) -> Continuum:
        slow = correlations.kavanau_continuum_nusselt(reynolds=reynolds, prandtl=prandtl)
        fast = correlations.sphere_nusselt(reynolds=reynolds, prandtl=prandtl)
        return Continuum(slow + smoothstep(reynolds, 124.0, 1000.0) * (fast - slow))

    def free_molecule(self, speed_ratio: Batch) -> Impacts:
        return sphere_impacts(speed_ratio)
