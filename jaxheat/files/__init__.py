"""The outside world: case files, tables, units, results and reports."""

from jaxheat.files.errors import InputError
from jaxheat.files.thermo_file import read_species

__all__ = ["InputError", "read_species"]
