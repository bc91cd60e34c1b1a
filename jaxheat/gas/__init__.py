"""Species data, thermodynamics, chemical equilibrium and transport properties."""

from jaxheat.gas.classic_transport import LennardJones
from jaxheat.gas.composition import Gas
from jaxheat.gas.kinetics import TransportModel
from jaxheat.gas.modern_transport import CollisionIntegrals
from jaxheat.gas.species import Species, bundled_species
from jaxheat.gas.state import GasState
from jaxheat.gas.states import equilibrium, frozen
from jaxheat.gas.transport_properties import TransportProperties, binary_diffusion, transport

__all__ = [
    "CollisionIntegrals",
    "Gas",
    "GasState",
    "LennardJones",
    "Species",
    "TransportModel",
    "TransportProperties",
    "binary_diffusion",
    "bundled_species",
    "equilibrium",
    "frozen",
    "transport",
]
