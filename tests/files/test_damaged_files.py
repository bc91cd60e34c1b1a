"""Whatever has happened to a case file or a summary, the outcome is a case or a message."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxheat.cases import read_case
from jaxheat.cases.keys import KEYS
from jaxheat.cases.settings import nested
from jaxheat.files import InputError

MORE = '[gas]\ncomposition = "N2:0.8, O2:0.2"\n[ensemble]\nmembers = 2\n'
MORE += 'dispersions = { vehicle.mass = { sigma = "2 %" } }'
ANYTHING = st.recursive(
    st.sampled_from([None, True, 0, -1, 0.5, 10**400, float("nan"), "", "1 m", "\0", "\ud800"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["file", "mach", "sigma", "N2", ""]), inner, max_size=2)
    ),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def case(write_case):
    return write_case(MORE)


def read_or_refuse(path):
    with contextlib.suppress(InputError):
        assert read_case(path).settings["vehicle.nose_radius"] > 0


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_case_file(case, data):
    text = case.read_text()
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.text("\"'=[]{}.,:#\\\n -e9", max_size=3))
    path = case.with_name("damaged.toml")
    path.write_text(text[:start] + patch + text[start + data.draw(st.integers(0, 20)) :])
    read_or_refuse(path)


@pytest.fixture(scope="module")
def summary(case):
    return json.dumps({"case": nested(read_case(case).settings), "input_sha256": {}})


@settings(max_examples=150)
@given(st.sampled_from(["case", "input_sha256", *(f"case.{key}" for key in KEYS)]), ANYTHING)
def test_any_value_in_a_summary(case, summary, key, value):
    *places, name = key.split(".")
    table = document = json.loads(summary)
    for place in places:
        table = table.setdefault(place, {})
    table[name] = value
    (path := case.with_name("summary.json")).write_text(json.dumps(document))
    read_or_refuse(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n" + "a." * 500_000 + "a = 1", "line 2: a key of more than 50 parts"),
        ("a = " + "[" * 100_000, "not a case file"),
        ('{"case": ' + "[" * 100_000, "not a case file"),
        ("\r" * 1_000_000, "planet: missing"),
        (" " * (5 << 20), "limit of 4 MB"),
    ],
    ids=["dots", "brackets", "json", "returns", "size"],
)
def test_what_would_exhaust_a_parser_is_refused(tmp_path, text, message):
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_case(tmp_path / "case.toml")


def test_a_case_pasted_with_its_code_fence(case):
    path = case.with_name("pasted.toml")
    path.write_text(f"```toml\n{case.read_text()}\n```\n")
    assert read_case(path).settings == read_case(case).settings
