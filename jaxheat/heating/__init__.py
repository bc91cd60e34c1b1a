"""Heating at a stagnation point and along an entry."""

from jaxheat.heating.entry import EntryHeating, entry_heating, radiation_model, trajectory_heating
from jaxheat.heating.fitted_methods import BrandisJohnston, SuttonGraves, Zoby
from jaxheat.heating.layer_methods import BoundaryLayer, Cohen, FayRiddell, Hoshizaki, Mills
from jaxheat.heating.method import StagnationMethod
from jaxheat.heating.radiation import TauberSuttonEarth, TauberSuttonMars
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.heating.stagnation import StagnationHeating, stagnation_heating
from jaxheat.heating.wall import RadiativeEquilibrium

__all__ = [
    "BoundaryLayer",
    "BrandisJohnston",
    "Cohen",
    "EntryHeating",
    "FayRiddell",
    "FreeMolecule",
    "Hoshizaki",
    "Mills",
    "RadiativeEquilibrium",
    "StagnationHeating",
    "StagnationMethod",
    "SuttonGraves",
    "TauberSuttonEarth",
    "TauberSuttonMars",
    "Zoby",
    "entry_heating",
    "radiation_model",
    "stagnation_heating",
    "trajectory_heating",
]
