"""States of a gas and their transport properties, as CSV and as a table for people."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxheat.files.tables.writer import HeadedColumns, with_unit
from jaxheat.gas import GasState, TransportProperties

_STATE = {
    "pressure": "Pa",
    "density": "kg/m^3",
    "temperature": "K",
    "enthalpy": "J/kg",
    "entropy": "J/(kg K)",
    "cp": "J/(kg K)",
    "frozen_cp": "J/(kg K)",
    "sound_speed": "m/s",
    "molar_mass": "kg/mol",
}
_TRANSPORT = {
    "viscosity": "Pa s",
    "conductivity": "W/(m K)",
    "frozen_conductivity": "W/(m K)",
    "prandtl": "",
    "frozen_prandtl": "",
    "mean_free_path": "m",
}
_TRACE = 1e-6


class _GasProperty(NamedTuple):
    name: str
    unit: str
    values: np.ndarray


def _properties(state: GasState, transport: TransportProperties) -> list[_GasProperty]:
    return [
        _GasProperty(name, unit, np.asarray(getattr(result, name)))
        for result, units in ((state, _STATE), (transport, _TRANSPORT))
        for name, unit in units.items()
    ]


def _mole_fractions(species: Sequence[str], state: GasState) -> dict[str, np.ndarray]:
    return dict(zip(species, np.asarray(state.mole_fractions).T, strict=True))


def state_columns(
    species: Sequence[str], state: GasState, transport: TransportProperties
) -> HeadedColumns:
    """A row for each state, with every species."""
    return [
        *((with_unit(name, unit), values) for name, unit, values in _properties(state, transport)),
        *((f"x_{name}", x) for name, x in _mole_fractions(species, state).items()),
        ("status", np.asarray(transport.status)),
    ]


def property_rows(
    species: Sequence[str], state: GasState, transport: TransportProperties
) -> list[list[str]]:
    """A header, then a row for each property and for each species that is more than a trace."""
    fractions = sorted(
        _mole_fractions(species, state).items(), key=lambda pair: -np.nan_to_num(pair[1]).max()
    )
    shown = _properties(state, transport) + [
        _GasProperty(f"x({name})", "mol/mol", x) for name, x in fractions if (x >= _TRACE).any()
    ]
    count = np.size(transport.status)
    titles = ["Value"] if count == 1 else [f"State {n + 1}" for n in range(count)]
    rows = [[name, unit, *(f"{value:.6g}" for value in values)] for name, unit, values in shown]
    return [["", "Unit", *titles], *rows]
