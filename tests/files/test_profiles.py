"""An exponential atmosphere is interpolated exactly, so its formula is the expected value."""

import numpy as np
import pytest

from jaxheat.files import InputError, read_atmosphere, read_trajectory
from jaxheat.flight import us1976
from tests.assertions import assert_allclose


def exponential(altitude, surface=1.2):
    return surface * np.exp(-np.asarray(altitude) / 7200)


def write_profile(path, kilometres, surface=1.2):
    rows = (f"{1e3 * h:.0f}\t240\t{exponential(1e3 * h, surface):.12E}" for h in kilometres)
    path.write_text("\r\n".join(["#H, m\tT (K)\t\trho, kgm3", *rows]))
    return path


def test_a_coarse_falling_table(tmp_path):
    atmosphere = read_atmosphere(write_profile(tmp_path / "a.dat", range(120, -1, -20)))
    assert atmosphere(50e3).density == pytest.approx(exponential(50e3), rel=1e-9)


def test_a_set_on_different_rows_covers_what_they_share(tmp_path):
    first = write_profile(tmp_path / "a.dat", range(0, 121, 20))
    second = write_profile(tmp_path / "b.dat", range(5, 150, 7), surface=2.0)
    both = read_atmosphere([first, second])
    assert (both.valid_range.low, both.valid_range.high) == (5e3, 120e3)
    assert_allclose(both(50e3).density, exponential(50e3, np.array([1.2, 2])), 1e-9)
    with pytest.raises(InputError, match="must overlap"):
        read_atmosphere([first, write_profile(tmp_path / "c.dat", (130, 140))])


def test_several_densities_and_no_temperature(tmp_path):
    path = tmp_path / "set.csv"
    path.write_text("h_km,rho_low_g_cm3,rho_high_kg_m3\n0,0.001,1.4\n50,9e-7,1.1e-3\n")
    columns = {"density": ["rho_l*", 3]}
    with pytest.raises(InputError, match="no temperature column"):
        read_atmosphere(path, columns=columns)
    ambient = read_atmosphere(path, columns=columns, temperature_from=us1976())(0.0)
    assert_allclose(ambient.density, [1.0, 1.4])
    assert_allclose(ambient.temperature, 288.15)


def test_a_trajectory_in_feet_with_a_comment_and_a_repeated_time(tmp_path):
    path = tmp_path / "flight.txt"
    text = "t [s]  h [ft]  V [ft/s]\n0  300000  25000\n# stage\n10  250000  24000\n"
    path.write_text(text)
    flight = read_trajectory(path, atmosphere=us1976())
    assert_allclose(flight.altitude, [91440, 76200])
    assert_allclose(flight.velocity, [7620, 7315.2])
    path.write_text(text + "10  240000  23000\n")
    with pytest.raises(InputError, match="line 5: the time repeats that of line 4"):
        read_trajectory(path, atmosphere=us1976())
    path.write_text("t  h [km]  V\n0  90  7.6\n10  80  7.3\n")
    with pytest.raises(InputError, match="could be km/s or m/s"):
        read_trajectory(path, atmosphere=us1976())
