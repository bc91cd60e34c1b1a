"""The report of a fit: its constants, and the parity and residual plots."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxheat.reports import markup
from jaxheat.reports.documents import FitSummary
from jaxheat.reports.quantities import PlotAxis

_MOST_POINTS = 3000
_CAPTION = (
    "Each measurement against its fitted value, and their difference. The grey bars should hold "
    "95 % of the points, with no trend."
)


class FitRows(NamedTuple):
    """The columns of residuals.csv, with a row for each measurement.

    Attributes:
        line: Of the table that it came from.
        condition: The one that the residuals are plotted against.
        low: With `high`, the ends of the 95 % prediction interval.
    """

    line: np.ndarray
    condition: np.ndarray
    measured: np.ndarray
    fitted: np.ndarray
    relative_residual: np.ndarray
    low: np.ndarray
    high: np.ndarray


def headline(summary: FitSummary) -> str:
    noise = "the sigma given" if summary["sigma_given"] else "the scatter"
    return (
        f"{summary['rows']:,} rows, {100 * summary['rms_relative_residual']:.3g} % rms from the "
        f"fit. Residuals: {summary['residuals']}. Loss: {summary['loss']}. Errors from {noise}."
    )


def constant_rows(summary: FitSummary) -> list[list[str]]:
    """A header and a row for each constant. Columns that would be empty are left out."""

    def span(ends: Sequence[Any] | None) -> str:
        return "" if ends is None or None in ends else "{:.4g} to {:.4g}".format(*ends)

    rows = [["", "Unit", "Value", "Std. error", "95 % interval", "Bootstrap", "Published"]]
    for name, found in summary["constants"].items():
        error = found["standard_error"]
        said = "fixed" if found["fixed"] else "unidentified" if error is None else f"{error:#.2g}"
        published = (
            "" if found["published"] is None or found["fixed"] else f"{found['published']:.4g}"
        )
        intervals = (
            span(ends) if error is not None else ""
            for ends in (found["interval"], found["bootstrap_interval"])
        )
        rows.append([name, found["unit"], f"{found['value']:#.4g}", said, *intervals, published])
    filled = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*filled, strict=True)]


def render(summary: FitSummary, rows: FitRows, measured: PlotAxis, against: PlotAxis) -> str:
    headings, *constants = constant_rows(summary)
    names = summary["names"]
    correlations = (
        [name, *("" if value is None else f"{value:.3f}" for value in row)]
        for name, row in zip(names, summary["correlations"], strict=True)
    )
    every = -(-summary["rows"] // _MOST_POINTS)
    plot = _draw(FitRows(*(column[::every] for column in rows)), measured, against)
    sections = {
        "Constants": markup.table(headings, constants),
        "Flags": markup.flags(summary["notes"]),
        "Parity and residuals": markup.figure(
            plot, _CAPTION + f" One row in {every} is drawn." * (every > 1)
        ),
        "Correlations": len(names) > 1 and markup.table(["", *names], correlations),
    }
    return markup.page(
        f"Fit of {summary['model']} to {summary['data']}",
        f"{summary['formula']}. {headline(summary)}",
        sections,
        f"jaxheat {summary['version']}. The results are in fit.json and residuals.csv.",
    )


def _draw(rows: FitRows, measured: PlotAxis, against: PlotAxis) -> str:
    from matplotlib.ticker import LogLocator

    from jaxheat.reports.drawing import BLUE, INK, as_svg, panels, styled

    with styled():
        figure, (parity, residuals) = panels(2, 4.2)
        fitted, observed = rows.fitted / measured.size, rows.measured / measured.size
        ends = np.array([np.min([fitted, observed]) / 1.1, 1.1 * np.max([fitted, observed])])
        parity.plot(ends, ends, color=INK, lw=1, label="Equal")
        for factor, label in ((1.1, "±10 %"), (0.9, None)):
            parity.plot(ends, factor * ends, "--", color="#888888", lw=0.8, label=label)
        parity.plot(fitted, observed, "o", color=BLUE, ms=4, alpha=0.8, label="Measurements")
        parity.set(xlabel=f"Fitted {measured.label}", ylabel=f"Measured {measured.label}")

        place, percent = rows.condition / against.size, 100 * rows.relative_residual
        low, high = (
            np.clip(100 * (end / rows.fitted - 1), -1e4, 1e4) for end in (rows.low, rows.high)
        )
        residuals.vlines(place, low, high, color="#CCCCCC", lw=2, label="95 % prediction interval")
        residuals.axhline(0, color=INK, lw=1)
        residuals.plot(place, percent, "o", color=BLUE, ms=4, alpha=0.8)
        reach = 1.15 * max(np.abs(percent).max(), np.median(high), 1e-6)
        residuals.set(
            xlabel=against.label, ylabel="Measured above fitted [%]", ylim=(-reach, reach)
        )

        for axes, name, values in (
            (parity, "x", ends),
            (parity, "y", ends),
            (residuals, "x", place),
        ):
            if values.max() > 10 * values.min() > 0:
                axes.set(**{f"{name}scale": "log"})
                axis, few_decades = getattr(axes, f"{name}axis"), values.max() < 1e3 * values.min()
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
        figure.legend(loc="outside upper center", ncols=4)
        return as_svg(figure)
