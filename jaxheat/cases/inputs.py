"""`Case`, and the physics' inputs for its nominal flight or for any batch of members."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from jax import Array

from jaxheat.cases import model_names
from jaxheat.cases.keys import AERODYNAMICS, CONSTANTS
from jaxheat.cases.settings import section
from jaxheat.cases.surface import surface_arguments
from jaxheat.files import profiles
from jaxheat.flight import (
    DragTable,
    Entry,
    PerturbedAtmosphere,
    Planet,
    TabulatedAtmosphere,
    Trajectory,
    Vehicle,
    fly,
)
from jaxheat.flight.perturbed import BumpedAtmosphere
from jaxheat.gas import Species
from jaxheat.heating import RadiativeEquilibrium, radiation_model
from jaxheat.numerics import member_keys
from jaxheat.runtime.precision import as_float

EVERYWHERE = 1e15
"""A width in metres that covers the whole of any atmosphere."""


@dataclasses.dataclass(frozen=True, repr=False)
class Case:
    """A case that is ready to run.

    Attributes:
        source: The file or bundled case that it came from.
        settings: Every value in SI by dotted key, such as "vehicle.mass", with the defaults.
        planet: With the nominal atmosphere and the gas.
    """

    source: str
    settings: Mapping[str, Any]
    planet: Planet
    _profiles: TabulatedAtmosphere | None
    _stations: Mapping[str, np.ndarray] | None
    _checksums: Mapping[str, str]
    _notes: tuple[str, ...]
    _species: Mapping[str, Species] | None

    def __repr__(self) -> str:
        return f"Case({self.source!r}, planet={self.planet.name!r})"


def member_planet(case: Case, changes: Mapping[str, Any], members: np.ndarray) -> Planet:
    """The planet under the atmospheres of the members with these indices."""
    values, atmosphere = {**case.settings, **changes}, case.planet.atmosphere
    if case._profiles is not None:
        atmosphere = profiles.select_profiles(case._profiles, members % len(case._profiles.density))
    if case.settings["atmosphere.density_sigma"]:
        atmosphere = PerturbedAtmosphere(
            atmosphere,
            key=member_keys(values["ensemble.seed"], members),
            sigma=values["atmosphere.density_sigma"],
            correlation_length=values["atmosphere.correlation_length"],
        )
    flat = map(as_float, (0.0, 0.0, EVERYWHERE))
    return case.planet.with_atmosphere(BumpedAtmosphere(atmosphere, *flat))


def bumped_planet(case: Case, height: Array, centre: Array, width: Array) -> Planet:
    """The nominal planet with a bump. It has a member's form, so that one program flies both."""
    atmosphere = case.planet.atmosphere
    if case.settings["atmosphere.density_sigma"]:
        no_key: Any = np.zeros(2, np.uint32)
        atmosphere = PerturbedAtmosphere(
            atmosphere, key=no_key, sigma=0.0, correlation_length=EVERYWHERE
        )
    return case.planet.with_atmosphere(BumpedAtmosphere(atmosphere, height, centre, width))


def trajectory(case: Case, planet: Planet, changes: Mapping[str, Any]) -> Trajectory:
    """The flight of a case, with `changes` (numbers or arrays, by key) in place of its own."""
    values, vehicle = {**case.settings, **changes}, None
    if AERODYNAMICS[0] in values:
        arguments = section(values, "vehicle")
        del arguments["emissivity"]
        if isinstance(table := case.settings["vehicle.drag_coefficient"], dict):
            arguments["drag_coefficient"] = DragTable(
                mach=np.array(table["mach"]),
                drag_coefficient=np.array(table["values"]),
                scale=changes.get("vehicle.drag_coefficient", 1.0),
            )
        vehicle = Vehicle(**arguments)
    if case._stations is not None:
        return Trajectory.from_table(
            **case._stations, atmosphere=planet.atmosphere, vehicle=vehicle
        )
    assert vehicle is not None
    return fly(planet, vehicle, Entry(**section(values, "entry")))


def plain_wall(values: Mapping[str, Any]) -> Any:
    """The `wall_temperature` that the settings give, leaving aside any [surface]."""
    if not isinstance(wall := values["heating.wall_temperature"], str):
        return wall
    return RadiativeEquilibrium(
        emissivity=values["vehicle.emissivity"], sink_temperature=values["heating.sink_temperature"]
    )


def heating_arguments(case: Case, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `trajectory_heating`, with `changes` as in `trajectory`."""
    values = {**case.settings, **changes}
    given = section(values, "heating")
    constants = given.get("constants", {}) | section(changes, CONSTANTS.rstrip("."))
    automatic = given["radiation"] == "auto"
    return {
        "nose_radius": values["vehicle.nose_radius"],
        "method": model_names.make_method(given["method"], values["gas.transport"], constants),
        "wall_temperature": plain_wall(values),
        "rarefaction": model_names.RAREFACTION[given["rarefaction"]](
            accommodation=given["accommodation"]
        ),
        "radiation": (
            radiation_model(case.planet)
            if automatic
            else model_names.RADIATION[given["radiation"]]()
        ),
    } | surface_arguments(values, case._species)
