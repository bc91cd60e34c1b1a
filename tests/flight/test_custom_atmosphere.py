import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxheat as jh
from tests.assertions import assert_allclose

CAPSULE = jh.Vehicle(mass=600.0, reference_area=5.5, drag_coefficient=1.6, nose_radius=0.66)
ENTRY = jh.Entry(altitude=125e3, velocity=7e3, flight_path_angle=-0.24, final_altitude=10e3)


def exponential(altitude, constants):
    return constants["surface"] * jnp.exp(-altitude / constants["height"]), 210.0


def thin(height=9e3, **options):
    return jh.CustomAtmosphere(exponential, {"surface": 0.02, "height": height}, **options)


def peak(atmosphere):
    # Two models take different steps, so they agree closely only once those are short.
    mars = jh.Planet("mars", atmosphere=atmosphere)
    return jh.fly(mars, CAPSULE, ENTRY, resolution=4).peak_deceleration


def test_it_is_the_formula_and_goes_on_exponentially_beyond_its_range():
    def known_only_inside(altitude, constants):
        density = exponential(altitude, {"surface": 0.02, "height": 9e3})[0]
        return jnp.where(altitude > 80e3, jnp.nan, density), 200 + altitude / 1e3

    altitude = np.array([-2e3, 0.0, 40e3, 120e3])
    air = jh.CustomAtmosphere(known_only_inside, valid_range=(0, 80e3), molar_mass=0.044)(altitude)
    assert_allclose(air.density, 0.02 * np.exp(-altitude / 9e3), rtol=1e-12)
    assert_allclose(air.temperature, [200, 200, 240, 280])
    assert_allclose(air.pressure, air.density * 8.314462618 / 0.044 * air.temperature)
    assert air.status.tolist() == [4, 0, 0, 4]


def test_a_flight_and_its_gradient_are_those_through_the_same_table():
    def tabulated(height):
        rows = np.linspace(0, 130e3, 5)
        density = 0.02 * jnp.exp(-rows / height[:, None])
        return jh.TabulatedAtmosphere(altitude=rows, density=density, temperature=np.full(5, 210))

    heights = np.array([8e3, 11e3])
    found, expected = (
        jax.jvp(lambda h, kind=kind: peak(kind(h)), (heights,), (np.ones(2),))
        for kind in (thin, tabulated)
    )
    assert_allclose(found[0], expected[0], rtol=1e-6)
    assert_allclose(found[1], expected[1], rtol=2e-4)
    mars = jh.Planet("mars", atmosphere=thin()).atmosphere
    assert_allclose(
        mars(0.0).sound_speed,
        jh.Planet("mars", atmosphere=tabulated(heights)).atmosphere(0.0).sound_speed[0],
    )


def test_a_member_whose_formula_fails_on_its_way_fails_alone():
    def broken_below(altitude, constants):
        return 0.02 * jnp.exp(-altitude / 9e3), jnp.sqrt(altitude - constants["floor"])

    atmosphere = jh.CustomAtmosphere(broken_below, {"floor": np.array([-5e4, 60e3, np.nan])})
    assert atmosphere(50e3).status.tolist() == [0, 1, 2]
    skies = jh.PerturbedAtmosphere(
        atmosphere, key=jh.member_keys(1, 3), sigma=0.0, correlation_length=10e3
    )
    flight = jh.fly(jh.Planet("mars", atmosphere=skies), CAPSULE, ENTRY, resolution=4)
    assert flight.status.tolist() == [0, 1, 2]
    expected = [peak(thin()), np.nan, np.nan]
    assert_allclose(flight.peak_deceleration, expected, rtol=1e-4, nan=[False, True, True])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jh.CustomAtmosphere(lambda z, c: 1.2), r"return \(density, temperature\)"),
        (lambda: jh.CustomAtmosphere(lambda z, c: (np.exp(-z), 200)), "use jnp.sqrt"),
        (lambda: thin(valid_range=80e3), r"valid_range must be a Range or \(low, high\)"),
        (lambda: thin(gamma=3.0), "gamma must be"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
