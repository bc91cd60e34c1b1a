"""The names that case files and options give to models."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx

from jaxheat import flight, forced_convection, gas, heating

PLANETS = ("earth", "mars", "venus", "titan", "jupiter", "saturn", "uranus", "neptune")
RADIATIVE_EQUILIBRIUM = "radiative-equilibrium"

METHODS: Mapping[str, Callable[..., Any]] = {
    "boundary-layer": heating.BoundaryLayer,
    "frozen-boundary-layer": heating.FrozenBoundaryLayer,
    "fay-riddell": heating.FayRiddell,
    "fay-riddell-frozen": functools.partial(heating.FayRiddell, frozen=True),
    "cohen": heating.Cohen,
    "mills": heating.Mills,
    "hoshizaki": heating.Hoshizaki,
    "zoby": heating.Zoby,
    "sutton-graves": heating.SuttonGraves,
    "brandis-johnston": heating.BrandisJohnston,
}
TRANSPORT: Mapping[str, Callable[[], gas.TransportModel]] = {
    "collision-integrals": gas.CollisionIntegrals,
    "lennard-jones": gas.LennardJones,
    "eucken": functools.partial(gas.LennardJones, conductivity=gas.Eucken()),
    "hirschfelder": functools.partial(gas.LennardJones, conductivity=gas.Hirschfelder()),
    "bromley": functools.partial(gas.LennardJones, conductivity=gas.Bromley()),
    "mason-saxena": functools.partial(gas.LennardJones, mixing=gas.MasonSaxena()),
    "brokaw": functools.partial(gas.LennardJones, mixing=gas.Brokaw()),
    "brokaw-mean": functools.partial(gas.LennardJones, mixing=gas.BrokawMean()),
    "chue": gas.chue_transport,
    "keyes": gas.Keyes,
    "brokaw-johnson": gas.BrokawJohnson,
}
RAREFACTION: Mapping[str, Callable[..., Any]] = {
    "free-molecule": heating.FreeMolecule,
    "none": lambda **_: None,
}
RADIATION: Mapping[str, Callable[..., Any]] = {
    "tauber-sutton-earth": heating.TauberSuttonEarth,
    "tauber-sutton-mars": heating.TauberSuttonMars,
    "none": lambda: None,
}
SHAPES: Mapping[str, Callable[[Any], forced_convection.Shape]] = {
    "plate": lambda size: forced_convection.FlatPlate(length=size),
    "cylinder": lambda size: forced_convection.Cylinder(diameter=size),
    "wire": lambda size: forced_convection.Wire(diameter=size),
    "sphere": lambda size: forced_convection.Sphere(diameter=size),
}
ATMOSPHERES: Mapping[str, Mapping[str, Callable[[], flight.Atmosphere]]] = {
    "earth": {"us1976": flight.us1976, "us1962": flight.us1962},
    "mars": {f"VM-{n}": functools.partial(flight.chue_mars, f"VM-{n}") for n in range(1, 11)},
}
"""The choices beside each planet's own model."""


def make_method(
    name: str, transport: str, constants: Mapping[str, Any] | None = None
) -> heating.StagnationMethod:
    """A heating method by name, with any of its constants replaced."""
    arguments: dict[str, Any]
    arguments = {"constants": constants} if has_constants_by_gas(name) else dict(constants or {})
    if "transport" in inspect.signature(METHODS[name]).parameters:
        arguments["transport"] = TRANSPORT[transport]()
    return METHODS[name](**arguments)


def has_constants_by_gas(name: str) -> bool:
    """Whether a method has one constant for each gas, and not a fixed set of them."""
    return "constants" in inspect.signature(METHODS[name]).parameters


def constants_of(name: str) -> dict[str, float]:
    """The published constants of a method."""
    method = METHODS[name]()
    if has_constants_by_gas(name):
        found = method.constants
    else:
        found = {
            key: getattr(method, key, None) for key in inspect.signature(METHODS[name]).parameters
        }
    return {key: float(value) for key, value in found.items() if eqx.is_inexact_array(value)}
