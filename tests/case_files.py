"""A cheap case file, for the tests of every folder that reads one."""

import itertools

import pytest

CASE = """\
format = 1
planet = "earth"

[vehicle]
mass = "45.8 kg"
reference_area = "0.52 m^2"
drag_coefficient = 1.47
nose_radius = "0.23 m"

[entry]
altitude = "125 km"
velocity = "12.6 km/s"
flight_path_angle = "-8.2 deg"
final_altitude = "15 km"

[heating]
method = "sutton-graves"
compare = []
"""


@pytest.fixture(scope="session")
def write_case(tmp_path_factory):
    """Write a cheap case, with `more` after its [heating] keys, `edits`, and `files` beside it."""
    root, numbers = tmp_path_factory.mktemp("cases"), itertools.count()

    def write(more="", edits=None, files=None):
        folder, text = root / str(next(numbers)), CASE + more
        folder.mkdir()
        for old, new in (edits or {}).items():
            if old == "[entry]...":
                old = CASE[CASE.index("[entry]") : CASE.index("[heating]")]
            assert old in text
            text = text.replace(old, new)
        for name, content in {"case.toml": text, **(files or {})}.items():
            (folder / name).write_text(content, encoding="utf-8")
        return folder / "case.toml"

    return write


@pytest.fixture
def without_sensitivities(monkeypatch):
    """Each kind of case compiles derivatives of its own, and test_sensitivities.py checks them."""
    monkeypatch.setattr("jaxheat.runs.sensitivities._is_too_long", lambda case: True)
