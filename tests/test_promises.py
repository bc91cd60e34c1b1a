"""What users have written and stored keeps working. Never rewrite the files that this reads."""

import csv
import json
import operator
import shutil
from pathlib import Path

import pytest

import jaxheat as jh
from scripts.record_interface import interface, recorded
from tests.assertions import assert_allclose

STORED = Path(__file__).parent / "format-1"


def test_no_public_name_argument_option_or_key_has_gone():
    assert len(recorded()) > 1000
    assert sorted(recorded() - interface()) == []


def test_every_name_that_a_released_folder_exported_resolves_there():
    paths = Path(__file__).with_name("folder_exports.txt").read_text().split()
    assert len(paths) > 250
    for folder, _, name in (path.rpartition(".") for path in paths):
        everything = {}
        exec(f"from {folder} import *", everything)
        assert everything[name] is operator.attrgetter(f"{folder}.{name}"[len("jaxheat.") :])(jh)
    assert jh.heating.convection is jh.convection and jh.files.read_case is jh.read_case


def test_new_ones_are_recorded():
    assert sorted(interface() - recorded()) == [], "run python scripts/record_interface.py"


def test_a_case_and_its_results_of_format_1_open_and_repeat():
    stored = json.loads((STORED / "results" / "summary.json").read_text("utf-8"))
    case, repeat = (jh.read_case(STORED / name) for name in ("case.toml", "results/summary.json"))
    assert case.settings == repeat.settings and case.settings["entry.velocity"] == 11_000
    result = jh.run_case(repeat)
    assert (
        result.summary.keys() >= stored.keys()
        and result.summary["nominal"].keys() >= stored["nominal"].keys()
    )
    # A corrected model may move the figures a little, but never the random draws.
    assert result.summary["nominal"]["heat_load"] == pytest.approx(
        stored["nominal"]["heat_load"], rel=0.02
    )
    members = list(csv.DictReader((STORED / "results" / "members.csv").read_text().splitlines()))
    assert_allclose(
        result.members["vehicle.mass"], [float(m["vehicle.mass [kg]"]) for m in members], rtol=1e-6
    )
    assert jh.read_trajectory(STORED / "results" / "history.csv").velocity[0] == pytest.approx(
        11_000
    )


def test_a_half_finished_store_of_format_1_is_finished(tmp_path):
    store = shutil.copytree(STORED / "sweep.zarr", tmp_path / "sweep.zarr")
    axes = {
        "a": [1.0, 2.0],
        "b": jh.Span(1, 10, 2, logarithmic=True),
        "c": jh.Random(0.0, jh.Normal(1.0)),
        "d": jh.QuasiRandom(0.0, jh.Uniform(1.0)),
        "e": 3.0,
    }
    found = jh.sweep(
        lambda p: p["a"] * p["b"] + p["c"] * p["d"] + p["e"], axes, samples=4, seed=5, store=store
    )
    expected = found["a"] * found["b"] + found["c"] * found["d"] + 3
    assert_allclose(found["output"], expected)
    assert found.attrs["ok"] == 16


def test_a_store_of_heat_fluxes_from_the_first_release_is_finished_with_a_warning(tmp_path):
    """That release solved the layer at every point, and wrote no edition."""
    store, axes = tmp_path / "sweep.zarr", {"velocity": jh.Span(4e3, 9e3, 6)}
    nose = {"density": 1e-3, "temperature": 230.0, "nose_radius": 0.5, "wall_temperature": 300.0}

    def swept(**options):
        def flux(point):
            method = jh.BoundaryLayer(**options)
            return jh.stagnation_heating(jh.Gas("air"), **point, **nose, method=method).heat_flux

        return jh.sweep(flux, axes, batched=True, store=store, chunk_size=3)["output"].load()

    solved = swept(tabulated=False)
    (store / "status" / "c" / "1").unlink()
    with pytest.raises(ValueError, match="by another function"):
        swept()
    record = json.loads((store / "zarr.json").read_text())
    del record["attributes"]["jaxheat"]["edition"]
    (store / "zarr.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match="by another function"):
        swept(multiplier=1.01)
    with pytest.warns(UserWarning, match="another release of jaxheat began this sweep"):
        finished = swept()
    assert_allclose(finished[:3], solved[:3], rtol=0)
    assert_allclose(finished, solved, rtol=2e-3)
