"""The plots of a report, as SVG. Importing this loads matplotlib."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxheat.reports.documents import FlightFigures, RunSummary
from jaxheat.reports.drawing import (
    BLUE,
    DASHES,
    INK,
    SERIES,
    VERMILION,
    as_svg,
    legend_above,
    panels,
    styled,
)
from jaxheat.reports.quantities import QUANTITIES
from jaxheat.reports.tornado import sensitivity_plots

Columns = Mapping[str, np.ndarray]

_FLUX, _DECELERATION = QUANTITIES["peak_heat_flux"], QUANTITIES["peak_deceleration"]
_BAND_POINTS = 1000


def draw(
    summary: RunSummary, history: Columns, members: Columns, fluxes: Columns
) -> dict[str, str]:
    """Every plot that the run has the data for, by name."""
    with styled():
        figures = {"heating": _heating(history), "trajectory": _trajectory(history)}
        if np.isfinite(members["heat_load"]).any():
            figures["distribution"] = _distribution(summary["nominal"], members)
        if summary["sensitivity"]:
            figures |= sensitivity_plots(summary["sensitivity"])
        for rate, total in (("mass_loss_rate", "recession"), ("injection_rate", "coolant_mass")):
            if rate in history:
                figures["surface"] = _surface(summary["nominal"], history, members, rate, total)
        if len(fluxes) > 1:
            figures["methods"] = _methods(history, fluxes)
        return {name: as_svg(figure) for name, figure in figures.items()}


def _pulse(history: Columns) -> tuple[float, float]:
    """The times around the heat pulse. A slow descent after it could be a hundred times longer."""
    time, flux = history["time"], np.abs(history["heat_flux"])
    hot = time[flux >= 0.01 * flux.max()]
    margin = 0.15 * (hot[-1] - hot[0]) or np.inf
    return max(time[0], hot[0] - margin), min(time[-1], hot[-1] + margin)


def _against_time(axes: Axes, history: Columns, name: str, size: float, label: str) -> None:
    time = history["time"]
    thin = slice(None, None, 1 + time.size // _BAND_POINTS)
    for low, high, alpha in ((5, 95, 0.2), (25, 75, 0.35)):
        if f"{name}_p{low:02}" in history:
            lower, upper = (history[f"{name}_p{p:02}"][thin] / size for p in (low, high))
            band = f"{low}th to {high}th percentile"
            axes.fill_between(time[thin], lower, upper, color=BLUE, alpha=alpha, lw=0, label=band)
    axes.plot(time, history[name] / size, color=INK, lw=1.2, label="Nominal")
    axes.set(xlabel="Time [s]", ylabel=label)


def _heating(history: Columns) -> Figure:
    figure, (flux, wall) = panels(2)
    _against_time(flux, history, "heat_flux", _FLUX.size, f"Convective heat flux [{_FLUX.unit}]")
    if "radiative_flux" in history:
        radiative = history["radiative_flux"] / _FLUX.size
        flux.plot(history["time"], radiative, "--", color=VERMILION, label="Nominal, radiative")
        flux.set_ylabel(f"Convective and radiative flux [{_FLUX.unit}]")
    _against_time(wall, history, "wall_temperature", 1.0, "Wall temperature [K]")
    for axes in (flux, wall):
        axes.set_xlim(_pulse(history))
    legend_above(figure, flux)
    return figure


def _trajectory(history: Columns) -> Figure:
    figure, (height, speed, load) = panels(3, 3.1)
    _against_time(height, history, "altitude", 1e3, "Altitude [km]")
    time, altitude = history["time"], history["altitude"] / 1e3
    peak = history["heat_flux"].argmax()
    for axes, x, y in (
        (height, time, altitude),
        (speed, history["velocity"] / 1e3, altitude),
        (load, time, history["deceleration"] / _DECELERATION.size),
    ):
        if axes is not height:
            axes.plot(x, y, color=INK, lw=1.2)
        axes.plot(x[peak], y[peak], "o", color=VERMILION, label="Peak convective flux")
    speed.set(xlabel="Velocity [km/s]", ylabel="Altitude [km]")
    load.set(xlabel="Time [s]", ylabel=f"Deceleration [{_DECELERATION.unit}]")
    legend_above(figure, height)
    return figure


def _histogram(axes: Axes, nominal: FlightFigures, members: Columns, name: str) -> None:
    quantity = QUANTITIES[name]
    values = members[name][np.isfinite(members["heat_load"])] / quantity.size
    # Members that are all alike would leave the bins with no width.
    margin = 1e-3 * np.abs(values).max() or 1.0
    edges = np.linspace(
        values.min() - margin, values.max() + margin, int(np.clip(values.size**0.5, 6, 51))
    )
    axes.stairs(np.histogram(values, edges)[0], edges, fill=True, color=BLUE, alpha=0.55)
    if (own := nominal[name]) is not None:
        axes.axvline(own / quantity.size, color=INK, lw=1.2, label="Nominal")
    for percentile, label in ((5, "5th and 95th percentiles"), (95, None)):
        axes.axvline(np.percentile(values, percentile), color=VERMILION, ls="--", label=label)
    axes.set(xlabel=f"{quantity.label} [{quantity.unit}]", ylabel="Members")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def _distribution(nominal: FlightFigures, members: Columns) -> Figure:
    figure, histograms = panels(3, 3.0)
    for axes, name in zip(
        histograms, ("peak_heat_flux", "heat_load", "peak_deceleration"), strict=True
    ):
        _histogram(axes, nominal, members, name)
    legend_above(figure, histograms[0])
    return figure


def _surface(
    nominal: FlightFigures, history: Columns, members: Columns, rate: str, total: str
) -> Figure:
    figure, (flow, *others) = panels(1 + bool(np.isfinite(members["heat_load"]).any()))
    label = "Coolant flow" if rate == "injection_rate" else "Mass-loss rate"
    _against_time(flow, history, rate, 1.0, f"{label} [kg/(m² s)]")
    flow.set_xlim(_pulse(history))
    for axes in others:
        _histogram(axes, nominal, members, total)
    legend_above(figure, flow)
    return figure


def _methods(history: Columns, fluxes: Columns) -> Figure:
    figure, (axes,) = panels(1, 3.8)
    others = zip(itertools.cycle(SERIES), itertools.cycle(DASHES))
    styles = itertools.chain([(INK, "-")], others)
    for (name, flux), (color, dashes) in zip(fluxes.items(), styles, strict=False):
        axes.plot(history["time"], flux / _FLUX.size, color=color, ls=dashes, label=name)
    axes.set(xlabel="Time [s]", ylabel=f"Convective heat flux [{_FLUX.unit}]", xlim=_pulse(history))
    figure.legend(loc="outside right center", handlelength=3)
    return figure
