"""The text and tables of the report. Whatever a user wrote is escaped here."""

import base64
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from jaxheat.files.case.dispersions import number_kind
from jaxheat.files.case.keys import KEYS
from jaxheat.files.case.values import Number
from jaxheat.files.quantities import QUANTITIES, result_rows
from jaxheat.files.units import ANGLE

Columns = Mapping[str, np.ndarray]

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CAPTIONS = {
    "heating": "Heat flux and wall temperature at the stagnation point, around the heat pulse.",
    "trajectory": "Altitude, velocity relative to the planet, and aerodynamic deceleration.",
    "distribution": "Peak flux, heat load and peak deceleration of the members that did not fail.",
    "methods": "Convective flux by each method along the nominal flight.",
}


def render(summary: Mapping[str, Any], history: Columns, members: Columns, fluxes: Columns) -> str:
    """The page for a run. `fluxes` is the convective flux along the nominal flight, by method."""
    from jaxheat.files.report.plots import draw

    case = summary["case"]
    plots = draw(summary["nominal"], history, members, fluxes)
    figures = {name: _figure(svg, _CAPTIONS[name]) for name, svg in plots.items()}
    title = escape(case.get("title") or f"Entry heating at {case['planet'].capitalize()}")
    notes = "".join(f"<li>{escape(note)}</li>" for note in summary["notes"])
    headings, *rows = result_rows(summary, ("p05", "p50", "p95", "mean", "std"))
    sections = {
        "Results": _table(headings, rows),
        "Flags": f'<ul class="flags">{notes}</ul>' if notes else "<p>None.</p>",
        "Heating": figures["heating"],
        "Trajectory": figures["trajectory"],
        "Distribution over the ensemble": figures.get("distribution"),
        "Methods side by side": "methods" in figures and figures["methods"] + _methods(summary),
        "Case": _table(("Key", "Value"), _settings(case), "case"),
    }
    body = "\n".join(f"<h2>{name}</h2>\n{html}" for name, html in sections.items() if html)
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
<p class="lead">{escape(_lead(summary))}</p>
{body}
<footer>jaxheat {summary["version"]}, {summary["precision"]}. The same results in SI are in
summary.json, history.csv and members.csv.</footer>
</body>
</html>
"""


def _lead(summary: Mapping[str, Any]) -> str:
    lead = f"Laminar stagnation-point heating by the {summary['case']['heating']['method']} method"
    if ensemble := summary["ensemble"]:
        return (
            f"{lead}, for {ensemble['members']:,} members, of which {ensemble['failed']:,} failed."
        )
    return f"{lead}, for the nominal flight alone."


def _figure(svg: str, caption: str) -> str:
    # As images, the plots cannot clash over the element names that matplotlib repeats in each.
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], style: str = "figures") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return (
        f'<div class="scroll"><table class="{style}">\n{line("th", headings)}{body}</table></div>'
    )


def _methods(summary: Mapping[str, Any]) -> str:
    def row(name: str, result: Mapping[str, Any]) -> Iterator[str]:
        yield name
        for key in ("peak_heat_flux", "heat_load"):
            value, own = result[key], summary["nominal"][key]
            yield QUANTITIES[key].show(value)
            comparable = value is not None and own and name != summary["case"]["heating"]["method"]
            yield f"{100 * (value / own - 1):+z.1f} %" if comparable else ""
        share = result["flagged_load_fraction"]
        yield "failed" if result["heat_load"] is None or share is None else f"{100 * share:.0f} %"

    flux, load = QUANTITIES["peak_heat_flux"].unit, QUANTITIES["heat_load"].unit
    headings = ("Method", f"Peak flux [{flux}]", "Difference", f"Heat load [{load}]", "Difference")
    rows = (list(row(*item)) for item in summary["methods"].items())
    return _table((*headings, "Load out of range"), rows)


def _settings(case: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, content in case.items():
        for inner, value in content.items() if isinstance(content, dict) else [("", content)]:
            key = f"{name}.{inner}".rstrip(".")
            if key == "ensemble.dispersions":
                yield from ((f"Dispersion of {k}", _spread(k, table)) for k, table in value.items())
            elif isinstance(value, float) and isinstance(KEYS[key].kind, Number):
                yield key, _with_unit(key, value)
            elif key not in ("format", "title"):
                text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
                yield key, text if len(text) <= 400 else f"{text[:400]}…"


def _spread(key: str, table: Mapping[str, Any]) -> str:
    name, (width,) = table["distribution"], table.keys() - {"distribution"}
    amount = f"{table[width]:g}" if name == "log-normal" else _with_unit(key, table[width])
    return f"{name}, {width} {amount}"


def _with_unit(key: str, value: float) -> str:
    dimension = number_kind(key).dimension
    return f"{math.degrees(value):g} deg" if dimension is ANGLE else f"{value:g} {dimension.si}"
