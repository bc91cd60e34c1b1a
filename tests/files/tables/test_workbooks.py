import contextlib
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.xml import constants

import jaxheat as jh
from jaxheat.files import InputError
from jaxheat.files.tables import read_table, workbook
from jaxheat.files.tables.columns import ALTITUDE, DENSITY, TEMPERATURE
from jaxheat.fitting.measurements import MeasurementSource, nusselt_numbers
from tests.assertions import assert_allclose

HEADER = ["altitude [km]", "density [kg/m^3]", "temperature [K]"]
ROWS = [[0, 1.225, 288.15], [10.5, 0.39, 220], [80, 1.8e-5, 198.6]]
PLAIN = [HEADER, *ROWS]
SHEET = "xl/worksheets/sheet1.xml"


def book(rows=None, *, hidden=(), formats=None, **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, content in (sheets or {"Data": rows}).items():
        sheet = made.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in content:
            sheet.append(row)
        for cell, form in (formats or {}).items():
            sheet[cell].number_format = form
    made.save(file := io.BytesIO())
    return file.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(data, old, new, part=SHEET):
    parts = parts_of(data)
    assert old in parts[part]
    return packed(parts | {part: parts[part].replace(old, new)})


def with_cell(value):
    """The plain table with another density on line 3."""
    return book([HEADER, ROWS[0], [10.5, value, 220], ROWS[2]])


def with_formula(saved):
    return edited(with_cell("=0.78/2"), b"</f><v />", b"</f><v>%s</v>" % saved)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("workbooks") / "book.xlsx"


def read(path, data, **columns):
    path.write_bytes(data)
    return read_table(path, (ALTITUDE, DENSITY, TEMPERATURE), columns=columns).values


def assert_expected(found):
    expected = np.array(ROWS).T * [[1000], [1], [1]]
    assert_allclose(list(found.values()), expected, rtol=1e-12)


FORMS = {
    "plain": book(PLAIN),
    "titles": book([["Sounding 12"], ["Latitude", 40, "Longitude", 8], [], *PLAIN]),
    "away from the corner": book([[], [], *([None, None, *row] for row in PLAIN)]),
    "units row": book([["H", "rho", "T"], ["(km)", "kg/m³", "K"], *ROWS]),
    "commented header": book([["# h (km)", "rho", "T"], *ROWS]),
    "wrapped headings": book([[heading.replace(" ", "\n") for heading in HEADER], *ROWS]),
    "empty rows": book([HEADER, ROWS[0], [], ["# tropopause"], *ROWS[1:]]),
    "notes": book([HEADER, ROWS[0], [*ROWS[1], None, "odd", 3], ROWS[2], [], ["From a balloon"]]),
    "numbers as text": book([HEADER, *([f" {cell}" for cell in row] for row in ROWS)]),
    "a decimal comma among numbers": with_cell("0,39"),
    "unsplit text": book([[";".join(map(str, row))] for row in PLAIN]),
    "saved formula": with_formula(b"0.39"),
    "wrong dimensions": edited(book(PLAIN), b'"A1:C4"', b'"A1:B2"'),
    "other sheets": book(Notes=[HEADER], Empty=[], Old=PLAIN[:3], Data=PLAIN, hidden=["Old"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(path, form):
    assert_expected(read(path, FORMS[form]))


def test_a_sheet_is_chosen_by_name_or_position(path):
    data = book(Winter=PLAIN[:3], Summer=PLAIN)
    with pytest.raises(InputError, match="'Winter', 'Summer' could each be the table; choose"):
        read(path, data)
    assert_expected(read(path, data, sheet="summer"))
    assert_expected(read(path, data, sheet=2))
    assert jh.read_atmosphere(path, columns={"sheet": "Winter"}).valid_range.high == 10500
    with pytest.raises(InputError, match="did you mean 'Summer'"):
        read(path, data, sheet="Sumer")
    assert_expected(read(path, book(ROWS), altitude="1 [km]", density=2, temperature=3))


BAD = {
    "sheet 'Data': line 3: density: the formula '=0.78/2' has no saved": with_cell("=0.78/2"),
    "line 3: density: the formula .* recalculate": with_formula(b"0"),
    "line 3: density: '#N/A' is not a number": with_cell("#N/A"),
    "line 3: density: '2024-03-09 .*' is not a number": with_cell(datetime.date(2024, 3, 9)),
    "line 3: density: 'True' is not a number": with_cell(True),
    "line 3: density: the cell is empty": with_cell(None),
    "line 3: density: '1,234' could be 1.234 or 1234": with_cell("1,234"),
    "line 5: altitude: 'lost' is not a number": book([*PLAIN, ["lost"]]),
    "line 6: a row of totals": book([*PLAIN, [], ["Mean", 0.5, 230]]),
    "sheet 'B': no density column": book(A=[["x", "y"], [1, 2]], B=[["h", "T"], [1, 2]]),
    "every visible sheet is empty": book([]),
    "an old .xls workbook": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "another kind of workbook": packed({"content.xml": b""}),
    "cut short": book(PLAIN)[:-100],
    "damaged": edited(book(PLAIN), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
    "spans more than the limit": edited(book(PLAIN), b'<row r="4"', b'<row r="4000000000"'),
}


@pytest.mark.parametrize("message", BAD)
def test_what_is_doubtful_is_refused(path, message):
    with pytest.raises(InputError, match=rf"book\.xlsx.*{message}"):
        read(path, BAD[message])


@pytest.mark.parametrize("limit", ["UNPACKED_BYTES", "PARTS", "CELLS", "STYLE_ELEMENTS"])
def test_a_limit_is_met_before_anything_is_parsed(path, monkeypatch, limit):
    monkeypatch.setattr(workbook, f"MAX_{limit}", 5)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match="copy the table alone"):
        read(path, FORMS["plain"])


def test_a_laboratory_sheet_with_errors_in_percent(path):
    runs = [
        ["Spheres, March"],
        ["#", "Re_D", "Mach No.", "Nu_D", "Uncertainty"],
        [1, 11.0, 0.69, 1.76, 0.05],
        [2, 19.3, 0.37, 1.92, 0.125],
    ]
    path.write_bytes(book(Setup=[["D", 0.1]], Runs=runs, formats={"E3": "0%", "E4": "0.0%"}))
    found = nusselt_numbers(MeasurementSource(str(path), None, None, {}, {}, None), rarefied=True)
    assert found.observed.tolist() == [1.76, 1.92]
    assert found.lines.tolist() == [3, 4]
    assert_allclose(found.relative_sigma, [0.05, 0.125])


@settings(max_examples=120)
@given(st.sampled_from(list(FORMS)), st.data())
def test_a_damaged_workbook_gives_a_table_or_a_message(path, form, data):
    parts = parts_of(FORMS[form])
    name = data.draw(st.sampled_from([SHEET] * 8 + list(parts)))
    pieces = parts[name].replace(b'"', b'\0"\0').replace(b">", b">\0").replace(b"<", b"\0<")
    pieces = pieces.split(b"\0")
    patches = st.sampled_from([b"", b"-1", b"1e999", b"nan", b"s", b"b", b"ZZ9", b"99999", b"<f/>"])
    pieces[data.draw(st.integers(0, len(pieces) - 1))] = data.draw(patches)
    with contextlib.suppress(InputError):
        found = read(path, packed(parts | {name: b"".join(pieces)}))
        assert all(np.isfinite(column).all() for column in found.values())


def test_one_workbook_serves_a_case_with_its_atmosphere_and_drag(write_case):
    drag = '{ file = "book.xlsx", columns = { drag_coefficient = "CA" } }'
    case = write_case(
        '[atmosphere]\nfile = "book.xlsx"\ncolumns = { sheet = "Summer" }', {"1.47": drag}
    )
    aerodynamics = [["Mach", "CA", "CN"], [2, 1.3, 0], [10, 1.5, 0]]
    case.with_name("book.xlsx").write_bytes(book(Winter=PLAIN[:3], Summer=PLAIN, Aero=aerodynamics))
    found = jh.read_case(case)
    assert found.settings["vehicle.drag_coefficient"] == {"mach": [2, 10], "values": [1.3, 1.5]}
    assert found.planet.atmosphere.valid_range.high == 80e3


def test_one_string_cannot_be_repeated_without_limit(path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 100_000)
    strings = f'<sst xmlns="{constants.SHEET_MAIN_NS}"><si><t>{"x" * 30_000}</t></si></sst>'
    entry = f'<Override PartName="/xl/strings.xml" ContentType="{constants.SHARED_STRINGS}"/>'
    data = edited(book([[7] * 5]), b't="n"><v>7', b't="s"><v>0')
    data = edited(data, b"<Default", entry.encode() + b"<Default", "[Content_Types].xml")
    with pytest.raises(InputError, match="MB of text"):
        read(path, packed(parts_of(data) | {"xl/strings.xml": strings.encode()}))
