"""`[body]`: its keys, and the arguments of `body_heating` that they stand for."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypedDict

from jaxheat.boundary_layer import BodyMethod, LocalSimilarity, MarchingLayer, Roughness, Transition
from jaxheat.cases import values
from jaxheat.cases.values import Choice, Key, Number
from jaxheat.files import units
from jaxheat.files.contours import read_contour
from jaxheat.files.errors import InputError, located
from jaxheat.flow import Body, Cone, ConicNose, SphereCone, Wedge
from jaxheat.flow.bodies import HALF_ANGLE
from jaxheat.forced_convection import Cylinder, FlatPlate, Sphere
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE


class _BodyShape(NamedTuple):
    """`make` takes the values of the keys in `sizes`."""

    make: Callable[..., Body]
    sizes: tuple[str, ...]


class BodyArguments(TypedDict):
    """The keyword arguments of `body_heating` that the section sets."""

    body: Body
    transition: Transition | None
    method: BodyMethod
    stations: int


SHAPES: Mapping[str, _BodyShape] = {
    "sphere-cone": _BodyShape(SphereCone, ("nose_radius", "half_angle", "length")),
    "sphere": _BodyShape(lambda nose_radius: Sphere(diameter=2 * nose_radius), ("nose_radius",)),
    "cylinder": _BodyShape(
        lambda nose_radius: Cylinder(diameter=2 * nose_radius), ("nose_radius",)
    ),
    "conic": _BodyShape(ConicNose, ("nose_radius", "bluntness", "length")),
    "contour": _BodyShape(read_contour, ("contour",)),
    "planar-contour": _BodyShape(lambda *table: read_contour(*table, planar=True), ("contour",)),
    "plate": _BodyShape(FlatPlate, ("length",)),
    "wedge": _BodyShape(Wedge, ("half_angle", "length")),
    "cone": _BodyShape(Cone, ("half_angle", "length")),
}
METHODS = {"marching": MarchingLayer, "local-similarity": LocalSimilarity}
_CRITERIA = {
    "transition": "arc_length",
    "transition_reynolds": "momentum_reynolds",
    "transition_reynolds_per_mach": "momentum_reynolds_per_mach",
}

BODY_KEYS: Mapping[str, Key] = {
    "shape": Key(Choice("shape", SHAPES), "sphere-cone"),
    "half_angle": Key(Number(units.ANGLE, HALF_ANGLE)),
    "length": Key(Number(units.LENGTH, POSITIVE)),
    "bluntness": Key(Number()),
    "contour": Key(values.File()),
    "columns": Key(values.Named(values.Heading(), '{ radius = "2 [mm]" }')),
    "transition": Key(Number(units.LENGTH, NON_NEGATIVE)),
    "transition_reynolds": Key(Number(allowed=POSITIVE)),
    "transition_reynolds_per_mach": Key(Number(allowed=POSITIVE)),
    "roughness": Key(Number(units.LENGTH, NON_NEGATIVE)),
    "method": Key(Choice("method", METHODS), "marching"),
    "stations": Key(values.Whole(8, 2000), 100),
}
"""The kind and default of each key of the section."""


def body_arguments(given: Mapping[str, Any], name: Callable[[str], str]) -> BodyArguments:
    """From the values of those keys and `nose_radius`. `name` spells a key as the user wrote it."""
    shape = given["shape"]
    make, sizes = SHAPES[shape]
    for key in ("nose_radius", "half_angle", "length", "bluntness", "contour"):
        if key in sizes and key not in given:
            raise InputError(f"{name(key)}: missing; a {shape} needs it")
        if key in given and key not in sizes:
            raise InputError(f"{name(key)}: does not apply to a {shape}")
    if "contour" in sizes:
        body = make(given["contour"], given.get("columns"))
    else:
        with located(shape):
            body = make(**{key: given[key] for key in sizes})

    criteria = [key for key in _CRITERIA if key in given]
    if len(criteria) > 1:
        raise InputError(f"{' and '.join(map(name, criteria))}: give only one of them")
    method = METHODS[given["method"]]()
    if "roughness" in given:
        if not criteria or given["method"] != "marching":
            raise InputError(f"{name('roughness')}: needs a transition and the marching method")
        method = MarchingLayer(roughness=Roughness(height=given["roughness"]))
    transition = Transition(**{_CRITERIA[k]: given[k] for k in criteria}) if criteria else None
    return BodyArguments(
        body=body, transition=transition, method=method, stations=given["stations"]
    )


def section_arguments(section: Mapping[str, Any], nose_radius: float) -> BodyArguments:
    """`body_arguments` for a case, in which the vehicle gives the nose radius."""
    rounded = "nose_radius" in SHAPES[section["shape"]].sizes
    return body_arguments(
        {**section} | {"nose_radius": nose_radius} if rounded else section, "body.{}".format
    )
