"""Species data, thermodynamics, chemical equilibrium and transport properties."""

from jaxheat.gas.composition import Gas
from jaxheat.gas.species import Species, bundled_species
from jaxheat.gas.state import GasState
from jaxheat.gas.states import equilibrium, frozen

__all__ = ["Gas", "GasState", "Species", "bundled_species", "equilibrium", "frozen"]
