"""What happens at a wall that gives off mass: film theory, wall chemistry and ablation."""

from jaxheat.gas import diffusion
from jaxheat.surface import film
from jaxheat.surface.conductance import Conductance, FrozenConductance, TotalConductance
from jaxheat.surface.energy_balance import SurfaceBalance, surface_balance
from jaxheat.surface.equilibrium_equations.unequal_diffusion import UnequalDiffusion
from jaxheat.surface.graphite_correlation import ScalaGilbert, scala_gilbert
from jaxheat.surface.materials import Ablator, CarbonPhenolic, Graphite, Tungsten
from jaxheat.surface.steady import SteadyAblation, steady_ablation
from jaxheat.surface.wall_chemistry import bprime
from jaxheat.surface.wall_state import WallState

__all__ = [
    "Ablator",
    "CarbonPhenolic",
    "Conductance",
    "FrozenConductance",
    "Graphite",
    "ScalaGilbert",
    "SteadyAblation",
    "SurfaceBalance",
    "TotalConductance",
    "Tungsten",
    "UnequalDiffusion",
    "WallState",
    "bprime",
    "diffusion",
    "film",
    "scala_gilbert",
    "steady_ablation",
    "surface_balance",
]
