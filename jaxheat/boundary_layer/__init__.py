"""Boundary layers, self-similar or marched along a body, with and without mass transfer."""

from jaxheat.boundary_layer.blowing_factors import Blockage, BlowingFactors
from jaxheat.boundary_layer.marching.local_similarity import LocalSimilarity
from jaxheat.boundary_layer.marching.marching_layer import MarchingLayer
from jaxheat.boundary_layer.marching.station import BodyMethod
from jaxheat.boundary_layer.marching.transition import Transition
from jaxheat.boundary_layer.marching.turbulence import (
    Cebeci,
    Damping,
    LandisMills,
    MixingLength,
    Roughness,
    StressDamping,
    VanDriest,
    VariablePrandtl,
)
from jaxheat.boundary_layer.similar.binary import BinarySolution, binary_layer
from jaxheat.boundary_layer.similar.binary_gases import RigidSphereGas
from jaxheat.boundary_layer.similar.constant_properties import (
    ConstantPropertySolution,
    constant_property_layer,
)
from jaxheat.boundary_layer.similar.perfect_gas import SimilaritySolution, similarity
from jaxheat.boundary_layer.transformations import (
    ConeFlow,
    cone_flow,
    howarth_distance,
    mangler_length,
)

__all__ = [
    "BinarySolution",
    "Blockage",
    "BlowingFactors",
    "BodyMethod",
    "Cebeci",
    "ConeFlow",
    "ConstantPropertySolution",
    "Damping",
    "LandisMills",
    "LocalSimilarity",
    "MarchingLayer",
    "MixingLength",
    "RigidSphereGas",
    "Roughness",
    "SimilaritySolution",
    "StressDamping",
    "Transition",
    "VanDriest",
    "VariablePrandtl",
    "binary_layer",
    "cone_flow",
    "constant_property_layer",
    "howarth_distance",
    "mangler_length",
    "similarity",
]
