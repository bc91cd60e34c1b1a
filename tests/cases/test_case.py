import contextlib
import math
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxheat.cases import examples, read_case
from jaxheat.cases.keys import KEYS
from jaxheat.files import InputError

ENSEMBLE = "[ensemble]\nmembers = 3\n[ensemble.dispersions]\n"
PROFILE = "h [km],rho,T\n0,1.2,288\n130,1e-8,400\n"


def test_the_settings_are_si_with_defaults():
    case = read_case("stardust")
    assert case.settings["entry.velocity"] == 12600
    assert case.settings["entry.flight_path_angle"] == pytest.approx(math.radians(-8.2))
    assert case.settings["entry.heading"] == math.pi / 2
    assert case.settings["ensemble.members"] == 1000


def test_the_bundled_cases_cover_four_planets():
    planets = {read_case(name).planet.name for name in examples.bundled()}
    assert planets == {"earth", "mars", "venus", "titan"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_as_notepad_saves_it(write_case, encoding):
    path = write_case(edits={" deg": "°"})
    expected = read_case(path).settings
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert read_case(path).settings == expected


def test_choices_of_atmosphere_and_gas(write_case):
    chue = read_case(write_case('[atmosphere]\nmodel = "vm8"', {"earth": "Mars"}))
    assert chue.planet.gas.components == ("CO2",)
    assert chue.planet.atmosphere(0.0).pressure == pytest.approx(500)
    mixed = read_case(write_case('[gas]\ncomposition = { N2 = 1, Ar = 1 }\nbasis = "mass"'))
    assert mixed.planet.gas.fractions[0] == pytest.approx(39.948 / (39.948 + 28.0134), rel=1e-4)


def test_a_drag_table_inline_or_from_a_file(write_case):
    inline = write_case(edits={"1.47": "{ mach = [10, 2], values = [1.5, 1.3] }"})
    filed = write_case(edits={"1.47": '{ file = "d" }'}, files={"d": "Mach;CD\n2;1,3\n10;1,5"})
    for path in (inline, filed):
        table = read_case(path).settings["vehicle.drag_coefficient"]
        assert table == {"mach": [2, 10], "values": [1.3, 1.5]}


def test_widths_are_differences_in_si(write_case):
    more = f"""wall_temperature = "25 degC"\n{ENSEMBLE}
    heating.wall_temperature = {{ sigma = "9 degF" }}
    "vehicle.mass" = {{ half_width = "10 %" }}"""
    assert read_case(write_case(more)).settings["ensemble.dispersions"] == {
        "heating.wall_temperature": {"distribution": "normal", "sigma": pytest.approx(5)},
        "vehicle.mass": {"distribution": "uniform", "half_width": pytest.approx(4.58)},
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": "mas"}, "vehicle.mas: unknown key; did you mean 'mass'"),
        ({"[vehicle]": "[vehical]"}, "did you mean 'vehicle'"),
        ("emissivity = 0.8", "heating.emissivity: unknown key; move it under .vehicle."),
        ({'mass = "45.8 kg"': ""}, "vehicle.mass: missing; add 'mass = ...' under"),
        ({"45.8 kg": "45.8 km"}, "vehicle.mass: 'km' is not a unit of mass"),
        ({"45.8 kg": "-1 kg"}, "vehicle.mass: must be above 0 kg"),
        ({'"45.8 kg"': "45.8 kg"}, 'line 5: .* mass = "45.8 kg"'),
        ({"1.47": "1,47"}, "line 7: .* decimal point"),
        ({'"-8.2 deg"': "-8.2"}, "flight_path_angle: an angle must state its unit"),
        ({"-8.2 deg": "-8.2 rad"}, "at least -90 and at most 90 deg"),
        ({"15 km": "150 km"}, "entry: final_altitude must be below altitude"),
        ({"earth": "eart"}, "planet: unknown planet 'eart'; did you mean 'earth'"),
        ({"format = 1": "format = 2\nnew = 1"}, "reads only format 1"),
        ({"sutton-graves": "zobi"}, "did you mean 'zoby'"),
        ({"1.47": "{ mach = [1, 2], values = [1] }"}, "one value for each"),
        ('wall_temperature = "hot"', "neither a temperature nor 'radiative-equilibrium'"),
        ("constants = { nonsense = 1 }", "heating.constants: .*nonsense"),
        ('[trajectory]\nfile = "p.csv"', "both given"),
        ('[atmosphere]\nfile = "none.csv"', "atmosphere.file: .*none.csv: no such file"),
        ('[atmosphere]\nfile = "C:\\Users\\p.csv"', "write a path with /"),
        ('[atmosphere]\nfile = "p.csv"\nmodel = "us1962"', "remove one"),
        ('[atmosphere]\nprofiles = "*.dat"', "no file matches"),
        ('[atmosphere]\nmodel = "VM-8"', "choose from us1976, us1962"),
        ('[gas]\ncomposition = "N2:1, Arr:1"', "gas: .*Ar"),
        ("[ensemble]\nmembers = 1e9", "from 0 to 1,000,000"),
        ("[ensemble]\nseed = 1", "ensemble.members: missing"),
        (ENSEMBLE + "vehicle.mas = { sigma = 1 }", "did you mean 'vehicle.mass'"),
        (ENSEMBLE + "vehicle.mass = 1", "write { sigma = 1 }"),
        (ENSEMBLE + "vehicle.mass = { sd = 1 }", "takes only a sigma"),
        (ENSEMBLE + "entry.heading = { sigma = 1 }", "must state its unit"),
        (ENSEMBLE + 'entry.latitude = { sigma = "1 %" }', "a percentage of 0"),
        (ENSEMBLE + "heating.wall_temperature = { sigma = 1 }", "not a number that this case uses"),
    ],
)
def test_mistakes_name_the_file_the_key_and_the_remedy(write_case, change, message):
    more, edits = (change, None) if isinstance(change, str) else ("", change)
    with pytest.raises(InputError, match=rf"case\.toml: .*{message}"):
        read_case(write_case(more, edits, {"p.csv": PROFILE}))


