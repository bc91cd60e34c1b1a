"""The wall of a body: from what the user gives to the numbers that each station needs."""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.marching.station import Gases, StationWall
from jaxheat.flow.surface_tables import AlongSurface
from jaxheat.heating.coolant import Coolant, StoredCoolant
from jaxheat.heating.wall import RadiativeEquilibrium
from jaxheat.numerics.arrays import Batch, Flags, Mask, Points
from jaxheat.numerics.model import Model
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, Range, admit, require
from jaxheat.numerics.status import merge_along
from jaxheat.runtime.precision import as_float, is_traced

_STAND_IN_TEMPERATURE = 300.0


class Adiabatic(Model):
    """A wall that takes no heat from the gas, and so is at its recovery temperature."""

    # Like every wall, it says whether its temperature is given and whether it radiates.
    holds_temperature: ClassVar[bool] = False
    emissivity: ClassVar[None] = None


class _HeldSurface(NamedTuple):
    """A wall at one `temperature`, or at those of a `table` if there is one."""

    temperature: Array
    table: AlongSurface | None
    holds_temperature: bool = True
    emissivity: None = None


class WallNumbers(NamedTuple):
    """Any kind of wall as numbers for each element, so that all kinds share their programs.

    Attributes:
        held: 1 if it is at `temperature`, and otherwise 0.
        radiating: 1 if it loses heat as the `radiator` does, and otherwise 0.
    """

    held: Batch
    temperature: Batch
    radiating: Batch
    radiator: RadiativeEquilibrium


class WallTables(NamedTuple):
    """What varies along the surface, and is shared by all bodies of a batch."""

    temperature: AlongSurface | None
    injection_profile: AlongSurface | None


class BodyWall(NamedTuple):
    """The `wall_temperature` of `body_heating`, once it has been checked."""

    numbers: WallNumbers
    temperature_table: AlongSurface | None


def require_body_wall(given: Any) -> BodyWall:
    """Check a `wall_temperature`, and ask the wall whether it is held and whether it radiates."""
    wall: Any = (
        given if isinstance(given, Adiabatic | RadiativeEquilibrium) else _held_surface(given)
    )
    held = wall if wall.holds_temperature else _HeldSurface(as_float(_STAND_IN_TEMPERATURE), None)
    radiates = wall.emissivity is not None
    numbers = WallNumbers(
        held=as_float(float(wall.holds_temperature)),
        temperature=held.temperature,
        radiating=as_float(float(radiates)),
        radiator=wall if radiates else RadiativeEquilibrium(),
    )
    return BodyWall(numbers, held.table)


def _held_surface(temperature: ArrayLike | AlongSurface) -> _HeldSurface:
    """The model that a plain temperature, or a table of them, stands for."""
    if not isinstance(temperature, AlongSurface):
        return _HeldSurface(require("wall_temperature", temperature, POSITIVE), None)
    if not is_traced(temperature) and np.any(temperature.values <= 0):
        raise ValueError(f"wall_temperature must be above 0, got {np.min(temperature.values):g}")
    return _HeldSurface(as_float(_STAND_IN_TEMPERATURE), temperature)


class _BlownGas(NamedTuple):
    """The fields of a `StationWall` that its coolant sets."""

    rate: Batch
    stored_enthalpy: Batch
    floods_below: Batch
    molar_mass_ratio: Batch
    friction_factor: Batch
    heat_factor: Batch


def _admit_coolant(gases: Gases, stored: StoredCoolant | None) -> tuple[_BlownGas, Flags]:
    if stored is None:
        zero, one = jnp.zeros(()), jnp.ones(())
        return _BlownGas(zero, zero, zero, one, one, one), gases.stream.status
    coolant, status = Coolant.of(stored, gases.coolant)
    supply, gas = (
        coolant.supply,
        (coolant.stream_to_coolant_molar_mass, coolant.cp_over_monatomic),
    )
    blown = _BlownGas(
        rate=coolant.rate,
        stored_enthalpy=coolant.stored_enthalpy - coolant.table.datum - supply.latent_heat,
        floods_below=jnp.where(supply.latent_heat > 0, supply.supply_temperature, 0.0),
        molar_mass_ratio=coolant.stream_to_coolant_molar_mass,
        friction_factor=supply.blockage.uncorrected_factor("friction", *gas),
        heat_factor=supply.blockage.uncorrected_factor("heat", *gas),
    )
    return blown, status


def _admit_table(
    table: AlongSurface | None, arc_length: Points, allowed: Range, otherwise: ArrayLike
) -> tuple[Any, Flags]:
    """The table's values at the stations, or `otherwise` where there is no usable one."""
    if table is None:
        return otherwise, jnp.int32(0)
    values, bad_table = table.at(arc_length)
    values, bad_values = admit(values, allowed, otherwise)
    return values, bad_table | merge_along(bad_values, axis=0)


def admit_wall(
    wall: WallNumbers,
    tables: WallTables,
    gases: Gases,
    coolant: StoredCoolant | None,
    arc_length: Points,
    still: Mask,
) -> tuple[StationWall, Flags]:
    """The wall at every station, with usable numbers throughout, and the status of the others.

    Nothing is blown into a stream that is `still`.
    """
    uniform, bad_uniform = admit(wall.temperature, POSITIVE, _STAND_IN_TEMPERATURE)
    temperature, bad_temperature = _admit_table(tables.temperature, arc_length, POSITIVE, uniform)
    radiator, bad_radiator = wall.radiator.admitted()
    blown, bad_coolant = _admit_coolant(gases, coolant)
    profile, bad_profile = _admit_table(tables.injection_profile, arc_length, NON_NEGATIVE, 1.0)
    rate = jnp.where(still, 0.0, blown.rate) * profile
    stations = StationWall(
        held=wall.held > 0,
        temperature=temperature,
        emissivity=wall.radiating * radiator.emissivity,
        sink_temperature=radiator.sink_temperature,
        blowing_rate=rate,
        cooling_rate=wall.radiating * rate,
        stored_enthalpy=blown.stored_enthalpy,
        floods_below=jnp.where(rate > 0, blown.floods_below, 0.0),
        molar_mass_ratio=blown.molar_mass_ratio,
        friction_factor=blown.friction_factor,
        heat_factor=blown.heat_factor,
    )
    stations = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, arc_length.shape), stations)
    return stations, bad_uniform | bad_temperature | bad_radiator | bad_coolant | bad_profile
