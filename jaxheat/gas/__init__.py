"""Species data, thermodynamics, chemical equilibrium and transport properties."""

from jaxheat.gas.classic_transport import LennardJones, chue_transport
from jaxheat.gas.combustion import BrokawJohnson, combustion_products
from jaxheat.gas.composition import Gas
from jaxheat.gas.keyes import Keyes
from jaxheat.gas.kinetic_theory import TransportModel
from jaxheat.gas.mixing_rules import Brokaw, BrokawMean, MasonSaxena, MixingRule, Wilke
from jaxheat.gas.modern_transport import CollisionIntegrals
from jaxheat.gas.perfect import PerfectGas
from jaxheat.gas.pure_gases import Bromley, Eucken, Hirschfelder, PureGases
from jaxheat.gas.solve_state import equilibrium, frozen
from jaxheat.gas.species import Species, bundled_species
from jaxheat.gas.state import GasState
from jaxheat.gas.transport_properties import TransportProperties, binary_diffusion, transport

__all__ = [
    "Brokaw",
    "BrokawJohnson",
    "BrokawMean",
    "Bromley",
    "CollisionIntegrals",
    "Eucken",
    "Gas",
    "GasState",
    "Hirschfelder",
    "Keyes",
    "LennardJones",
    "MasonSaxena",
    "MixingRule",
    "PerfectGas",
    "PureGases",
    "Species",
    "TransportModel",
    "TransportProperties",
    "Wilke",
    "binary_diffusion",
    "bundled_species",
    "chue_transport",
    "combustion_products",
    "equilibrium",
    "frozen",
    "transport",
]
