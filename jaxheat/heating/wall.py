"""What sets the temperature of a wall: a given value, or its own radiation."""

import abc
from typing import ClassVar, Self

from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas import Gas
from jaxheat.heating.convective_flux import Convection, ConvectiveFlux
from jaxheat.heating.stagnation_result import StagnationHeating
from jaxheat.heating.wall_energy_balance import radiative_equilibrium, transpiration_cooled
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, POSITIVE_FRACTION, admit, require
from jaxheat.numerics.record import Record


class WallModel(Record):
    """What may be passed as a `wall_temperature`.

    Attributes:
        holds_temperature: Whether its temperature is given, and not found.
        ablates: Whether it gives off gas of its own.
    """

    holds_temperature: ClassVar[bool] = False
    ablates: ClassVar[bool] = False

    @abc.abstractmethod
    def inert_wall(self) -> "InertWall":
        """The wall on which the heating method is evaluated."""

    def respond(self, gas: Gas, inert: StagnationHeating) -> StagnationHeating:
        """The heating of this wall, from that of its `inert_wall`."""
        return inert


class InertWall(WallModel, Model):
    """A wall that neither reacts nor stores heat."""

    def inert_wall(self) -> Self:
        return self

    @abc.abstractmethod
    def convective_flux(self, convection: Convection, radiative_flux: Batch) -> ConvectiveFlux:
        """The flux to a block of points, at the temperature that the wall takes there."""


class HeldWall(InertWall):
    """A wall at a given temperature. A coolant that finds its own rate is what holds it there."""

    wall_temperature: Array

    holds_temperature: ClassVar = True

    def admitted(self) -> tuple["HeldWall", Array]:
        temperature, status = admit(self.wall_temperature, POSITIVE, 300.0)
        return HeldWall(temperature), status

    def convective_flux(self, convection: Convection, radiative_flux: Batch) -> ConvectiveFlux:
        if (coolant := convection.coolant) is None or not coolant.supply.finds_rate:
            return convection.at(self.wall_temperature)
        emissivity = coolant.supply.emissivity
        return transpiration_cooled(convection, self.wall_temperature, emissivity, radiative_flux)


def require_wall(wall_temperature: ArrayLike | WallModel) -> WallModel:
    """The argument as a model, which a plain temperature becomes here."""
    if isinstance(wall_temperature, WallModel):
        return wall_temperature
    return HeldWall(require("wall_temperature", wall_temperature, POSITIVE))


class RadiativeEquilibrium(InertWall):
    """A wall that radiates away all the heat it gets: q + ε q_rad = ε σ (T_w⁴ − T_sink⁴).

    It is grey, conducts nothing inward and does not ablate, so it is an upper bound on the
    temperature of a real one. q_rad is the shock layer's radiation, if that is modelled. An
    `Injection` carries off heat too. With no heating at all the wall is taken to be at 1 K.

    Args:
        emissivity: ε, above 0 and at most 1.
        sink_temperature: That of the surroundings, in kelvin.
    """

    emissivity: Array
    sink_temperature: Array

    allowed_range: ClassVar = {"emissivity": POSITIVE_FRACTION, "sink_temperature": NON_NEGATIVE}

    def __init__(self, *, emissivity: ArrayLike = 0.85, sink_temperature: ArrayLike = 0.0) -> None:
        store_constants(self, emissivity=emissivity, sink_temperature=sink_temperature)

    def convective_flux(self, convection: Convection, radiative_flux: Batch) -> ConvectiveFlux:
        irradiation = radiative_flux + STEFAN_BOLTZMANN * self.sink_temperature**4
        return radiative_equilibrium(convection, self.emissivity, irradiation)
