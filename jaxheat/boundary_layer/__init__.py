"""Solvers of the laminar boundary layer."""

from jaxheat.boundary_layer.ideal_layer import SimilaritySolution, similarity

__all__ = ["SimilaritySolution", "similarity"]
