"""Plates, cylinders, wires and spheres in a wind, from continuum flow to free molecules."""

from jaxheat.correlations.regimes import Regime
from jaxheat.forced_convection.shapes import Cylinder, FlatPlate, Shape, Sphere, Wire
from jaxheat.forced_convection.wind import ConvectiveHeating, convection

__all__ = [
    "ConvectiveHeating",
    "Cylinder",
    "FlatPlate",
    "Regime",
    "Shape",
    "Sphere",
    "Wire",
    "convection",
]
