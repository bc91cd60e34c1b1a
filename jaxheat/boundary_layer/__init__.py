"""Self-similar laminar boundary layers, with and without mass transfer."""

from jaxheat.boundary_layer.blowing_factors import Blockage, BlowingFactors
from jaxheat.boundary_layer.constant_layer import ConstantPropertySolution, constant_property_layer
from jaxheat.boundary_layer.ideal_layer import SimilaritySolution, similarity
from jaxheat.boundary_layer.injected_layer import BinarySolution, binary_layer
from jaxheat.boundary_layer.local_similarity import LocalSimilarity
from jaxheat.boundary_layer.marching_layer import MarchingLayer
from jaxheat.boundary_layer.pairs import RigidSphereGas
from jaxheat.boundary_layer.station import BodyMethod
from jaxheat.boundary_layer.transformations import (
    ConeFlow,
    cone_flow,
    howarth_distance,
    mangler_length,
)
from jaxheat.boundary_layer.transition import Transition
from jaxheat.boundary_layer.turbulence import (
    Cebeci,
    Damping,
    LandisMills,
    MixingLength,
    Roughness,
    StressDamping,
    VanDriest,
    VariablePrandtl,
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
