"""The results of `convection` as CSV and as a table for people."""

import dataclasses
from collections.abc import Iterator, Mapping

import numpy as np
from jax.typing import ArrayLike

from jaxheat.files.tables.writer import HeadedColumns, with_unit
from jaxheat.forced_convection import ConvectiveHeating, Regime, Shape
from jaxheat.forced_convection.wind import UNDISSOCIATED
from jaxheat.numerics.status import Status, has

Columns = dict[str, np.ndarray]

_UNITS = {
    "size": "m",
    "altitude": "m",
    "velocity": "m/s",
    "pressure": "Pa",
    "temperature": "K",
    "wall_temperature": "K",
    "heat_transfer_coefficient": "W/(m^2 K)",
    "adiabatic_wall_temperature": "K",
    "total_temperature": "K",
    "heat_flux": "W/m^2",
}
_SYMBOLS = {
    "atmosphere": "Atmosphere",
    "regime": "Regime",
    "size": "Size",
    "altitude": "Altitude",
    "velocity": "V",
    "pressure": "p",
    "temperature": "T",
    "wall_temperature": "T_w",
    "accommodation": "a",
    "transition_reynolds": "Re_tr",
    "heat_transfer_coefficient": "h",
    "adiabatic_wall_temperature": "T_aw",
    "heat_flux": "q",
    "reynolds": "Re",
    "mach": "Ma",
    "knudsen": "Kn",
}


def convection_columns(
    result: ConvectiveHeating,
    inputs: Mapping[str, ArrayLike],
    *,
    atmosphere: str | None,
    ambient_status: ArrayLike,
) -> Columns:
    """The name of any atmosphere, the inputs and then the results, with a row for each "size"."""
    found = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    found["status"] |= ambient_status
    if "wall_temperature" not in inputs:
        del found["heat_flux"]
    names = np.array([regime.name.lower().replace("_", "-") for regime in Regime])
    found |= {name: names[np.asarray(found[name])] for name in ("regime", "chue_regime")}
    columns = ({"atmosphere": atmosphere} if atmosphere else {}) | dict(inputs) | found
    shape = np.shape(inputs["size"])
    return {name: np.broadcast_to(values, shape) for name, values in columns.items()}


def with_headings(columns: Columns) -> HeadedColumns:
    return [(with_unit(name, _UNITS.get(name)), values) for name, values in columns.items()]


def text_rows(columns: Columns) -> list[list[str]]:
    """A header and the main results. An asterisk marks a row that is outside a stated range."""
    shown = [name for name in _SYMBOLS if name in columns]
    marks = np.where(has(columns["status"], Status.OUT_OF_RANGE), " *", "")
    marked = columns | {"regime": np.char.add(columns["regime"], marks)}
    cells = [[_figures(value) for value in marked[name].tolist()] for name in shown]
    titles = [with_unit(_SYMBOLS[name], _UNITS.get(name)) for name in shown]
    return [titles, *map(list, zip(*cells, strict=True))]


def _figures(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"


def ranges_exceeded(shape: Shape, columns: Columns) -> Iterator[str]:
    """The symbol and the range of each quantity that a flagged row is outside."""
    flagged = has(columns["status"], Status.OUT_OF_RANGE)
    limits = {**shape.valid_range, "adiabatic_wall_temperature": UNDISSOCIATED}
    for name, valid in limits.items():
        if np.any(flagged & ~valid.contains(columns[name])):
            yield f"{_SYMBOLS.get(name, 'Pr')} ({valid.low:g} to {valid.high:g})"
