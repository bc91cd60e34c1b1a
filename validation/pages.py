"""A topic's page of the manual: a plot of its errors against their limits, and every check."""

import math
import textwrap
from pathlib import Path

import matplotlib

from jaxheat.reports.drawing import BLUE, INK, VERMILION, as_svg, panels, styled
from validation.checks import Check

_LEAST, _OFF_SCALE, _MOST_ROWS = 1e-3, 1e3, 24


def write(folder: Path, topic: str, checks: list[Check]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    misses = [check for check in checks if check.failed or check.known_miss is not None]
    rows = [
        "| "
        + " | ".join(
            [c.name.replace("|", r"\|"), *c.texts, f"**{c.verdict}**" if c in misses else c.verdict]
        )
        + " |"
        for c in checks
    ]
    lines = [
        f"# Validation: {topic}\n",
        "Written by `python -m validation --reference DIR --write docs/validation`. Errors are",
        "relative unless named. [Validation](../validation.md) explains the misses.\n",
        f"![The errors that come nearest to their limits]({topic}.svg)\n",
        "| Check | Error | Allowed | Verdict |\n|---|---|---|---|",
    ]
    (folder / f"{topic}.md").write_text("\n".join(lines + rows) + "\n", encoding="utf-8")
    (folder / f"{topic}.svg").write_text(_margins(checks), encoding="utf-8")


def _share(check: Check) -> float:
    """The error over the allowed one. A failure that has no such ratio is put off the scale."""
    if check.allowed and math.isfinite(check.error):
        return abs(check.error) / check.allowed
    return _OFF_SCALE


def _margins(checks: list[Check]) -> str:
    shares = [(_share(check), check) for check in checks if check.allowed or check.failed]
    nearest = sorted(shares, key=lambda pair: -pair[0])[:_MOST_ROWS]
    with styled():
        # Text stays text, which keeps the file small.
        matplotlib.rcParams["svg.fonttype"] = "none"
        figure, (axes,) = panels(1, 1.0 + 0.22 * len(nearest))
        for row, (share, _) in enumerate(nearest):
            color, marker = (BLUE, "o") if share <= 1 else (VERMILION, "X")
            axes.plot(
                [_LEAST, max(share, _LEAST)], [row, row], color=color, marker=marker, markevery=[1]
            )
        axes.axvline(1, color=INK, lw=1)
        names = [textwrap.shorten(check.name, 78, placeholder="…") for _, check in nearest]
        axes.set_yticks(range(len(nearest)), names, fontsize=8, parse_math=False)
        axes.set(
            xscale="log", xlabel="Error over the allowed error", ylim=(len(nearest) - 0.3, -0.7)
        )
        axes.set_xlim(left=_LEAST)
        return as_svg(figure)
