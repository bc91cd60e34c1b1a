import numpy as np
import pytest

import jaxheat as jh
from tests.assertions import assert_allclose


@pytest.mark.parametrize(
    "composition",
    ["venus", "Venus", "CO2:0.965, N2:0.035", "CO2: 96.5 N2: 3.5", {"CO2": 193, "N2": 7}],
)
def test_ways_to_write_one_gas(composition):
    gas = jh.Gas(composition)
    assert gas.components == ("CO2", "N2")
    assert_allclose(gas.fractions, [0.965, 0.035])


def test_mass_basis_matches_chues_mars_model():
    gas = jh.Gas({"CO2": 28.2, "N2": 71.8}, basis="mass")
    assert_allclose(gas.fractions, [0.2, 0.8], atol=2e-4)
    assert_allclose(gas.mass_fractions, [0.282, 0.718])
    assert_allclose(gas.molar_mass, 0.0312, rtol=1e-3)


def test_air_has_the_standard_molar_mass():
    assert_allclose(jh.Gas("air").molar_mass, 0.0289644, rtol=1e-4)


def test_products_follow_the_elements():
    air = {"N2", "O2", "NO", "N", "O", "N2+", "O2+", "NO+", "N+", "O+", "e-"}
    assert set(jh.Gas("N2:79, O2:21").species) == air
    assert jh.Gas("He").species == ("He", "He+", "e-")
    assert {"C3H8", "H2O", "CO2"} <= set(jh.Gas("C3H8:1, O2:5").species)


def test_given_species_keep_their_order():
    assert jh.Gas("O2", species=["O3", "O", "O2"]).species == ("O3", "O", "O2")


def test_a_nasa_name_with_a_comma():
    assert jh.Gas("C2H2,acetylene:1, N2:3").components == ("C2H2", "N2")


def test_graphite_and_the_reports_species_are_bundled():
    species = jh.bundled_species()
    assert species["C(gr)"].condensed
    assert {"Xe", "CCl4", "I2", "W", "MoO3", "SiO", "C2N2", "C4H2", "He+"} <= species.keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"composition": "Co2"}, "did you mean CO2"),
        ({"composition": "marz"}, "one of air, mars"),
        ({"composition": {}}, "at least one species"),
        ({"composition": {"N2": -1}}, "amount of N2 must be at least 0"),
        ({"composition": {"N2": np.nan}}, "amount of N2"),
        ({"composition": {"N2": 0}}, "above 0"),
        ({"composition": "N2:1, N2:2"}, "N2 twice"),
        ({"composition": "N2:1, O2"}, "'O2' has no amount"),
        ({"composition": "N2:much"}, "must be a number"),
        ({"composition": "C(gr)"}, "condensed"),
        ({"composition": "e-"}, "more than electrons"),
        ({"composition": "N2", "species": ["N"]}, "must include the composition's N2"),
        ({"composition": "N2", "basis": "volume"}, "'mole' or 'mass'"),
    ],
)
def test_bad_gases_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        jh.Gas(**arguments)
