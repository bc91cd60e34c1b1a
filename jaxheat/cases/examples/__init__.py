"""The bundled cases, one TOML file each."""

import os
from pathlib import Path

from jaxheat.files.errors import InputError, remedy
from jaxheat.files.text import FilePath


def bundled() -> dict[str, Path]:
    """The file of each bundled case, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def locate(case: FilePath) -> Path:
    """The file that `case` names. A real file comes before a bundled case of the same name."""
    name, cases = os.fspath(case), bundled()
    # Unlike Path.is_file, this takes a name that is too long for a missing file.
    if os.path.isfile(name):  # noqa: PTH113
        return Path(name)
    if name.lower() in cases:
        return cases[name.lower()]
    if name.replace("-", "").isalnum() and not os.path.lexists(name):
        advice = f"did you mean '{name}.toml'?" if os.path.lexists(f"{name}.toml") else None
        raise InputError(f"{name}: no such file or bundled case; {advice or remedy(name, cases)}")
    return Path(name)
