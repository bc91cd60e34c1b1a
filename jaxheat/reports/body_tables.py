"""A body's results as columns, and what a reader should know about them."""

from collections.abc import Iterator, Mapping

import numpy as np

from jaxheat.files.tables.writer import HeadedColumns, with_unit
from jaxheat.heating import BodyHeating
from jaxheat.numerics.status import Status

UNITS = {
    "arc_length": "m",
    "axial_distance": "m",
    "radius": "m",
    "pressure": "Pa",
    "heat_flux": "W/m^2",
    "wall_shear": "Pa",
    "wall_temperature": "K",
    "momentum_reynolds": "",
    "thickness": "m",
    "displacement_thickness": "m",
    "momentum_thickness": "m",
    "intermittency": "",
    "edge_velocity": "m/s",
    "edge_density": "kg/m^3",
    "edge_temperature": "K",
    "edge_mach": "",
}


def station_columns(heating: BodyHeating) -> dict[str, np.ndarray]:
    columns = {name: np.asarray(getattr(heating, name)) for name in UNITS}
    return columns | {"status": np.asarray(heating.station_status)}


def station_table(columns: Mapping[str, np.ndarray]) -> HeadedColumns:
    """A row for each station, and for each time if there is such a column."""
    known = UNITS | {"time": "s"}
    headings = (with_unit(name, known.get(name)) for name in columns)
    return zip(headings, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True)


def body_notes(heating: BodyHeating) -> Iterator[str]:
    """For one body."""
    status, arc_length = np.asarray(heating.station_status), np.asarray(heating.arc_length)
    if np.isfinite(heating.transition):
        yield f"Transition starts {heating.transition:.4g} m along the surface."
    if np.isfinite(heating.separation):
        yield f"The layer leaves the wall at {heating.separation:.4g} m, and has no values beyond."
    elif np.any(lost := status & Status.NOT_CONVERGED.value):
        yield f"No solution was found from {arc_length[lost > 0][0]:.4g} m on; try more stations."
    if count := np.count_nonzero(status & Status.OUT_OF_RANGE.value):
        yield (
            f"{count} of {status.size} stations are outside a stated range: the stream is too slow "
            "for the pressure estimate, the layer is not thin, or the gas is beyond its tables."
        )
