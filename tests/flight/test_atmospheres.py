import equinox as eqx
import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

from jaxheat.flight import LayeredAtmosphere, Planet, TabulatedAtmosphere, chue_mars, us1976
from jaxheat.numerics import Range, Status
from tests.assertions import assert_allclose
from validation.flight import standard_atmospheres

ROWS = np.arange(0.0, 121e3, 20e3)


def exponential(altitude):
    return 1.225 * np.exp(-altitude / 7200)


def table(**changes):
    columns = {"altitude": ROWS, "density": exponential(ROWS), "temperature": 250 - ROWS / 4e3}
    return TabulatedAtmosphere(**columns | changes)


def test_the_standards_match_their_tables():
    assert [check for check in standard_atmospheres() if check.verdict == "MISS"] == []
    assert us1976().valid_range == Range(-5e3, 1000e3)


@pytest.mark.parametrize("order", [1, -1])
def test_a_coarse_exponential_table_is_exact_and_flags_its_outside(order):
    rows = ROWS[::order]
    model = table(altitude=rows, density=exponential(rows), temperature=250 - rows / 4e3)
    altitude = np.array([-2e3, 0.0, 50e3, 120e3, 200e3, np.nan])
    air, invalid = model(altitude), np.isnan(altitude)
    assert_allclose(air.density, exponential(altitude), rtol=1e-12, nan=invalid)
    assert_allclose(air.temperature, [250, 250, 237.5, 220, 220, np.nan], nan=invalid)
    assert_allclose(air.pressure, air.density * 287.058 * air.temperature, rtol=1e-5, nan=invalid)
    outside = Status.OUT_OF_RANGE
    assert air.status.tolist() == [outside, 0, 0, 0, outside, Status.INVALID_INPUT]
    assert model.valid_range == Range(0.0, 120e3)


def test_the_gradient_is_whole_at_the_edges_of_a_table_and_beyond():
    altitude = np.array([-2e3, 0.0, 20e3, 120e3, 200e3])
    slope = jax.jit(jax.grad(lambda h: table()(h).density.sum()))(altitude)
    assert_allclose(slope, -exponential(altitude) / 7200, rtol=1e-10)


@given(st.lists(st.floats(1e-9, 10.0), min_size=7, max_size=7))
def test_a_table_stays_between_its_rows(density):
    density = np.array(density)
    between = table(density=density)(ROWS[:-1] + np.linspace(0, 20e3, 9)[:, None]).density
    assert np.all(between <= np.maximum(density[:-1], density[1:]) * (1 + 1e-12))
    assert np.all(between >= np.minimum(density[:-1], density[1:]) * (1 - 1e-12))


def test_one_bad_profile_fails_alone():
    density = np.array([[1.0], [2.0], [3.0]]) * exponential(ROWS)
    density[1, 3] = 0.0
    air = table(density=density)(50e3)
    assert_allclose(
        air.density, np.array([1, np.nan, 3]) * exponential(50e3), nan=[False, True, False]
    )
    assert air.status.tolist() == [0, Status.INVALID_INPUT, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"altitude": [0, 1, 2, 2, 4, 5, 6]}, "altitude must rise or fall strictly.* index 3"),
        ({"density": [1, 1, 0, 1, 1, 1, 1]}, "density must be above 0, got 0 at index 2"),
        ({"temperature": [250.0, 240.0]}, "temperature must have 7 rows"),
        ({"altitude": [0.0]}, "altitude must have at least 2 rows"),
        ({"molar_mass": -1.0}, "molar_mass must be above 0"),
    ],
)
def test_a_bad_table_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        table(**changes)


def test_a_planet_lends_its_gas_to_a_table():
    carbon_dioxide = np.sqrt(1.3 * 8.314 / 0.044 * 250)
    on_mars = Planet("mars").with_atmosphere(table()).atmosphere
    assert_allclose(on_mars(0.0).sound_speed, carbon_dioxide, rtol=0.02)


@pytest.mark.parametrize(
    "name", ["mars", "venus", "titan", "jupiter", "saturn", "uranus", "neptune"]
)
def test_layers_are_hydrostatic_and_smooth(name):
    model = Planet(name).atmosphere
    altitude = np.linspace(0.0, model.valid_range.high, 100_001)
    air = jax.device_get(model(altitude))
    gravity = model.gravity * (model.radius / (model.radius + altitude)) ** 2
    fall = cumulative_trapezoid(gravity * air.density / air.pressure, altitude, initial=0.0)
    assert_allclose(air.pressure, model.base_pressure * np.exp(-fall), rtol=1e-4)
    levels = model.altitude + np.array([[-1e-2], [0.0], [1e-2]])
    below, at, above = np.log(model(levels).density)
    assert_allclose(above - at, at - below, rtol=1e-3)


def test_layers_reproduce_the_standard_troposphere_and_its_derivative():
    def pressure(top_temperature):
        model = LayeredAtmosphere(
            altitude=[0.0, 11e3],
            temperature=[288.15, 216.65],
            base_pressure=101325.0,
            molar_mass=0.0289644,
            gravity=9.80665,
        )
        temperature = jax.numpy.stack([288.15, top_temperature])
        return eqx.tree_at(lambda m: m.temperature, model, temperature)(11e3).pressure

    both = jax.jit(jax.value_and_grad(pressure))
    assert_allclose(both(216.65)[0], 22632.1, rtol=1e-4)
    # An isothermal layer is a removable singularity.
    assert_allclose(both(288.15)[1], (both(298.15)[0] - both(278.15)[0]) / 20, rtol=1e-3)


def test_chue_models_match_the_printed_densities_and_scale_heights():
    densities = [9.55, 18.5, 13.65, 25.7, 19.1, 30.8, 6.8, 13.2, 27.3, 38.3]
    inverse_heights = [70.5, 199, 70.5, 193, 70.5, 165.5, 70.5, 199, 70.5, 145]
    for number, (density, inverse) in enumerate(zip(densities, inverse_heights, strict=True), 1):
        model = chue_mars(f"VM-{number}")
        surface, low, high = model(np.array([0.0, 40e3, 50e3])).density.tolist()
        assert_allclose([surface, np.log(low / high) * 100], [density / 1e3, inverse], rtol=0.01)
        assert_allclose(model.gas.molar_mass, model.layers.molar_mass, rtol=0.005)
    model = chue_mars("vm-8")
    assert_allclose(model.maximum_wind / model(0.0).sound_speed, 0.745, rtol=0.003)
    with pytest.raises(ValueError, match=r"VM-1, .*VM-10, got 'VM-11'"):
        chue_mars("VM-11")


def test_planets_have_their_published_gravity():
    gravity = {"earth": 9.80, "mars": 3.71, "venus": 8.87, "titan": 1.352, "jupiter": 24.79}
    for name, expected in (gravity | {"saturn": 10.44, "uranus": 8.87, "neptune": 11.15}).items():
        planet = Planet(name.upper())
        assert planet.name == name
        assert_allclose(planet.gravitational_parameter / planet.radius**2, expected, rtol=2e-3)
    with pytest.raises(ValueError, match=r"earth, mars.*got 'pluto'"):
        Planet("pluto")
    with pytest.raises(TypeError, match="atmosphere must be an Atmosphere"):
        Planet("earth", atmosphere="us1976")
