import numpy as np
import pytest

from jaxheat.flight import TabulatedAtmosphere, Trajectory, Vehicle
from jaxheat.numerics import Status
from tests.assertions import assert_allclose

TIME = 60 * np.linspace(0.0, 1.0, 81) ** 1.5
SPEED = 7000 - TIME**2
ALTITUDE = 100e3 - (7000 * TIME - TIME**3 / 3) * np.sin(0.2)
COLUMNS = {"time": TIME, "altitude": ALTITUDE, "velocity": SPEED}


def test_a_table_through_a_set_of_profiles():
    rows, surface = np.array([0.0, 90e3]), np.array([[1.0], [2.0], [np.nan]])
    air = TabulatedAtmosphere(
        altitude=rows, density=surface * np.exp(-rows / 7e3), temperature=[250.0, 250.0]
    )
    vehicle = Vehicle(
        mass=100, reference_area=2, drag_coefficient=1.5, nose_radius=1, lift_to_drag=0.75
    )
    path = Trajectory.from_table(**COLUMNS, atmosphere=air, vehicle=vehicle)
    density = surface * np.exp(-ALTITUDE / 7e3)
    invalid = np.isnan(surface)
    assert_allclose(path.density, density, nan=invalid)
    assert_allclose(path.deceleration, 1.25 * density * SPEED**2 / 2 * 3 / 100, nan=invalid)
    assert_allclose(path.mach[0], SPEED / 316.97, rtol=1e-4)
    assert_allclose(path.flight_path_angle[0], -0.2, rtol=1e-3)
    assert_allclose(path.flight_time, [60, 60, np.nan], nan=invalid[:, 0])
    assert path.status.tolist() == [4, 4, Status.INVALID_INPUT | Status.OUT_OF_RANGE]

    pulse = np.exp(-(((TIME - 31) / 6) ** 2))
    assert_allclose(
        path.integral(pulse),
        np.array([6, 6, np.nan]) * np.sqrt(np.pi),
        rtol=1e-3,
        nan=invalid[:, 0],
    )
    assert_allclose(path.peak(pulse), [1, 1, np.nan], rtol=1e-3, nan=invalid[:, 0])
    assert_allclose(path.peak_time(pulse), [31, 31, np.nan], rtol=1e-3, nan=invalid[:, 0])
    with pytest.raises(ValueError, match="81 stations on their last axis"):
        path.peak(np.ones(3))


def test_a_table_with_its_own_gas_estimates_the_deceleration():
    path = Trajectory.from_table(**COLUMNS, density=np.zeros(81), temperature=np.full(81, 200.0))
    assert_allclose(path.deceleration, 2 * TIME, atol=1e-6)
    assert path.status == Status.OK


def test_bad_tables_are_refused():
    with pytest.raises(ValueError, match="give an atmosphere, or both"):
        Trajectory.from_table(**COLUMNS)
    gas = {"density": [1, 1, 1], "temperature": [9, 9, 9], "altitude": [3, 2, 1]}
    with pytest.raises(ValueError, match="time must rise strictly, got 1 after 1 at index 2"):
        Trajectory.from_table(time=[0, 1, 1], velocity=[3, 2, 1], **gas)
    with pytest.raises(ValueError, match="velocity must have 3 rows"):
        Trajectory.from_table(time=[0, 1, 2], velocity=[3, 2], **gas)
