"""A run's page, drawn from the stored results of format 1 with no solver."""

import base64
import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from jaxheat.reports import documents, render
from jaxheat.reports.flight_columns import heading
from jaxheat.reports.quantities import QUANTITIES

STORED = Path(__file__).parents[1] / "format-1" / "results"


def stored_table(name):
    headings, *rows = csv.reader((STORED / name).read_text("utf-8").splitlines())
    return dict(zip(headings, np.array(rows, dtype=float).T, strict=True))


def without_units(table):
    return {text.partition(" [")[0]: column for text, column in table.items()}


@pytest.fixture
def summary():
    return json.loads((STORED / "summary.json").read_text("utf-8"))


def test_the_page_stands_alone_and_keeps_text_as_text(summary):
    summary["case"]["title"] = summary["notes"][0] = "<script>alert('&')</script>"
    history, members = (without_units(stored_table(n)) for n in ("history.csv", "members.csv"))
    page = render(summary, history, members, {})
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 3
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 6
    for source in sources:
        assert b"<svg" in base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))


@pytest.mark.parametrize("name", ["history.csv", "members.csv"])
def test_columns_have_the_headings_of_format_1(name):
    stored = stored_table(name)
    assert [heading(column) for column in without_units(stored)] == list(stored)


def test_the_stated_keys_of_a_summary_are_those_of_format_1(summary):
    ensemble = summary["ensemble"]
    assert summary.keys() <= documents.RunSummary.__annotations__.keys()
    assert ensemble.keys() <= {*documents.EnsembleSummary.__annotations__, *QUANTITIES}
    assert list(ensemble["heat_load"]) == list(documents.MemberStatistics.__annotations__)
    stated = list(documents.SensitivitySummary.__annotations__)
    assert ["elasticity", *summary["sensitivity"]] == stated
