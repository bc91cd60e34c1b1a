"""Case files: their keys, and the planet, vehicle and methods that they describe."""

from jaxheat.files.case.inputs import Case
from jaxheat.files.case.loading import read_case

__all__ = ["Case", "read_case"]
