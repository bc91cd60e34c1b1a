import csv
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from jaxheat.cli import run as run_command
from tests.assertions import assert_allclose

CONDITIONS = "run;V [km/s];rho;T\n=A1;7,5;1e-4;220\nb, c;5;0,001;250\n"
HEAT = "heat in.csv --method sutton-graves --nose-radius 0.5 --wall-temperature 300"


def columns(text):
    headings, *rows = csv.reader(text.splitlines())
    return dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))


def numbers(text, heading):
    return np.array(columns(text)[heading], dtype=float)


def test_an_example_is_written_edited_run_and_not_overwritten(jaxheat, monkeypatch):
    assert "huygens" in jaxheat("example")[1]
    assert jaxheat("example", "stardust")[0] == 0
    case = Path("stardust.toml")
    edited = case.read_text().replace('"boundary-layer"', '"sutton-graves"\ncompare = []')
    case.write_text(edited)
    assert jaxheat("example", "stardust")[0] == 2
    assert "compare" in case.read_text()

    status, output, errors = jaxheat("run", case, "--members", 20, "--seed", 3)
    assert (status, errors) == (0, "")
    folder = Path("results/stardust")
    written = {path.name for path in folder.iterdir()}
    assert written == {"history.csv", "members.csv", "report.html", "summary.json"}
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["case"]["ensemble"] == {"members": 20, "seed": 3}
    assert f"{summary['nominal']['peak_heat_flux'] / 1e4:.1f}" in output
    # Stardust's reconstructed peak load was 32.9 g (Desai and Qualls, AIAA 2008-1198).
    assert summary["nominal"]["peak_deceleration"] == pytest.approx(32.9 * 9.81, rel=0.1)

    assert jaxheat("run", case, "--members", 0, "--force")[0] == 0
    monkeypatch.setattr(run_command, "run_case", pytest.fail)
    assert "already exists" in jaxheat("run", case)[2]


def test_heat_returns_the_table_with_a_flux(jaxheat):
    Path("in.csv").write_text(CONDITIONS)
    status, output, _ = jaxheat(*HEAT.split(), "--gas", "air")
    table = columns(output)
    assert status == 0
    assert list(table) == ["run", "V [km/s]", "rho", "T", "heat_flux [W/m^2]"]
    assert (table["run"], table["V [km/s]"]) == (["'=A1", "b, c"], ["7.5", "5"])
    # The familiar cold-wall form of Sutton and Graves' relation.
    expected = 1.7415e-4 * np.sqrt(np.array([1e-4, 1e-3]) / 0.5) * np.array([7500, 5000.0]) ** 3
    assert_allclose(numbers(output, "heat_flux [W/m^2]"), expected, rtol=0.03)

    Path("in.csv").write_text(output)
    again = columns(jaxheat(*HEAT.split())[1])
    assert again["input_heat_flux [W/m^2]"] == again["heat_flux [W/m^2]"]


def test_heat_from_altitudes_with_a_radiating_wall(jaxheat):
    Path("in.csv").write_text("speed,alt [km],Rn [cm]\n6000,50,20\n6000,50,80\n")
    wall = "--wall-temperature radiative-equilibrium --emissivity 0.5"
    wall += " --rarefaction free-molecule --radiation auto"
    _, output, _ = jaxheat(*f"heat in.csv --method sutton-graves {wall} --details".split())
    assert_allclose(numbers(output, "density [kg/m^3]"), 1.0269e-3, rtol=1e-3)
    flux, wall = numbers(output, "heat_flux [W/m^2]"), numbers(output, "wall_temperature [K]")
    assert not numbers(output, "radiative_flux [W/m^2]").any()  # Nothing glows at 6 km/s.
    assert_allclose(flux, 0.5 * 5.670374e-8 * wall**4, rtol=1e-5)
    assert 1.7 < flux[0] / flux[1] < 2


def test_gas_gives_standard_air(jaxheat):
    words = ("gas", "air", "--pressure", "1 atm", "--temperature", "15 degC", "5000")
    output = jaxheat(*words, "--csv")[1]
    assert numbers(output, "density [kg/m^3]")[0] == pytest.approx(1.225, rel=1e-3)
    assert numbers(output, "sound_speed [m/s]")[0] == pytest.approx(340.3, rel=1e-3)
    assert numbers(output, "viscosity [Pa s]")[0] == pytest.approx(1.789e-5, rel=0.03)
    assert "x(O)" in jaxheat(*words)[1]
    assert "x(O)" not in jaxheat(*words, "--frozen")[1]


def test_a_state_with_no_solution_is_a_failure(jaxheat):
    status, _, errors = jaxheat("gas", "air", "--pressure", "1e5", "--enthalpy", "-1e9", "--frozen")
    assert status == 1
    assert "no solution" in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fly", "invalid choice"),
        ("run stardst", "did you mean 'stardust'"),
        ("run missing.toml", "missing.toml: no such file"),
        ("run in.csv", "in.csv: line 1"),
        ("run .", "cannot be read"),
        ("run stardust --members many", "--members: must be a whole number"),
        ("run stardust --out in.csv", "cannot write here"),
        ("example viking", "choose from"),
        ("heat in.csv --wall-temperature 300", "give --nose-radius"),
        (f"{HEAT} --nose-radius '1 kg'", "--nose-radius: 'kg' is not a unit of length"),
        (f"{HEAT} --wall-temperature -5", "--wall-temperature: must be above 0 K"),
        (f"{HEAT} --gas aire", "gas: unknown gas"),
        (f"{HEAT} --column velocity=9", "give a position from 1 to 4"),
        (f"{HEAT} --accommodation 0.5", "needs --rarefaction"),
        (f"{HEAT} --method zoby --gas He", "--method: "),
        ("gas air --pressure 1e5", "give pressure with one of"),
        ("gas air --pressure 1 atm --temperature 300", "quote a value with its unit"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(jaxheat, line, message):
    Path("in.csv").write_text(CONDITIONS)
    status, output, errors = jaxheat(*shlex.split(line))
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert [path.name for path in Path().iterdir()] == ["in.csv"]


def test_a_new_process_uses_float64_and_the_cache_and_imports_little(tmp_path):
    script = """
import sys, runpy, jaxheat.cli.dispatch
assert not {"pint", "matplotlib", "rich"} & sys.modules.keys()
runpy.run_module("jaxheat", run_name="__main__")
"""
    words = "gas Ar --species Ar --frozen --pressure 100000.001 --temperature 300 --csv"
    done = subprocess.run(
        [sys.executable, "-c", script, *words.split()],
        env=os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert columns(done.stdout)["pressure [Pa]"] == ["100000.001"]
    assert any(tmp_path.iterdir())
