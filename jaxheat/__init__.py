"""Compiled, vectorised and differentiable convective heat transfer."""

from jaxheat.numerics import Range, Status
from jaxheat.version import __version__

__all__ = ["Range", "Status", "__version__"]
