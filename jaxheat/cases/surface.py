"""`[surface]`: an ablating material, or a coolant blown through the wall."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from jaxheat.boundary_layer import Blockage
from jaxheat.cases.model_names import RADIATIVE_EQUILIBRIUM
from jaxheat.files.errors import InputError, located
from jaxheat.gas import Gas, Species
from jaxheat.heating import AblatingWall, Injection, Transpiration
from jaxheat.surface import Ablator, CarbonPhenolic, Graphite, Tungsten

MATERIALS: Mapping[str, Callable[..., Ablator]] = {
    "graphite": Graphite,
    "tungsten": Tungsten,
    "carbon-phenolic": CarbonPhenolic,
    "custom": Ablator,
}
BLOCKAGES: Mapping[str, Callable[[], Blockage]] = {
    "published": Blockage,
    "refitted": Blockage.refitted,
}

_OF_MATERIAL = ("char", "density", "enthalpy", "pyrolysis_gas", "char_yield", "fail_temperatures")
_OF_WALL = {"blowing_factor": 1.0, "onset_temperature": 1000.0}
_OF_COOLANT = {"supply_temperature": 300.0, "latent_heat": 0.0, "blockage": "published"}


class SurfaceModels(NamedTuple):
    """What the section stands for. A case has one of these, or neither."""

    wall: AblatingWall | None = None
    injection: Injection | Transpiration | None = None


def surface_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults of the kind of surface that these keys ask for, once they are seen to agree."""
    keys = {key.removeprefix("surface.") for key in given if key.startswith("surface.")}
    wall = given.get("heating.wall_temperature", RADIATIVE_EQUILIBRIUM)
    if ("material" in keys) == ("coolant" in keys):
        raise InputError("[surface]: give either a material or a coolant")
    kind, own = (
        ("coolant", {"rate", *_OF_COOLANT})
        if "coolant" in keys
        else ("material", {*_OF_MATERIAL, *_OF_WALL})
    )
    for key in sorted(keys - own - {kind}):
        raise InputError(f"surface.{key}: does not go with a {kind}; remove it")
    if kind == "coolant":
        if "rate" not in keys and wall == RADIATIVE_EQUILIBRIUM:
            raise InputError(
                "surface.coolant: give its rate, or a heating.wall_temperature to hold"
            )
        return {f"surface.{key}": value for key, value in _OF_COOLANT.items()}

    name = given["surface.material"]
    if wall != RADIATIVE_EQUILIBRIUM:
        raise InputError("heating.wall_temperature: an ablating surface finds its own; remove it")
    methods = [given.get("heating.method"), *given.get("heating.compare", ())]
    if "frozen-boundary-layer" in methods:
        raise InputError(
            "surface.material: ablation is in equilibrium; choose a method that is too"
        )
    for key in ("char", "density") if name == "custom" else ():
        if key not in keys:
            raise InputError(f"surface.{key}: missing; a custom material needs it")
    if "char" in keys and name != "custom":
        raise InputError(f'surface.char: {name} has its own; write material = "custom"')
    parameters = inspect.signature(MATERIALS[name]).parameters.values()
    usual = _OF_WALL | {p.name: p.default for p in parameters if p.default not in (p.empty, None)}
    return {
        ("vehicle." if key == "emissivity" else "surface.") + key: value
        for key, value in usual.items()
    }


def surface_models(
    values: Mapping[str, Any], database: Mapping[str, Species] | None
) -> SurfaceModels:
    """From the settings, or from a batch of members' values by the same keys."""

    def chosen(names: Iterable[str]) -> dict[str, Any]:
        return {name: values[f"surface.{name}"] for name in names if f"surface.{name}" in values}

    emissivity = values["vehicle.emissivity"]
    if "surface.material" in values:
        with located("surface"):
            material = MATERIALS[values["surface.material"]](
                **chosen(_OF_MATERIAL), emissivity=emissivity, database=database
            )
        wall = AblatingWall(
            material, **chosen(_OF_WALL), sink_temperature=values["heating.sink_temperature"]
        )
        return SurfaceModels(wall=wall)
    if "surface.coolant" not in values:
        return SurfaceModels()
    with located("surface.coolant"):
        gas = Gas(values["surface.coolant"], database=database)
    options: dict[str, Any] = chosen(_OF_COOLANT) | {
        "blockage": BLOCKAGES[values["surface.blockage"]]()
    }
    if "surface.rate" in values:
        return SurfaceModels(injection=Injection(gas, values["surface.rate"], **options))
    return SurfaceModels(injection=Transpiration(gas, emissivity=emissivity, **options))
