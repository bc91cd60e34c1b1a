"""Self-similar laminar boundary layers."""

from jaxheat.boundary_layer.ideal_layer import SimilaritySolution, similarity
from jaxheat.boundary_layer.injected_layer import BinarySolution, binary_layer
from jaxheat.boundary_layer.pairs import RigidSphereGas

__all__ = ["BinarySolution", "RigidSphereGas", "SimilaritySolution", "binary_layer", "similarity"]
