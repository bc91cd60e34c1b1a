"""The HTML that all reports share. Whatever a user wrote is escaped here."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, lead: str, sections: Mapping[str, Any], footer: str) -> str:
    """One self-contained page. `sections` holds HTML by heading, and empty ones are left out."""
    body = "\n".join(f"<h2>{name}</h2>\n{html}" for name, html in sections.items() if html)
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>
{style}</style>
</head>
<body>
<h1>{escape(title)}</h1>
<p class="lead">{escape(lead)}</p>
{body}
<footer>{escape(footer)}</footer>
</body>
</html>
"""


def figure(svg: str, caption: str) -> str:
    # As images, the plots cannot clash over the element names that matplotlib repeats in each.
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    text = escape(caption)
    return f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], style: str = "figures") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return (
        f'<div class="scroll"><table class="{style}">\n{line("th", headings)}{body}</table></div>'
    )


def flags(notes: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return f'<ul class="flags">{items}</ul>' if items else "<p>None.</p>"
