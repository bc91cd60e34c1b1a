"""The outside world: case files, tables, units, results and reports."""

from jaxheat.files.case import Case, read_case
from jaxheat.files.errors import InputError
from jaxheat.files.profiles import read_atmosphere, read_trajectory
from jaxheat.files.runs import CaseResult, run_case
from jaxheat.files.thermo_file import read_species

__all__ = [
    "Case",
    "CaseResult",
    "InputError",
    "read_atmosphere",
    "read_case",
    "read_species",
    "read_trajectory",
    "run_case",
]