def test_a_trajectory_with_its_own_density_cannot_be_perturbed(write_case):
    files = {"f.csv": "t,h [km],V,rho\n0,90,7000,1e-6\n9,80,6900,1e-5"}
    edits = {"[entry]...": '[trajectory]\nfile = "f.csv"\n'}
    with pytest.raises(InputError, match="has its own density"):
        read_case(write_case("[atmosphere]\ndensity_sigma = 0.1", edits, files))


VALUES = st.recursive(
    st.sampled_from(["1", "0", "-1", "nan", "1e400", "true", '""', '"1 m"', '"."', "2001-01-01"]),
    lambda inner: st.one_of(
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]"),
        st.builds("{{ {} = {} }}".format, st.sampled_from(["file", "density", "entry"]), inner),
    ),
    max_leaves=3,
)


@settings(max_examples=200)
@given(key=st.sampled_from(list(KEYS)), value=VALUES)
def test_any_value_for_any_key_gives_a_case_or_a_message(write_case, key, value):
    path = write_case(
        '[atmosphere]\nfile = "p.csv"\n[ensemble]\nmembers = 2', None, {"p.csv": PROFILE}
    )
    tables = tomllib.loads(path.read_text())
    lines = {
        f"{name}.{inner}".rstrip("."): repr(item)
        for name, table in tables.items()
        for inner, item in (table.items() if isinstance(table, dict) else [("", table)])
    }
    path.write_text("\n".join(f"{k} = {v}" for k, v in (lines | {key: value}).items()))
    with contextlib.suppress(InputError):
        read_case(path)


def test_the_manual_names_every_key_and_its_first_case_reads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "case-files.md").read_text(encoding="utf-8")
    assert [key for key in KEYS if f"`{key.rpartition('.')[2]}`" not in manual] == []
    (tmp_path / "least.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.S)[1])
    assert read_case(tmp_path / "least.toml").planet.name == "earth"
