"""Inviscid flow: shocks and the stagnation point."""

from jaxheat.flow.shocks import (
    NormalShock,
    PerfectShock,
    equilibrium_shock,
    frozen_shock,
    perfect_shock,
)
from jaxheat.flow.stagnation import Geometry, StagnationFlow, stagnation_flow

__all__ = [
    "Geometry",
    "NormalShock",
    "PerfectShock",
    "StagnationFlow",
    "equilibrium_shock",
    "frozen_shock",
    "perfect_shock",
    "stagnation_flow",
]
