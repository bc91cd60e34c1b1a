import math
import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxheat as jh
from tests.assertions import assert_allclose

AIR = jh.Gas("air")
K_AIR = float(jh.Zoby().constant(AIR))
SPEEDS = np.array([4e3, 7e3, 10e3])
FLIGHT = {
    "velocity": SPEEDS,
    "density": 3e-4,
    "temperature": 230.0,
    "nose_radius": 0.5,
    "wall_temperature": 500.0,
}


def heat(method, gas=AIR, **changes):
    return jh.stagnation_heating(gas, **(FLIGHT | changes), method=method)


def zoby(point, constants):
    potential = point.total_enthalpy - point.wall_enthalpy
    return constants["k"] * jnp.sqrt(point.pressure / point.nose_radius) * potential


def cold_wall(point, constants):
    return constants["k"] * jnp.sqrt(point.density / 0.5) * point.velocity ** constants["n"]


def ours(k=K_AIR, **options):
    return jh.CustomMethod(zoby, constants={"k": k}, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"velocity": np.array([0.0, 900.0, 7e3]), "wall_temperature": 2000.0},
        {"geometry": "cylinder", "injection": jh.Injection(jh.Gas("He"), 0.01)},
        {"injection": jh.Transpiration(jh.Gas("He"), emissivity=0.5)},
        {"wall_temperature": jh.AblatingWall(jh.Graphite())},
    ],
    ids=["hot wall", "blown cylinder", "transpiration", "ablation"],
)
def test_zobys_formula_gives_what_zobys_method_does(options):
    found, expected = heat(ours(), **options), heat(jh.Zoby(), **options)
    for name in ("heat_flux", "conductance", "wall_temperature"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9)


def test_along_an_entry_with_its_gradient_and_radiation():
    earth = jh.Planet("earth")
    capsule = jh.Vehicle(mass=46.0, reference_area=0.52, drag_coefficient=1.47, nose_radius=0.23)
    entry = jh.Entry(altitude=125e3, velocity=12e3, flight_path_angle=-0.15, final_altitude=15e3)
    flight = jh.fly(earth, capsule, entry)

    def tauber_sutton(point, constants):
        stream = {name: getattr(point, name) for name in ("velocity", "density", "nose_radius")}
        return constants["gain"] * jh.correlations.tauber_sutton_earth(**stream)

    def along(method, radiation):
        return jh.trajectory_heating(
            AIR, flight, nose_radius=0.23, method=method, radiation=radiation
        )

    gains, valid = np.array([1.0, 2.0]), jh.TauberSuttonEarth().valid_range
    glow = jh.CustomRadiation(tauber_sutton, constants={"gain": gains}, valid_range=valid)
    found = along(ours(gains * K_AIR), glow)
    expected = along(
        jh.Zoby(constants={"air": gains * K_AIR}), jh.TauberSuttonEarth(multiplier=gains)
    )
    for name in ("heat_load", "radiative_load", "peak_wall_temperature"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9)
    assert (found.stagnation.radiative_status & 4).any()

    def hottest(method):
        return along(method, None).peak_wall_temperature

    difference = (hottest(ours(1.001 * K_AIR)) - hottest(ours(0.999 * K_AIR))) / (0.002 * K_AIR)
    assert_allclose(jax.grad(hottest)(ours()).constants["k"], difference, rtol=1e-5)


def test_the_point_has_the_values_of_the_result():
    names = "pressure total_enthalpy wall_enthalpy edge_temperature edge_density".split()  # noqa: SIM905
    names += ["velocity_gradient", "wall_temperature", "velocity", "density", "temperature"]

    def chosen(point, constants):
        values = jnp.stack([getattr(point, name) for name in names])
        return values[constants["index"].astype(int)]

    nose = heat(jh.CustomMethod(chosen, {"index": np.arange(10)[:, None]}), jh.Gas("mars"))
    for row, name in enumerate(names):
        expected = FLIGHT[name] if name in FLIGHT else getattr(nose, name)[row]
        assert_allclose(nose.heat_flux[row], expected, rtol=1e-12)


def test_its_range_is_flagged_and_a_bad_element_fails_alone():
    valid = {"velocity": (5e3, None), "wall_temperature": jh.Range(high=1e3)}
    method = jh.CustomMethod(lambda p, c: jnp.sqrt(c["a"] * (9e3 - p.velocity)), {"a": 1.0}, valid)
    assert method.valid_range["velocity"] == jh.Range(5e3)
    assert heat(method).status.tolist() == [4, 0, 1]
    assert heat(method, wall_temperature=1200.0).status.tolist() == [4, 4, 1]
    holed = eqx.tree_at(lambda m: m.constants["a"], method, np.array([np.nan, 1.0, -1.0]))
    assert heat(holed).status.tolist() == [2, 0, 0]
    slope = jax.grad(lambda m: jnp.nansum(heat(m).heat_flux))(method).constants["a"]
    assert_allclose(slope, (math.sqrt(5e3) + math.sqrt(2e3)) / 2)


def test_a_vacuum_leaves_the_gradient_of_a_shared_input_alone():
    def total(velocity, method):
        thin = {"velocity": velocity, "density": np.array([0.0, 1e-4, 3e-4])}
        return heat(method, **thin).heat_flux.sum()

    assert_allclose(jax.grad(total)(7e3, ours()), jax.grad(total)(7e3, jh.Zoby()), rtol=1e-9)


