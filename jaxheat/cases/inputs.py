"""The inputs of the solvers, for a case's nominal flight or for any batch of members."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

import numpy as np
from jax.typing import ArrayLike

from jaxheat.cases import model_names
from jaxheat.cases.case import LoadedCase
from jaxheat.cases.keys import AERODYNAMICS, CONSTANTS
from jaxheat.cases.settings import section
from jaxheat.cases.surface import surface_models
from jaxheat.files import profiles
from jaxheat.flight import (
    Atmosphere,
    DragTable,
    Entry,
    PerturbedAtmosphere,
    Planet,
    Trajectory,
    Vehicle,
    fly,
)
from jaxheat.flight.perturbed import BumpedAtmosphere
from jaxheat.heating import (
    AblatingWall,
    FreeMolecule,
    Injection,
    RadiativeEquilibrium,
    ShockLayerRadiation,
    StagnationMethod,
    Transpiration,
    radiation_model,
)
from jaxheat.numerics import member_keys
from jaxheat.runtime.precision import as_float

EVERYWHERE = 1e15
"""A width in metres that covers the whole of any atmosphere."""


class DensityBump(NamedTuple):
    """A rise of this `height` in ln ρ about the altitude `centre`. The default is none at all."""

    height: ArrayLike = 0.0
    centre: ArrayLike = 0.0
    width: ArrayLike = EVERYWHERE


class HeatingArguments(TypedDict):
    """The keyword arguments of `trajectory_heating`."""

    nose_radius: ArrayLike
    method: StagnationMethod
    wall_temperature: ArrayLike | RadiativeEquilibrium | AblatingWall
    rarefaction: FreeMolecule | None
    radiation: ShockLayerRadiation | None
    injection: Injection | Transpiration | None


def _bumped(atmosphere: Atmosphere, bump: DensityBump) -> Atmosphere:
    return BumpedAtmosphere(atmosphere, *map(as_float, bump))


def member_planet(case: LoadedCase, changes: Mapping[str, Any], members: np.ndarray) -> Planet:
    """The planet under the atmospheres of the members with these indices."""
    values, atmosphere = {**case.settings, **changes}, case.planet.atmosphere
    if case.profiles is not None:
        atmosphere = profiles.select_profiles(case.profiles, members % len(case.profiles.density))
    if case.settings["atmosphere.density_sigma"]:
        atmosphere = PerturbedAtmosphere(
            atmosphere,
            key=member_keys(values["ensemble.seed"], members),
            sigma=values["atmosphere.density_sigma"],
            correlation_length=values["atmosphere.correlation_length"],
        )
    return case.planet.with_atmosphere(_bumped(atmosphere, DensityBump()))


def bumped_planet(case: LoadedCase, bump: DensityBump) -> Planet:
    """The nominal planet with a bump. It has a member's form, so that one program flies both."""
    atmosphere = case.planet.atmosphere
    if case.settings["atmosphere.density_sigma"]:
        no_key: Any = np.zeros(2, np.uint32)
        atmosphere = PerturbedAtmosphere(
            atmosphere, key=no_key, sigma=0.0, correlation_length=EVERYWHERE
        )
    return case.planet.with_atmosphere(_bumped(atmosphere, bump))


def trajectory(case: LoadedCase, planet: Planet, changes: Mapping[str, Any]) -> Trajectory:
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
    if case.stations is not None:
        return case.stations.flight(planet.atmosphere, vehicle)
    assert vehicle is not None
    return fly(planet, vehicle, Entry(**section(values, "entry")))


def plain_wall(values: Mapping[str, Any]) -> ArrayLike | RadiativeEquilibrium:
    """The `wall_temperature` that the settings give, leaving aside any [surface]."""
    if not isinstance(wall := values["heating.wall_temperature"], str):
        return wall
    return RadiativeEquilibrium(
        emissivity=values["vehicle.emissivity"], sink_temperature=values["heating.sink_temperature"]
    )


def heating_arguments(case: LoadedCase, changes: Mapping[str, Any]) -> HeatingArguments:
    """Those of a case, with `changes` as in `trajectory`."""
    values = {**case.settings, **changes}
    given = section(values, "heating")
    constants = given.get("constants", {}) | section(changes, CONSTANTS.rstrip("."))
    automatic = given["radiation"] == "auto"
    surface = surface_models(values, case.species)
    return HeatingArguments(
        nose_radius=values["vehicle.nose_radius"],
        method=model_names.make_method(given["method"], values["gas.transport"], constants),
        wall_temperature=plain_wall(values) if surface.wall is None else surface.wall,
        rarefaction=model_names.RAREFACTION[given["rarefaction"]](
            accommodation=given["accommodation"]
        ),
        radiation=(
            radiation_model(case.planet)
            if automatic
            else model_names.RADIATION[given["radiation"]]()
        ),
        injection=surface.injection,
    )
