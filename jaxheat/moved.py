"""Names that a released folder exported, and that now live in another. They resolve in both.

Their homes are not below the folders that they left, so each is imported only when it is asked for.
"""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

_HOMES: dict[str, dict[str, str]] = {
    "jaxheat.heating": {
        "ConvectiveHeating": "forced_convection",
        "Cylinder": "forced_convection",
        "FlatPlate": "forced_convection",
        "Regime": "forced_convection",
        "Shape": "forced_convection",
        "Sphere": "forced_convection",
        "Wire": "forced_convection",
        "convection": "forced_convection",
        "SteadyReduction": "probes",
        "Thermocouple": "probes",
        "ThermocoupleReading": "probes",
        "TransientReduction": "probes",
        "gas_temperature": "probes",
        "reduce_steady": "probes",
        "reduce_transient": "probes",
        "thermocouple_reading": "probes",
        "thermocouple_response": "probes",
    },
    "jaxheat.files": {
        "Case": "cases",
        "read_case": "cases",
        "CaseResult": "runs",
        "run_case": "runs",
    },
    "jaxheat.files.case": {"Case": "cases", "read_case": "cases"},
    "jaxheat.files.examples": {"bundled": "cases.examples", "locate": "cases.examples"},
    "jaxheat.files.report": {"render": "reports"},
    "jaxheat.files.runs": {"CaseResult": "runs", "run_case": "runs"},
}


def moved_from(folder: str) -> list[str]:
    """The names that have left a folder."""
    return list(_HOMES.get(folder, ()))


def forwarding(folder: str) -> Callable[[str], Any]:
    """The `__getattr__` of a folder that names have left. Its subfolders that left import too."""
    for path in _HOMES:
        parent, _, name = path.rpartition(".")
        if parent == folder:
            stand_in = sys.modules[path] = ModuleType(path)
            vars(stand_in).update(__all__=moved_from(path), __getattr__=forwarding(path))
            setattr(sys.modules[folder], name, stand_in)

    def find(name: str) -> Any:
        if name not in _HOMES[folder]:
            raise AttributeError(f"module {folder!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"jaxheat.{_HOMES[folder][name]}"), name)

    return find
