"""Ensembles and grids as a GPU flies them, in one program, and on several devices."""

import dataclasses
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from jaxheat.cases.loading import as_loaded
from jaxheat.runs import ensemble
from jaxheat.runs.grids import CaseGrid
from tests.assertions import assert_allclose, assert_datasets_close
from tests.cards import on_a_card

DISPERSED = """[ensemble]\nmembers = 11\n[ensemble.dispersions]
vehicle.nose_radius = { sigma = "80 %" }\n"""
COLD = 'wall_temperature = "300 K"\nrarefaction = "none"\nradiation = "none"\n'
TIMES = np.array([0.0, 20.0, 40.0])

ON_TWO_DEVICES = """
import pickle, sys
import jax, numpy as np
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)
from jaxheat.cases.loading import as_loaded
from jaxheat.runs import ensemble
from tests.cards import on_a_card

def flown():
    return ensemble.run_ensemble(as_loaded(sys.argv[1]), np.array([0.0, 20, 40]), lambda _: None)

def figures(heating, xp, original=ensemble.figures):
    if xp is np:
        used.update(device.id for device in heating.heat_load.devices())
    return original(heating, xp)

used, ensemble.figures = set(), figures
plain = flown()
with on_a_card(10**9):
    sys.stdout.buffer.write(pickle.dumps((used, plain, flown())))
"""


@pytest.fixture(scope="module")
def tabulated(write_case):
    """Along a given trajectory and through a set of profiles, which compiles soonest."""
    files = {
        f"p{n}.csv": f"h [km],rho,T\n0,{1.2 * factor},240\n120,{7e-8 * factor},240"
        for n, factor in enumerate((0.25, 1, 4))
    }
    files["flight.csv"] = "t,h [km],V\n0,80,7500\n20,60,7000\n40,45,5000"
    edits = {"[entry]...": '[trajectory]\nfile = "flight.csv"\n'}
    return write_case(f'{COLD}[atmosphere]\nprofiles = "p*.csv"\n{DISPERSED}', edits, files)


def flown(path, times=TIMES):
    return ensemble.run_ensemble(as_loaded(path), times, lambda done: None)


def assert_same(found, expected):
    assert list(found.members) == list(expected.members)
    assert np.isnan(expected.members["heat_load"]).any()  # a nose radius below zero
    ours, theirs = (dataclasses.asdict(e) for e in (found, expected))
    pairs = [(ours["members"], theirs["members"])]
    pairs += [(ours["bands"][name], bands) for name, bands in theirs["bands"].items()]
    for one, other in pairs:
        for name, column in other.items():
            assert one[name].dtype == column.dtype
            assert_allclose(one[name], column, rtol=1e-9, nan=np.isnan(column), err_msg=name)


def test_an_ensemble_in_one_program(tabulated):
    with on_a_card(10**9):
        found = flown(tabulated)
    assert_same(found, flown(tabulated))


def test_curves_are_resampled_on_the_device_as_numpy_does():
    rng, times = np.random.default_rng(1), np.linspace(0, 9, 12)
    own, values = np.cumsum(rng.uniform(0.2, 1.4, (9, 12)), axis=1), rng.normal(size=(9, 12))
    expected = ensemble._resampled(times, own, values)
    found = ensemble._resampled_on_device(times, own, values)
    assert np.isnan(expected).any()
    assert_allclose(found, expected, rtol=1e-12, nan=np.isnan(expected))


@pytest.mark.slow
def test_flights_in_chunks_that_fit_a_small_card(write_case, monkeypatch):
    monkeypatch.setattr(ensemble, "BAND_MEMBERS", 7)
    path = write_case(f"{COLD}[atmosphere]\ndensity_sigma = 0.1\n{DISPERSED}")
    times, done = np.linspace(0, 150, 96), []
    with on_a_card(600_000):
        found = ensemble.run_ensemble(as_loaded(path), times, done.append)
    assert 1 < len(done) < 11
    assert_same(found, flown(path, times))


@pytest.mark.slow
def test_an_ensemble_uses_every_device(tabulated):
    command, root = [sys.executable, "-c", ON_TWO_DEVICES, tabulated], Path(__file__).parents[2]
    used, *found = pickle.loads(subprocess.check_output(command, cwd=root))
    assert used == {0, 1}
    for one in found:
        assert_same(one, flown(tabulated))


@pytest.mark.slow
def test_a_grid_in_one_program_for_each_variant(tabulated, tmp_path):
    axes = {
        "heating.radiation": np.array(["none", "auto"]),
        "vehicle.nose_radius": np.array([0.1, 0.4, 0.9]),
    }
    grid = CaseGrid.of(str(tabulated), axes)
    expected = grid.run(tmp_path / "cpu", lambda *_: None, overwrite=False)
    with on_a_card(10**9):
        found = grid.run(tmp_path / "gpu", lambda *_: None, overwrite=False)
    assert found["radiative_load"][0].isnull().all()
    assert_datasets_close(found.fillna(-1), expected.fillna(-1), rtol=1e-9)
