"""Status flags, ranges, and the solvers and interpolation that the physics is built on."""

from jaxheat.numerics.ranges import Range
from jaxheat.numerics.status import Status

__all__ = ["Range", "Status"]
