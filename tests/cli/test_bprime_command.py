import csv
import io
from pathlib import Path

import numpy as np
import pytest

from tests.assertions import assert_allclose
from validation.ablation import TACOT

MATERIAL = (
    *("bprime", "N2:0.79, O2:0.21", "--pyrolysis-gas", "C:0.206, H:0.679, O:0.115"),
    *("--species", " ".join(TACOT["species"])),
)
GRID = (
    "--pressure",
    "0.01 atm",
    "1 atm",
    "--pyrolysis-rate",
    0,
    1,
    "--temperature",
    "2000:4000:500",
)


def test_a_table_on_standard_output_keeps_the_inputs_of_rows_without_a_solution(jaxheat):
    status, output, errors = jaxheat(*MATERIAL, "--temperature", "1726.85:4226.85:2500 degC")
    rows = list(csv.DictReader(io.StringIO(output)))
    assert status == 0 and "1 of 2 rows have no solution" in errors
    assert [(row["temperature [K]"], row["surface"]) for row in rows] == [
        ("2000.0", "C"),
        ("4500.0", ""),
    ]
    assert 0.174 < float(rows[0]["char_rate"]) < 0.175 and rows[1]["char_rate"] == "nan"
    assert jaxheat(*MATERIAL, "--temperature", 4500)[0] == 1


def test_the_table_for_pato_has_no_cap_unless_asked_and_is_not_overwritten(jaxheat):
    assert jaxheat(*MATERIAL, *GRID, "--out", "table")[0] == 0
    rows = np.loadtxt("table/bprime.dat", comments="//")
    assert_allclose(rows[0, [0, 1, 3]], [101325, 1, 2000])
    assert_allclose(rows[-1, [0, 1, 3]], [1013.25, 0, 3000])
    assert len(rows) == 14 and Path("table/bprime.svg").read_text().count("<path") > 8

    status, _, errors = jaxheat(*MATERIAL, *GRID, "--out", "table", "--pad")
    assert status == 2 and "already exists" in errors
    assert jaxheat(*MATERIAL, *GRID, "--out", "table", "--pad", "--force")[0] == 0
    padded = np.loadtxt("table/bprime.dat", comments="//")
    assert len(padded) == 20
    assert_allclose(padded[-1], [*rows[-1, :3], 4000, rows[-1, 4]])


def test_rates_give_temperatures(jaxheat):
    assert jaxheat(*MATERIAL, "--char-rate", 0.25, 0.7, "--out", "table")[0] == 0
    assert sorted(path.name for path in Path("table").iterdir()) == ["bprime.csv", "bprime.svg"]
    table = np.loadtxt("table/bprime.csv", delimiter=",", skiprows=1, usecols=(2, 3))
    assert 3400 < table[0, 0] < table[1, 0] < 3900 and table[:, 1].tolist() == [0.25, 0.7]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--temperature", "1:1e9:1"], "--temperature: more than the limit"),
        (["--temperature", "1:4000:1", "--pressure", "1:4000:1"], "more than the limit"),
        (["--temperature", "300:400"], "FIRST:LAST:STEP"),
        (["--temperature", "400:300:10"], "must rise"),
        (["--temperature", "300:400:0"], "must be above 0"),
        (["--temperature", "300", "--char-rate", "1"], "not allowed with"),
        (["--pressure", "1", "atm"], "quote a value with its unit"),
        (["--pyrolysis-rate", "1"], "needs a --pyrolysis-gas"),
        (["--pyrolysis-gas", "C:x"], "--pyrolysis-gas: the amount of C"),
        (["--char", "cork"], "unknown char 'cork'"),
        (["--fail", "3000"], "--fail: write PHASE=T"),
        (["--pad"], "needs --out"),
    ],
)
def test_mistakes_are_one_line(jaxheat, words, message):
    status, output, errors = jaxheat("bprime", "air", *words)
    assert (status, output, errors.count("\n")) == (2, "", 1) and message in errors
