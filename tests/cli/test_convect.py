import csv
import io

import pytest

from tests.assertions import assert_allclose

BTU_COEFFICIENT = 5.678263


def test_chues_plate_in_his_thinnest_model(jaxheat):
    words = ["plate", "--size", "1 ft", "4 ft", "--atmosphere", "vm-8", "--transport", "chue"]
    status, output, errors = jaxheat("convect", *words, "--csv")
    rows = list(csv.DictReader(io.StringIO(output)))
    assert (status, errors) == (0, "")
    assert [(row["atmosphere"], row["regime"]) for row in rows] == [("VM-8", "continuum")] * 2
    found = [float(row["heat_transfer_coefficient [W/(m^2 K)]"]) for row in rows]
    assert_allclose(found, [0.552 * BTU_COEFFICIENT, 0.276 * BTU_COEFFICIENT], rtol=0.02)
    assert "heat_flux [W/m^2]" not in rows[0]


def test_a_table_marks_rows_out_of_range_and_names_the_cause(jaxheat):
    stream = ["--velocity", "0", "10", "--pressure", "0", "7 mbar", "--temperature", "-50 degC"]
    words = ["cylinder", "--size", "3cm", "--gas", "CO2", *stream, "--wall-temperature", "280"]
    status, output, errors = jaxheat("convect", *words)
    lines = output.splitlines()
    assert status == 0
    assert "q [W/m^2]" in lines[0]
    regimes = [line.split("  ")[0] for line in lines[2:]]
    assert regimes == ["free-molecule", "continuum *", "free-molecule", "continuum"]
    assert "1 of 4 rows, marked *, are outside the stated range of Re (2 to 250000)" in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("cilinder --size 1", "did you mean 'cylinder'?"),
        ("plate --velocity 1", "give --size"),
        ("plate --size 1 --velocity 1", "give --pressure, or an --atmosphere"),
        ("plate --size 1 --atmosphere mars", "give --velocity for mars"),
        ("plate --size 1 --atmosphere VM-11", "--atmosphere: unknown atmosphere 'VM-11'"),
        ("plate --size 1 ft", "--size: put SHAPE first, and quote a value with its unit"),
        ("plate --size 0", "--size: must be above 0 m"),
        ("plate --size 1 --velocity 5kg", "--velocity: 'kg' is not a unit of speed"),
        ("plate --size 1 --altitude 5", "--altitude: needs an --atmosphere"),
        ("sphere --size 1 --transition-reynolds 1e5", "applies only to a plate"),
    ],
)
def test_mistakes_are_named(jaxheat, words, message):
    status, output, errors = jaxheat("convect", *words.split())
    assert (status, output) == (2, "")
    assert message in errors
