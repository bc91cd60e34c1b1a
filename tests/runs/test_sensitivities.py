"""The derivatives of a run against central differences of the same chain, for each kind of case."""

import dataclasses

import numpy as np
import pytest

from jaxheat.cases import dispersions, inputs, read_case
from jaxheat.heating import trajectory_heating
from jaxheat.reports.quantities import figures
from jaxheat.runs import run_case
from jaxheat.runs.sensitivities import DENSITY

STEP = 1e-4


def _table(heading, *columns):
    return "\n".join([heading, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


_TIME, _HEIGHT = np.linspace(0, 100, 41), np.linspace(0, 130e3, 27)
_FLOWN = _TIME, 90e3 - 600 * _TIME, 500 + 7000 / (1 + np.exp((_TIME - 60) / 10))
_COLUMNS = "time [s],altitude [m],velocity [m/s]"
FILES = {
    "flight.csv": _table(_COLUMNS, *_FLOWN),
    # It starts in a vacuum, where the flux has no finite slope.
    "dense.csv": _table(
        f"{_COLUMNS},density [kg/m^3]", *_FLOWN, 1.2 * np.exp(-_FLOWN[1] / 7e3) * (_TIME > 0)
    ),
    "profile.csv": _table(
        "altitude [m],density [kg/m^3],temperature [K]",
        _HEIGHT,
        1.2 * np.exp(-_HEIGHT / 7e3),
        250 - _HEIGHT / 4e3,
    ),
}
SLOWER = {'"12.6 km/s"': '"9 km/s"'}
SLOW_KINDS = {
    "table": ("", {"[entry]...": '[trajectory]\nfile = "flight.csv"\n'}),
    "table with density": ("", {"[entry]...": '[trajectory]\nfile = "dense.csv"\n'}),
    "profile, lift and drag table": (
        '[atmosphere]\nfile = "profile.csv"',
        {"1.47": "{ mach = [2, 10, 40], values = [1.3, 1.45, 1.5] }\nlift_to_drag = 0.05"},
    ),
    "layer": ("", {"sutton-graves": "boundary-layer"}),
    "injection": ('[surface]\ncoolant = "He"\nrate = 0.002', {}),
    "transpiration": ('wall_temperature = "1500 K"\n[surface]\ncoolant = "N2"', {}),
    "ablation": ('[surface]\nmaterial = "graphite"', SLOWER),
}


def _figures(case, key, factor):
    changes, bump = {}, inputs.DensityBump()
    if key != DENSITY:
        changes[key] = factor * dispersions.nominal_numbers(case.settings)[key]
    elif case.stations is None or case.stations.density is None:
        bump = inputs.DensityBump(np.log(factor))
    else:
        denser = case.stations._replace(density=factor * case.stations.density)
        case = dataclasses.replace(case, stations=denser)
    flight = inputs.trajectory(case, inputs.bumped_planet(case, bump), changes)
    arguments = inputs.heating_arguments(case, changes)
    return figures(trajectory_heating(case.planet.gas, flight, **arguments))


@pytest.mark.parametrize(
    ("more", "edits"),
    [
        pytest.param("", {}, id="flown"),
        *(pytest.param(*kind, id=n, marks=pytest.mark.slow) for n, kind in SLOW_KINDS.items()),
    ],
)
def test_elasticities_match_central_differences(write_case, more, edits):
    case = read_case(write_case(more, edits, FILES))
    found = run_case(case).summary["sensitivity"]
    assert {DENSITY, "vehicle.nose_radius"} < found["elasticity"]["heat_load"].keys()
    for key in found["elasticity"]["heat_load"]:
        # This one is at the top of its range, so it can only fall.
        high = 1.0 if key == "heating.accommodation" else 1 + STEP
        below, above = _figures(case, key, 1 - STEP), _figures(case, key, high)
        for name, by_key in found["elasticity"].items():
            expected = np.log(above[name] / below[name]) / np.log(high / (1 - STEP))
            assert by_key[key] == pytest.approx(expected, rel=2e-3, abs=2e-3), (name, key)
    assert found["one_percent"]["heat_load"]["heating.accommodation"][1] == 0
    if "recession" in found["one_percent"]:
        thinner = found["one_percent"]["recession"]["surface.density"]
        assert thinner == pytest.approx([1 / 0.99 - 1, 1 / 1.01 - 1])
    assert np.isfinite(np.array([*found["density"].values()], float)).all()
