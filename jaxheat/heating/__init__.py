"""Heating at a stagnation point, along an entry, of an object in a wind and of a probe."""

from jaxheat.correlations.regimes import Regime
from jaxheat.heating.ablating_wall import AblatingWall
from jaxheat.heating.body import Adiabatic, body_heating
from jaxheat.heating.body_result import BodyHeating, LayerProfiles
from jaxheat.heating.entry import EntryHeating, entry_heating, radiation_model, trajectory_heating
from jaxheat.heating.fitted_methods import BrandisJohnston, SuttonGraves, Zoby
from jaxheat.heating.injection import Injection, Transpiration
from jaxheat.heating.layer_methods import (
    BoundaryLayer,
    Cohen,
    FayRiddell,
    FrozenBoundaryLayer,
    Hoshizaki,
    Mills,
)
from jaxheat.heating.method import StagnationMethod
from jaxheat.heating.radiation import ShockLayerRadiation, TauberSuttonEarth, TauberSuttonMars
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.heating.readings import (
    ThermocoupleReading,
    gas_temperature,
    thermocouple_reading,
    thermocouple_response,
)
from jaxheat.heating.reduction import (
    SteadyReduction,
    TransientReduction,
    reduce_steady,
    reduce_transient,
)
from jaxheat.heating.shapes import Cylinder, FlatPlate, Shape, Sphere, Wire
from jaxheat.heating.stagnation import StagnationHeating, stagnation_heating
from jaxheat.heating.thermocouple import Thermocouple
from jaxheat.heating.wall import RadiativeEquilibrium
from jaxheat.heating.wind import ConvectiveHeating, convection

__all__ = [
    "AblatingWall",
    "Adiabatic",
    "BodyHeating",
    "BoundaryLayer",
    "BrandisJohnston",
    "Cohen",
    "ConvectiveHeating",
    "Cylinder",
    "EntryHeating",
    "FayRiddell",
    "FlatPlate",
    "FreeMolecule",
    "FrozenBoundaryLayer",
    "Hoshizaki",
    "Injection",
    "LayerProfiles",
    "Mills",
    "RadiativeEquilibrium",
    "Regime",
    "Shape",
    "ShockLayerRadiation",
    "Sphere",
    "StagnationHeating",
    "StagnationMethod",
    "SteadyReduction",
    "SuttonGraves",
    "TauberSuttonEarth",
    "TauberSuttonMars",
    "Thermocouple",
    "ThermocoupleReading",
    "TransientReduction",
    "Transpiration",
    "Wire",
    "Zoby",
    "body_heating",
    "convection",
    "entry_heating",
    "gas_temperature",
    "radiation_model",
    "reduce_steady",
    "reduce_transient",
    "stagnation_heating",
    "thermocouple_reading",
    "thermocouple_response",
    "trajectory_heating",
]
