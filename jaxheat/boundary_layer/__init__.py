"""Self-similar laminar boundary layers, with and without mass transfer."""

from jaxheat.boundary_layer.blowing_factors import Blockage, BlowingFactors
from jaxheat.boundary_layer.constant_layer import ConstantPropertySolution, constant_property_layer
from jaxheat.boundary_layer.ideal_layer import SimilaritySolution, similarity
from jaxheat.boundary_layer.injected_layer import BinarySolution, binary_layer
from jaxheat.boundary_layer.pairs import RigidSphereGas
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
    "ConeFlow",
    "ConstantPropertySolution",
    "RigidSphereGas",
    "SimilaritySolution",
    "binary_layer",
    "cone_flow",
    "constant_property_layer",
    "howarth_distance",
    "mangler_length",
    "similarity",
]
