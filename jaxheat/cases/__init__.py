"""Case files: their keys, and the planet, vehicle and methods that they describe."""

from jaxheat.cases.inputs import Case
from jaxheat.cases.loading import read_case

__all__ = ["Case", "read_case"]
