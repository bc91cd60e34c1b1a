"""`[ensemble.dispersions]`: which numbers vary between members, and their samples."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

import numpy as np

from jaxheat.cases import model_names
from jaxheat.cases.keys import AERODYNAMICS, CONSTANTS, KEYS, holds_number, number_kind
from jaxheat.cases.settings import Settings
from jaxheat.cases.values import Number, Origin
from jaxheat.files.errors import InputError, choose, located, quoted, remedy
from jaxheat.files.units import split_quantity
from jaxheat.numerics import Distribution, LogNormal, Normal, Uniform, disperse
from jaxheat.numerics.ranges import NON_NEGATIVE
from jaxheat.runtime.devices import array_module

WidthName = Literal["sigma", "half_width"]


class DispersionTable(TypedDict):
    """A dispersion in the settings. It has the one width that its distribution takes, in SI."""

    distribution: str
    sigma: NotRequired[float]
    half_width: NotRequired[float]


class _DistributionKind(NamedTuple):
    make: Callable[[float], Distribution]
    width: WidthName


_DISTRIBUTIONS = {
    "normal": _DistributionKind(Normal, "sigma"),
    "uniform": _DistributionKind(Uniform, "half_width"),
    "log-normal": _DistributionKind(LogNormal, "sigma"),
}


def width_name(table: DispersionTable) -> WidthName:
    """The key of its width."""
    return _DISTRIBUTIONS[table["distribution"]].width


def nominal_numbers(settings: Mapping[str, Any]) -> dict[str, float]:
    """Every number that takes part in the run, by key. A drag table has a factor of 1."""
    numbers = {
        key: 1.0 if isinstance(value, dict) else value
        for key, value in settings.items()
        if holds_number(key) and not isinstance(value, str)
    }
    constants = model_names.constants_of(settings["heating.method"])
    constants |= settings.get("heating.constants", {})
    numbers |= {CONSTANTS + name: value for name, value in constants.items()}
    idle = [key for key in numbers if key.startswith("body.")]  # only the nominal flight has one
    if settings["heating.wall_temperature"] != model_names.RADIATIVE_EQUILIBRIUM:
        idle.append("heating.sink_temperature")
        if "surface.coolant" not in settings or "surface.rate" in settings:
            idle += ["vehicle.emissivity", "surface.supply_temperature", "surface.latent_heat"]
    if settings["heating.rarefaction"] == "none":
        idle.append("heating.accommodation")
    if not settings["atmosphere.density_sigma"]:
        idle += ["atmosphere.density_sigma", "atmosphere.correlation_length"]
    if "trajectory.file" in settings:
        idle.append("vehicle.bank_angle")
    if AERODYNAMICS[0] not in settings:
        idle.append("vehicle.lift_to_drag")
    return {key: value for key, value in numbers.items() if key not in idle}


def read_dispersions(settings: Settings, origin: Origin) -> dict[str, DispersionTable]:
    """Each dispersed key with its distribution, and its width in SI."""
    numbers = nominal_numbers(settings)
    dispersions: dict[str, DispersionTable] = {}
    for key, table in _entries(settings["ensemble.dispersions"]):
        with located(f"ensemble.dispersions.{key[:100]}"):
            if key in dispersions:
                raise InputError("dispersed twice; remove one")
            if key in KEYS and key not in numbers:
                raise InputError("not a number that this case uses; remove it")
            if key not in numbers:
                raise InputError(f"unknown key; {remedy(key, numbers)}")
            dispersions[key] = _read(table, number_kind(key), numbers[key], origin)
    return dispersions


def samples(settings: Mapping[str, Any], members: np.ndarray) -> dict[str, np.ndarray]:
    """The dispersed numbers of the members with these indices."""
    numbers, seed, xp = nominal_numbers(settings), settings["ensemble.seed"], array_module(members)
    return {
        key: xp.asarray(disperse(numbers[key], spread, seed=seed, members=members, name=key))
        for key, spread in distributions(settings).items()
    }


def distributions(settings: Mapping[str, Any]) -> dict[str, Distribution]:
    """That of each dispersed number, by key."""
    found = {}
    for key, table in settings.get("ensemble.dispersions", {}).items():
        make, width = _DISTRIBUTIONS[table["distribution"]]
        found[key] = make(table[width])
    return found


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes nested tables of `vehicle.mass = ...`, and one key of it when quoted."""
    for name, value in table.items():
        is_table = isinstance(value, dict)
        deeper = is_table and any(isinstance(inner, dict) for inner in value.values())
        if deeper or (is_table and any(key.startswith(f"{prefix}{name}.") for key in KEYS)):
            yield from _entries(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _read(table: Any, kind: Number, nominal: float, origin: Origin) -> DispersionTable:
    if not isinstance(table, dict):
        raise InputError(f"must be a table; write {{ sigma = {quoted(table)} }}")
    usual = "uniform" if "half_width" in table else "normal"
    name = choose(table.get("distribution", usual), _DISTRIBUTIONS, "distribution")
    width = _DISTRIBUTIONS[name].width
    if table.keys() - {"distribution"} != {width}:
        raise InputError(f'a {name} distribution takes only a {width}; write {width} = "..."')
    found = DispersionTable(distribution=name)
    with located(width):
        number, unit = split_quantity(table[width])
        if unit == "%" and name != "log-normal":
            if nominal == 0:
                raise InputError("a percentage of 0 is 0; give the width itself")
            found[width] = _width(number, Number()) / 100 * abs(nominal)
        else:
            spread = Number() if name == "log-normal" else Number(kind.dimension)
            found[width] = _width(table[width], spread, origin)
    return found


def _width(value: Any, kind: Number, origin: Origin | None = None) -> float:
    kind = dataclasses.replace(kind, allowed=NON_NEGATIVE, difference=True)
    return kind.read(value, origin or Origin())
