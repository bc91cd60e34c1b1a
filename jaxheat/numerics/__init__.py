"""Status flags, ranges, random draws, and the solvers and interpolation under the physics."""

from jaxheat.numerics.dispersion import (
    Distribution,
    LogNormal,
    Normal,
    Uniform,
    disperse,
    member_keys,
)
from jaxheat.numerics.ranges import Range
from jaxheat.numerics.status import Status

__all__ = [
    "Distribution",
    "LogNormal",
    "Normal",
    "Range",
    "Status",
    "Uniform",
    "disperse",
    "member_keys",
]
