"""`[body]`: its keys, and the arguments of `body_heating` that they stand for."""

from collections.abc import Callable, Mapping
from typing import Any

from jaxheat.boundary_layer.marching.local_similarity import LocalSimilarity
from jaxheat.boundary_layer.marching.marching_layer import MarchingLayer
from jaxheat.boundary_layer.marching.transition import Transition
from jaxheat.boundary_layer.marching.turbulence import Roughness
from jaxheat.cases import values
from jaxheat.cases.values import Choice, Number
from jaxheat.files import units
from jaxheat.files.errors import InputError, located
from jaxheat.files.tables import Column, ColumnMap, columns, read_table
from jaxheat.files.text import FilePath
from jaxheat.flow import Body, Cone, ConicNose, Contour, EdgeConditions, SphereCone, Wedge
from jaxheat.flow.bodies import HALF_ANGLE
from jaxheat.forced_convection import Cylinder, FlatPlate, Sphere
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE

_AXIAL = Column("axial_distance", units.LENGTH, ("axial", "x", "z"))
_RADIUS = Column("radius", units.LENGTH, ("radial", "r", "y"), NON_NEGATIVE)
_ARC_LENGTH = Column("arc_length", units.LENGTH, ("arc", "s"), NON_NEGATIVE)
_EDGE_VELOCITY = Column("edge_velocity", units.SPEED, ("velocity", "ue", "u", "V"), NON_NEGATIVE)


def read_contour(path: FilePath, chosen: ColumnMap | None = None, *, planar: bool = False) -> Body:
    """The body through the points of a table, which may run from the nose or towards it."""
    table = read_table(path, (_AXIAL, _RADIUS), columns=chosen)
    lines = list(table.layout.lines)
    axial, radius = table.values[_AXIAL.name], table.values[_RADIUS.name]
    if radius[0] != 0 and radius[-1] == 0:
        axial, radius, lines = axial[::-1], radius[::-1], lines[::-1]
    try:
        return Contour(axial_distance=axial, radius=radius, axisymmetric=not planar)
    except ValueError as error:
        rule, _, index = str(error).partition(", which fails at index ")
        place = f"line {lines[int(index)]}: " if index else ""
        raise InputError(f"{path}: {place}{rule}") from None


def read_edge(path: FilePath, chosen: ColumnMap | None = None) -> EdgeConditions:
    """Pressure, velocity or both against arc length."""
    optional = (columns.PRESSURE, _EDGE_VELOCITY)
    found = read_table(path, (_ARC_LENGTH,), optional, columns=chosen).sorted_by("arc_length")
    with located(path):
        return EdgeConditions(velocity=found.pop(_EDGE_VELOCITY.name, None), **found)


# Each shape with the sizes that it takes.
SHAPES: Mapping[str, tuple[Callable[..., Body], tuple[str, ...]]] = {
    "sphere-cone": (SphereCone, ("nose_radius", "half_angle", "length")),
    "sphere": (lambda nose_radius: Sphere(diameter=2 * nose_radius), ("nose_radius",)),
    "cylinder": (lambda nose_radius: Cylinder(diameter=2 * nose_radius), ("nose_radius",)),
    "conic": (ConicNose, ("nose_radius", "bluntness", "length")),
    "contour": (read_contour, ("contour",)),
    "planar-contour": (lambda *table: read_contour(*table, planar=True), ("contour",)),
    "plate": (FlatPlate, ("length",)),
    "wedge": (Wedge, ("half_angle", "length")),
    "cone": (Cone, ("half_angle", "length")),
}
METHODS = {"marching": MarchingLayer, "local-similarity": LocalSimilarity}
_CRITERIA = {
    "transition": "arc_length",
    "transition_reynolds": "momentum_reynolds",
    "transition_reynolds_per_mach": "momentum_reynolds_per_mach",
}

BODY_KEYS: Mapping[str, tuple[values.Kind, Any]] = {
    "shape": (Choice("shape", SHAPES), "sphere-cone"),
    "half_angle": (Number(units.ANGLE, HALF_ANGLE), None),
    "length": (Number(units.LENGTH, POSITIVE), None),
    "bluntness": (Number(), None),
    "contour": (values.File(), None),
    "columns": (values.Named(values.Heading(), '{ radius = "2 [mm]" }'), None),
    "transition": (Number(units.LENGTH, NON_NEGATIVE), None),
    "transition_reynolds": (Number(allowed=POSITIVE), None),
    "transition_reynolds_per_mach": (Number(allowed=POSITIVE), None),
    "roughness": (Number(units.LENGTH, NON_NEGATIVE), None),
    "method": (Choice("method", METHODS), "marching"),
    "stations": (values.Whole(8, 2000), 100),
}
"""The kind and default of each key of the section."""


def body_arguments(given: Mapping[str, Any], name: Callable[[str], str]) -> dict[str, Any]:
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
        if not criteria or not isinstance(method, MarchingLayer):
            raise InputError(f"{name('roughness')}: needs a transition and the marching method")
        method = MarchingLayer(roughness=Roughness(height=given["roughness"]))
    transition = Transition(**{_CRITERIA[k]: given[k] for k in criteria}) if criteria else None
    return {"body": body, "transition": transition, "method": method, "stations": given["stations"]}


def section_arguments(section: Mapping[str, Any], nose_radius: float) -> dict[str, Any]:
    """`body_arguments` for a case, in which the vehicle gives the nose radius."""
    rounded = "nose_radius" in SHAPES[section["shape"]][1]
    return body_arguments(
        {**section} | {"nose_radius": nose_radius} if rounded else section, "body.{}".format
    )
