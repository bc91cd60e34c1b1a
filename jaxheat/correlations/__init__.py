"""Closed-form relations on plain numbers. Each states its `valid_range`."""

from jaxheat.correlations.blunt_faces import effective_radius
from jaxheat.correlations.radiation import tauber_sutton_earth, tauber_sutton_mars
from jaxheat.correlations.rarefied import free_molecule_stagnation
from jaxheat.correlations.stagnation import (
    SUTTON_GRAVES_CONSTANTS,
    ZOBY_CONSTANTS,
    brandis_johnston,
    cohen_factor,
    fay_riddell,
    hoshizaki,
    mills,
    zoby,
)

__all__ = [
    "SUTTON_GRAVES_CONSTANTS",
    "ZOBY_CONSTANTS",
    "brandis_johnston",
    "cohen_factor",
    "effective_radius",
    "fay_riddell",
    "free_molecule_stagnation",
    "hoshizaki",
    "mills",
    "tauber_sutton_earth",
    "tauber_sutton_mars",
    "zoby",
]
