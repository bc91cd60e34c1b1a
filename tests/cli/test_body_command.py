import io
import json
from pathlib import Path

import numpy as np
import pytest

from tests.assertions import assert_allclose

STREAM = ("--velocity", "6 km/s", "--altitude", "40 km")
CHEAP = (*STREAM, "--method", "local-similarity")


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def test_it_writes_a_table_and_a_page_and_does_not_overwrite(jaxheat):
    words = ("body", "sphere", "--nose-radius", "10 cm", *STREAM)
    assert jaxheat(*words)[0] == 0
    rows = table(Path("results/sphere/body.csv").read_text())
    assert_allclose(rows["arc_length_m"][-1], 0.05 * np.pi)
    assert_allclose(
        rows["heat_flux_Wm2"], 0.85 * 5.670374e-8 * rows["wall_temperature_K"] ** 4, rtol=1e-3
    )
    assert Path("results/sphere/body.html").read_text("utf-8").count("<img") == 5
    assert "already exists" in jaxheat(*words)[2]


def test_a_contour_in_millimetres_from_the_tail_is_the_sphere_it_traces(jaxheat):
    turns = np.linspace(np.pi / 2, 0, 40)
    lines = [f"{100 * (1 - np.cos(t)):.9f};{100 * np.sin(t):.9f}" for t in turns]
    Path("nose.csv").write_text("\n".join(["x [mm];r [mm]", *lines]))
    traced = table(jaxheat("body", "contour", "--contour", "nose.csv", *CHEAP, "--csv")[1])
    exact = table(jaxheat("body", "sphere", "--nose-radius", "0.1", *CHEAP, "--csv")[1])
    assert_allclose(traced["heat_flux_Wm2"], exact["heat_flux_Wm2"], rtol=0.01)


def test_a_spheres_own_pressure_given_back_as_an_edge_gives_its_heating(jaxheat):
    words = ("body", "sphere", "--nose-radius", "0.1", *CHEAP, "--csv")
    own = table(jaxheat(*words)[1])
    lines = [f"{1e3 * row['arc_length_m']};{row['pressure_Pa'] / 1e3}" for row in own[::-1]]
    Path("edge.csv").write_text("\n".join(["s [mm];p [kPa]", *lines]))
    given = table(jaxheat(*words, "--edge", "edge.csv")[1])
    assert_allclose(given["heat_flux_Wm2"], own["heat_flux_Wm2"], rtol=0.02)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("cone --length 1", "--half-angle: missing"),
        ("cone --length 1 --half-angle 10", "must state its unit"),
        ("plate --length 1 --nose-radius 1", "does not apply"),
        ("plate --length 1 --transition 0 --transition-reynolds 300", "only one"),
        ("plate --length 1 --rate 0.1", "both or neither"),
        ("plate --length 1 --stations 1000000", "from 8 to 2,000"),
        ("contour --contour bad.csv", "line 4: axial_distance must never fall"),
    ],
)
def test_mistakes_are_named(jaxheat, words, message):
    Path("bad.csv").write_text("x,r\n0,0\n2,1\n1,2\n")
    status, _, errors = jaxheat("body", *words.split(), *STREAM)
    assert status == 2
    assert message in errors


@pytest.mark.usefixtures("without_sensitivities")
def test_the_body_of_a_case_has_the_stagnation_points_load_at_its_nose(jaxheat):
    Path("flight.csv").write_text(
        "time [s],altitude [km],velocity [km/s]\n0,60,7\n5,55,6.5\n10,50,6\n15,45,5\n20,40,4\n"
    )
    Path("case.toml").write_text(
        'planet = "earth"\n[vehicle]\nnose_radius = 0.5\n[trajectory]\nfile = "flight.csv"\n'
        '[heating]\nmethod = "sutton-graves"\ncompare = []\n'
        '[body]\nshape = "sphere"\nmethod = "local-similarity"\n'
    )
    assert jaxheat("run", "case.toml", "--out", "out")[0] == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert_allclose(summary["body"]["heat_load"][0], summary["nominal"]["heat_load"], rtol=0.2)
    assert np.all(np.diff(summary["body"]["heat_load"][1:]) < 0)
    assert table(Path("out/body.csv").read_text()).size == 5 * 100
