"""Expected values are the definitions of the units (NIST SP 811)."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxheat.files import InputError, units
from jaxheat.files.units import parse_quantity
from jaxheat.numerics.ranges import POSITIVE

FOOT, POUND = 0.3048, 0.45359237


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("12.6 km/s", units.SPEED, 12600),
        ("100 FT/S", units.SPEED, 100 * FOOT),
        ("3 m s-1", units.SPEED, 3),
        ("400kft", units.LENGTH, 4e5 * FOOT),
        ("1,5 km", units.LENGTH, 1500),
        ("125 000 m", units.LENGTH, 125e3),
        ("1.5D+2 mm", units.LENGTH, 0.15),
        ("0.52 m²", units.AREA, 0.52),
        ("2 ft2", units.AREA, 2 * FOOT**2),
        ("2 sq ft", units.AREA, 2 * FOOT**2),
        ("9 IN", units.LENGTH, 0.75 * FOOT),
        ("3 KJ/LBM", units.ENTHALPY, 3000 / POUND),
        ("101 lbm", units.MASS, 101 * POUND),
        ("1 slug/ft^3", units.DENSITY, POUND * 9.80665 / FOOT**4),
        ("25 °C", units.TEMPERATURE, 298.15),
        ("32 F", units.TEMPERATURE, 273.15),
        ("540 R", units.TEMPERATURE, 300),
        ("2 mPa", units.PRESSURE, 2e-3),
        ("2 MPa", units.PRESSURE, 2e6),
        ("6 mb", units.PRESSURE, 600),
        ("−8.2°", units.ANGLE, -math.radians(8.2)),
        ("7 kJ/(kg K)", units.ENTROPY, 7000),
        ("10 %", units.NUMBER, 0.1),
        (3, units.LENGTH, 3),
    ],
)
def test_quantities(text, dimension, expected):
    assert parse_quantity(text, dimension) == pytest.approx(expected, rel=1e-12)


def test_the_units_that_spare_pint_are_exactly_as_it_has_them():
    for unit, dimension in units._USUAL_SCALES:
        assert units.conversion(unit, dimension) == units._from_pint(unit, dimension)


def test_a_temperature_difference_has_no_offset():
    assert parse_quantity("9 degF", units.TEMPERATURE, difference=True) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "dimension", "message"),
    [
        (8.2, units.ANGLE, "must state its unit"),
        ("8 %", units.ANGLE, "not a unit of angle"),
        ("8 deg", units.NUMBER, "plain number"),
        ("3 mt", units.MASS, "not a unit of mass"),
        ("3 tons", units.MASS, "not a unit of mass"),
        ("3 kg", units.LENGTH, "not a unit of length"),
        ("1 m**9**9**9", units.LENGTH, "not a unit"),
        ("1,500 km", units.LENGTH, "could be 1.5 or 1500"),
        ("-3 km", units.LENGTH, "must be above 0 m"),
        ("1e999 m", units.LENGTH, "must be above 0"),
        (10**400, units.LENGTH, "must be above 0"),
        (math.nan, units.LENGTH, "must be above 0"),
        (True, units.LENGTH, "not a number"),
    ],
)
def test_refusals(text, dimension, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, dimension, POSITIVE)


@given(st.text("0123456789.,eE+- kmsft/^*()°%²", max_size=14))
def test_any_text_is_a_finite_number_or_a_message(text):
    try:
        assert math.isfinite(parse_quantity(f"1{text}", units.SPEED))
    except InputError as error:
        assert "\n" not in str(error)
