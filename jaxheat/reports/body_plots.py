"""The plots of heating over a body. Importing this loads matplotlib."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxheat.heating import BodyHeating
from jaxheat.reports import markup
from jaxheat.reports.documents import BodySummary
from jaxheat.reports.drawing import BLUE, INK, SERIES, as_svg, legend_above, panels, styled
from jaxheat.reports.quantities import QUANTITIES

Columns = Mapping[str, np.ndarray]

_ALONG = "Arc length [m]"
_PROFILES = 4


def _curve(axes: Axes, arc_length: np.ndarray, values: np.ndarray, label: str) -> None:
    axes.plot(arc_length, values, color=BLUE)
    axes.set(xlabel=_ALONG, ylabel=label, xlim=(0, arc_length[-1]))
    # A sharp tip or a small nose would flatten all the rest.
    known = values[np.isfinite(values)]
    if known.size and known.min() > 0 and known.max() > 12 * np.median(known):
        axes.set_yscale("log")
    elif known.size and known.min() > 0:
        axes.set_ylim(0, 1.05 * known.max())


def _curves(columns: Columns, labels: Mapping[str, tuple[float, str]]) -> Figure:
    figure, row = panels(len(labels), 3.1)
    for axes, (name, (size, label)) in zip(row, labels.items(), strict=True):
        _curve(axes, columns["arc_length"], columns[name] / size, label)
    return figure


def _shape(columns: Columns) -> Figure:
    figure, (outline, thickness) = panels(2, 3.1)
    for side in (1, -1):
        outline.plot(columns["axial_distance"], side * columns["radius"], color=INK)
    outline.set(xlabel="Axial distance [m]", ylabel="Radius [m]")
    outline.set_aspect("equal", adjustable="datalim")
    names = {"thickness": "δ", "displacement_thickness": "δ*", "momentum_thickness": "θ"}
    for (name, symbol), color, dashes in zip(names.items(), SERIES, ("-", "--", ":"), strict=False):
        thickness.plot(
            columns["arc_length"], 1e3 * columns[name], dashes, color=color, label=symbol
        )
    thickness.set(xlabel=_ALONG, ylabel="Thickness [mm]")
    figure.legend(loc="outside right center")
    return figure


def _profiles(heating: BodyHeating) -> Figure:
    figure, (velocity, temperature) = panels(2)
    arc_length, profiles = np.asarray(heating.arc_length), heating.profiles
    assert profiles is not None
    reached = arc_length[np.isfinite(heating.heat_flux)][-1]
    places = np.searchsorted(arc_length, reached * np.linspace(0, 1, _PROFILES) ** 2)
    for k, color in zip(np.unique(places), SERIES, strict=False):
        height, label = profiles.distance[k] / heating.thickness[k], f"s = {arc_length[k]:.2g} m"
        velocity.plot(
            profiles.velocity[k] / heating.edge_velocity[k], height, color=color, label=label
        )
        temperature.plot(profiles.temperature[k], height, color=color)
    velocity.set(xlabel="Velocity over that at the edge", ylabel="y/δ", ylim=(0, 1.4))
    temperature.set(xlabel="Temperature [K]", ylabel="y/δ", ylim=(0, 1.4))
    legend_above(figure, velocity)
    return figure


def body_sections(heating: BodyHeating, columns: Columns) -> dict[str, str]:
    """The figures for one body in one stream, as HTML by heading."""
    wall = {
        "heat_flux": (1e3, "Heat flux [kW/m²]"),
        "wall_temperature": (1, "Wall temperature [K]"),
    }
    forces = {"pressure": (1e3, "Pressure [kPa]"), "wall_shear": (1, "Wall shear [Pa]")}
    edge = {"edge_mach": (1, "Mach number at the edge"), "momentum_reynolds": (1, r"Re$_\theta$")}
    with styled():
        figures = {
            "Heating": (
                _curves(columns, wall),
                "Convective flux into the wall, and its temperature.",
            ),
            "Forces": (_curves(columns, forces), "Pressure and shear on the wall."),
            "Edge": (_curves(columns, edge), "What the criteria of transition are made of."),
            "Shape": (_shape(columns), "The body, and the thicknesses of its boundary layer."),
        }
        if heating.profiles is not None:
            figures["Profiles"] = _profiles(heating), "Across the layer at a few stations."
        return {name: markup.figure(as_svg(plot), text) for name, (plot, text) in figures.items()}


def flight_section(columns: Columns, summary: BodySummary) -> str:
    """The figures for a body along a flight, as HTML."""
    time, flux = columns["time"].ravel(), columns["heat_flux"]
    along = {name: np.array(values, dtype=float) for name, values in summary.items()}
    if not np.isfinite(flux).any():
        return ""
    peak, load = QUANTITIES["peak_heat_flux"], QUANTITIES["heat_load"]
    labels = {
        "heat_load": (load.size, f"Heat load [{load.unit}]"),
        "peak_heat_flux": (peak.size, f"Peak heat flux [{peak.unit}]"),
        "peak_wall_temperature": (1.0, "Peak wall temperature [K]"),
    }
    with styled():
        figure, (axes,) = panels(1, 3.8)
        bands = axes.contourf(time, along["arc_length"], flux.T / peak.size, 14, cmap="inferno")
        figure.colorbar(bands, label=f"Convective heat flux [{peak.unit}]", pad=0.02)
        axes.set(xlabel="Time [s]", ylabel=_ALONG)
        caption = "Flux against position and time on the nominal flight, for a continuum."
        totals = markup.figure(
            as_svg(_curves(along, labels)), "Totals and peaks along the surface."
        )
        return markup.figure(as_svg(figure), caption) + totals
