"""Inviscid flow: shocks, the stagnation point, bodies and the flow along them."""

from jaxheat.flow.attached_shocks import AttachedShock, conical_shock, oblique_shock
from jaxheat.flow.bodies import Body, Cone, ConicNose, SphereCone, Wedge
from jaxheat.flow.shocks import (
    NormalShock,
    PerfectShock,
    equilibrium_shock,
    frozen_shock,
    perfect_shock,
)
from jaxheat.flow.stagnation import StagnationFlow, stagnation_flow
from jaxheat.flow.surface_tables import AlongSurface, Contour, EdgeConditions

__all__ = [
    "AlongSurface",
    "AttachedShock",
    "Body",
    "Cone",
    "ConicNose",
    "Contour",
    "EdgeConditions",
    "NormalShock",
    "PerfectShock",
    "SphereCone",
    "StagnationFlow",
    "Wedge",
    "conical_shock",
    "equilibrium_shock",
    "frozen_shock",
    "oblique_shock",
    "perfect_shock",
    "stagnation_flow",
]
