"""Case files: their keys, and the planet, vehicle and methods that they describe.

The bundled examples are here too. A case is read and checked here, and `runs` flies it.
"""

from jaxheat.cases.case import Case
from jaxheat.cases.loading import read_case

__all__ = ["Case", "read_case"]