def test_radiation_that_is_negative_or_nan_fails_its_point():
    glow = jh.CustomRadiation(
        lambda p, c: jnp.where(p.velocity > 9e3, jnp.nan, p.velocity - 5e3),
        valid_range={"density": (1e-3, 1.0)},
    )
    nose = heat(ours(), radiation=glow)
    assert nose.status.tolist() == [1, 0, 1] and nose.radiative_status.tolist() == [1, 4, 1]
    assert_allclose(nose.radiative_flux, [np.nan, 2e3, np.nan], nan=[True, False, True])


def test_in_a_sweep_a_calibration_and_a_sensitivity_study():
    def flux(method, velocity=SPEEDS):
        return heat(method, velocity=velocity).heat_flux

    method = jh.CustomMethod(cold_wall, constants={"k": 1e-4, "n": 3.0})
    exact = lambda k, n, velocity=SPEEDS: k * np.sqrt(6e-4) * velocity**n  # noqa: E731
    swept = jh.sweep(
        lambda p: flux(jh.CustomMethod(cold_wall, {"k": p["k"], "n": 3}), p["velocity"]),
        {"k": [1e-4, 2e-4], "velocity": SPEEDS},
    )
    assert_allclose(swept["output"], exact(np.array([[1e-4], [2e-4]]), 3), rtol=1e-12)

    fit = jh.calibrate(flux, method, exact(0.7e-4, 3.1), logarithmic=True)
    assert_allclose(fit.parameters.constants["k"], 0.7e-4, rtol=1e-6)
    assert_allclose(fit.parameters.constants["n"], 3.1, rtol=1e-7)

    found = jh.sensitivity(lambda method: flux(method, 7e3), method).elasticities
    assert_allclose(np.ravel(found.values), [1, 3 * math.log(7e3)])


def test_a_number_that_it_closes_over_is_differentiated_and_never_stale():
    def with_gain(gain, wall=500.0):
        method = jh.CustomMethod(lambda p, c: gain * zoby(p, c), {"k": K_AIR})
        return heat(method, wall_temperature=wall)

    plain = heat(ours()).heat_flux
    assert_allclose(with_gain(2.0).heat_flux, 2 * plain)
    assert_allclose(with_gain(2.0 + 1e-9).heat_flux, (2 + 1e-9) * plain, rtol=1e-13)

    def temperature(gain):
        return with_gain(gain, jh.RadiativeEquilibrium()).wall_temperature

    def by_constant(gain):
        return heat(ours(gain * K_AIR), wall_temperature=jh.RadiativeEquilibrium()).wall_temperature

    assert_allclose(jax.jit(jax.jacrev(temperature))(2.0), jax.jacfwd(by_constant)(2.0))


def test_the_same_formula_written_again_is_the_same_program():
    def made(table):
        return jh.CustomMethod(lambda p, c: jnp.interp(p.velocity, SPEEDS, np.array(table)))

    first, second, other = (jax.tree.structure(made([1, 2, last])) for last in (3, 3, 4))
    assert first == second and first != other
    assert jax.tree.structure(pickle.loads(pickle.dumps(ours()))) == jax.tree.structure(ours(1.0))


def test_one_made_in_float64_runs_in_float32():
    method, expected = ours(), heat(ours()).heat_flux
    with jax.enable_x64(False):
        found = heat(method).heat_flux
    assert found.dtype == np.float32
    assert_allclose(found, expected, rtol=1e-4)


def test_a_correlation_for_a_cylinder_is_not_scaled():
    method = jh.CustomMethod(lambda p, c: p.velocity_gradient, geometry="cylinder")
    nose = heat(method, geometry="cylinder", velocity=np.array([30.0, 300.0, 3e3]))
    assert_allclose(nose.heat_flux, nose.velocity_gradient)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jh.CustomMethod(3.9e-4), "function must be a function"),
        (lambda: jh.CustomMethod(lambda p, c: np.sqrt(p.density)), "use jnp.sqrt"),
        (lambda: jh.CustomMethod(lambda p, c: 1 if p.mach > 1 else 0), "jnp.where in place of if"),
        (lambda: jh.CustomMethod(lambda p, c: p.speed), "The point has velocity, density"),
        (lambda: jh.CustomMethod(lambda p, c: c["K"], {"k": 1}), "the constants are k"),
        (lambda: jh.CustomMethod(lambda p: 1.0), r"called as function\(point, constants\)"),
        (lambda: jh.CustomMethod(lambda p, c: None), "must return one flux"),
        (lambda: jh.CustomMethod(lambda p, c: SPEEDS * p.density), "belongs in its constants"),
        (lambda: ours(np.nan), r"constants\['k'\] must be finite"),
        (lambda: jh.CustomMethod(zoby, [1.0]), "constants must be numbers by name"),
        (lambda: ours(valid_range={"speed": (0, 1)}), "names 'speed'; choose from velocity"),
        (lambda: ours(valid_range={"mach": (5, 1)}), "must go from low to high"),
        (lambda: ours(valid_range={"mach": 5}), r"must be a Range or \(low, high\)"),
        (lambda: heat(ours(geometry="cylinder")), "is for a cylinder"),
        (lambda: jh.CustomRadiation(zoby, {"k": 1}), "velocity_gradient; the constants"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((AttributeError, KeyError, TypeError, ValueError), match=message):
        make()
