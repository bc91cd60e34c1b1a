import numpy as np
import pytest
from scipy.integrate import trapezoid

from jaxheat.cases import read_case
from jaxheat.files import InputError
from jaxheat.runs import run_case
from tests.assertions import assert_allclose

ENSEMBLE = "[ensemble]\nmembers = 6\n[ensemble.dispersions]\n"


@pytest.mark.usefixtures("without_sensitivities")
def test_graphite_burns_on_its_plateau_and_its_recession_follows_its_density(write_case):
    more = f'[surface]\nmaterial = "graphite"\n{ENSEMBLE}surface.density = {{ sigma = "5 %" }}'
    path = write_case(more, {'"12.6 km/s"': '"7.5 km/s"'})
    result = run_case(path)
    history, nose, summary = result.history, result.nominal.stagnation, result.summary
    peak = history["heat_flux"].argmax()
    assert 1700 < history["wall_temperature"][peak] < 2900 and history["mass_loss_rate"][-1] == 0
    assert nose.mass_loss_rate[peak] / nose.conductance[peak] == pytest.approx(0.174, abs=0.002)
    lost = trapezoid(history["mass_loss_rate"], history["time"])
    assert summary["nominal"]["recession"] == pytest.approx(lost / 1800, rel=0.01)
    assert_allclose(
        result.members["recession"] * result.members["surface.density"],
        summary["nominal"]["mass_loss"],
        rtol=1e-4,
    )
    assert summary["case"]["vehicle"]["emissivity"] == 0.9 and "mass_loss_rate_p95" in history
    result.write(path.parent)
    assert "quasi-steady" in (path.parent / "report.html").read_text("utf-8")
    assert read_case(path.parent / "summary.json").settings == result.case.settings


@pytest.mark.usefixtures("without_sensitivities")
def test_a_coolant_carries_off_what_the_wall_does_not_radiate(write_case):
    result = run_case(
        write_case('wall_temperature = "1500 K"\nradiation = "none"\n[surface]\ncoolant = "He"')
    )
    history = result.history
    surplus = np.maximum(history["heat_flux"] - 0.85 * 5.670374e-8 * 1500**4, 0)
    assert_allclose(history["injection_rate"] * 5193.16 * 1200, surplus, rtol=1e-4, atol=1)
    used = trapezoid(history["injection_rate"], history["time"])
    assert result.summary["nominal"]["coolant_mass"] == pytest.approx(used, rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[surface]", "either a material or a coolant"),
        ('[surface]\nmaterial = "graphit"', "did you mean 'graphite'"),
        ('[surface]\nmaterial = "graphite"\nrate = 1', "surface.rate: does not go with a material"),
        ('[surface]\nmaterial = "custom"\nchar = "Mo"', "surface.density: missing"),
        ('[surface]\nmaterial = "custom"\nchar = "cork"\ndensity = 500', "surface: .*cork"),
        ('wall_temperature = 300\n[surface]\nmaterial = "graphite"', "finds its own"),
        ('[surface]\ncoolant = "He"', "give its rate"),
        ('[surface]\ncoolant = "Hx"\nrate = 1', "surface.coolant: unknown species"),
    ],
)
def test_keys_that_disagree_are_named(write_case, text, message):
    with pytest.raises(InputError, match=message):
        read_case(write_case(text))
