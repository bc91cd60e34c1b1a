import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import jaxheat as jh
from tests.assertions import assert_allclose
from validation.oracles import scipy_layer

AIR = jh.Gas("air")
SIGMA = 5.670374419e-8
FLIGHT = {
    "velocity": 6000.0,
    "density": 1e-3,
    "temperature": 230.0,
    "nose_radius": 0.5,
    "wall_temperature": 500.0,
}
CORRELATIONS = [
    *(jh.Zoby(), jh.SuttonGraves(), jh.FayRiddell(), jh.FayRiddell(frozen=True)),
    *(jh.Cohen(), jh.Mills(), jh.Hoshizaki(), jh.BrandisJohnston()),
]


def heat(gas=AIR, **changes):
    return jh.stagnation_heating(gas, **(FLIGHT | changes))


@pytest.mark.parametrize(
    ("velocity", "wall", "geometry"),
    [(6000.0, 300.0, "sphere"), (11e3, 3000.0, "sphere"), (900.0, 2000.0, "cylinder")],
)
def test_boundary_layer_agrees_with_collocation_on_exact_properties(velocity, wall, geometry):
    nose = heat(velocity=velocity, wall_temperature=wall, geometry=geometry)
    theta = np.linspace(0, 1, 400) ** 2
    potential = nose.total_enthalpy - nose.wall_enthalpy
    state = jh.equilibrium(
        AIR, pressure=nose.pressure, enthalpy=nose.wall_enthalpy + theta * potential
    )
    properties = jh.transport(state)
    product = np.asarray(state.density * properties.viscosity)
    columns = [
        product,
        product / properties.prandtl,
        product[-1] * state.density[-1] / state.density,
    ]
    fluid = CubicSpline(theta, np.array(columns) / product[-1], axis=1)
    beta = {"sphere": 0.5, "cylinder": 1.0}[geometry]
    layer = scipy_layer(
        lambda _, g: fluid(np.clip(g, 0, 1)), beta=beta, wall_enthalpy=0.0, tolerance=1e-4
    )
    expected = layer.y[4, 0] * np.sqrt(product[-1] * nose.velocity_gradient / beta) * potential
    assert_allclose(state.temperature[0], wall, rtol=1e-4)
    assert_allclose(nose.heat_flux, expected, rtol=3e-3)


@pytest.mark.parametrize(("geometry", "nusselt"), [("sphere", 0.763), ("cylinder", 0.570)])
def test_slow_flow_has_the_textbook_nusselt_number(geometry, nusselt):
    nose = heat(
        velocity=2.0, density=1.2, temperature=300.0, wall_temperature=301.0, geometry=geometry
    )
    air = jh.transport(jh.equilibrium(AIR, density=1.2, temperature=300.0))
    gradient = {"sphere": 1.5, "cylinder": 2.0}[geometry] * 2.0 / 0.5
    coefficient = (
        nusselt * air.prandtl**0.4 * air.conductivity * (1.2 * gradient / air.viscosity) ** 0.5
    )
    assert_allclose(nose.heat_flux, -coefficient, rtol=0.01)


@pytest.mark.parametrize("method", CORRELATIONS)
def test_every_correlation_is_near_the_boundary_layer_and_goes_to_zero(method):
    nose = heat(density=np.array([1e-3, 0.0, -1.0]), method=method)
    assert_allclose(
        nose.heat_flux, [heat().heat_flux, 0, np.nan], rtol=0.25, nan=[False, False, True]
    )
    assert nose.status[0] == (jh.Status.OUT_OF_RANGE if isinstance(method, jh.FayRiddell) else 0)
    assert method.applies_to(AIR)


@pytest.mark.parametrize("method", [jh.Zoby(), jh.Mills()])
def test_correlations_for_a_cylinder_scale_as_the_boundary_layer_does(method):
    ratios = [
        heat(method=m, geometry="cylinder").heat_flux / heat(method=m).heat_flux
        for m in (method, jh.BoundaryLayer())
    ]
    assert_allclose(*ratios, rtol=0.04)


def test_sutton_graves_has_its_familiar_cold_wall_form():
    nose = heat(velocity=11e3, wall_temperature=230.0, method=jh.SuttonGraves())
    assert_allclose(nose.heat_flux, 1.7415e-4 * (1e-3 / 0.5) ** 0.5 * 11e3**3, rtol=0.015)


def test_fay_riddell_uses_the_edge_and_wall_states():
    nose = heat(method=jh.FayRiddell(frozen=True))
    edge = jh.equilibrium(AIR, pressure=nose.pressure, enthalpy=nose.total_enthalpy)
    wall = jh.equilibrium(AIR, pressure=nose.pressure, temperature=500.0)
    formation = {"O": 15.57e6, "N": 33.75e6, "NO": 3.04e6}
    chemical = sum(edge.mass_fractions[AIR.species.index(k)] * h for k, h in formation.items())
    expected = jh.correlations.fay_riddell(
        edge_density_viscosity=edge.density * jh.transport(edge).viscosity,
        wall_density_viscosity=wall.density * jh.transport(wall).viscosity,
        velocity_gradient=nose.velocity_gradient,
        enthalpy_potential=edge.enthalpy - wall.enthalpy,
        dissociated_share=chemical / (edge.enthalpy + 1003 * 298.15),
        lewis_exponent=0.63,
    )
    assert_allclose(nose.heat_flux, expected, rtol=1e-3)


def test_mixture_rules():
    mars = jh.Gas({"CO2": 36.26, "N2": 30.77, "Ar": 32.97}, basis="mass")
    assert_allclose(jh.Zoby().constant(mars), 4.3908e-4, rtol=1e-4)
    for air in (AIR, jh.Gas("N2:79, O2:21")):
        assert_allclose(jh.Zoby().constant(air), 3.9038e-4, rtol=1e-4)
    giant = jh.Gas({"H2": 0.7, "He": 0.3}, basis="mass")
    expected = (0.7 / 0.0395**2 + 0.3 / 0.0797**2) ** -0.5 / 101325**0.5
    assert_allclose(jh.SuttonGraves().constant(giant), expected)


def test_a_gas_that_a_method_was_not_made_for():
    titan = jh.Gas("titan")
    with pytest.raises(ValueError, match="no constant for CH4"):
        heat(titan, method=jh.Zoby())
    assert not jh.Zoby().applies_to(titan)
    assert jh.Zoby(constants={"CH4": 2.5e-4}).applies_to(titan)
    nitrogen = jh.Gas("N2:1, O2:0, Ar:0")
    assert heat(nitrogen, method=jh.Mills()).status == jh.Status.OUT_OF_RANGE


def test_beyond_a_fits_range_the_flux_is_computed_and_flagged():
    nose = heat(velocity=np.array([6e3, 9e3]), density=0.01, method=jh.FayRiddell())
    assert nose.status.tolist() == [0, jh.Status.OUT_OF_RANGE]
    assert np.all(nose.heat_flux > 0)
    argon = jh.Gas("N2:0, O2:0, Ar:1")
    assert heat(argon, velocity=np.array([8e3, 9e3]), method=jh.Zoby()).status.tolist() == [0, 4]


def test_a_continuum_flux_above_that_of_free_molecules_is_flagged():
    nose = heat(velocity=7800.0, density=np.array([1e-8, 1e-5]))
    assert nose.heat_flux[0] > 1e-8 * 7800**3 / 2
    assert nose.status.tolist() == [jh.Status.OUT_OF_RANGE, 0]


def test_constants_broadcast_and_fail_alone():
    nose = heat(method=jh.Zoby(constants={"air": np.array([2e-4, 4e-4, -1.0])}))
    assert_allclose(nose.heat_flux[1], 2 * nose.heat_flux[0])
    assert nose.status.tolist() == [0, 0, jh.Status.INVALID_INPUT]


def test_the_bridge_joins_its_two_limits_smoothly():
    density = np.logspace(-14, -1, 200)
    continuum = heat(density=density, method=jh.Zoby())
    bridged = heat(
        density=density, method=jh.Zoby(), rarefaction=jh.FreeMolecule(accommodation=0.9)
    )
    free = jh.correlations.free_molecule_stagnation(
        velocity=6e3, density=density, temperature=230.0, wall_temperature=500.0, accommodation=0.9
    )
    assert_allclose(bridged.heat_flux[0], free[0], rtol=2e-3)
    assert_allclose(bridged.heat_flux[-1], continuum.heat_flux[-1])
    assert np.all(bridged.heat_flux < 1.001 * np.minimum(free, continuum.heat_flux))
    assert np.max(np.abs(np.diff(np.log(bridged.heat_flux), 2))) < 3e-3


WHOLE = {
    "wall_temperature": jh.RadiativeEquilibrium(emissivity=0.8, sink_temperature=200.0),
    "rarefaction": jh.FreeMolecule(),
    "radiation": jh.TauberSuttonEarth(),
}


@pytest.mark.parametrize("method", [jh.BoundaryLayer(), jh.SuttonGraves()])
def test_a_wall_in_radiative_equilibrium_balances_from_rest_to_orbit(method):
    stream = {
        "velocity": np.array([0.0, 1.0, 100.0, 1e3, 5e3, 12e3, 17e3])[:, None],
        "density": np.array([0.0, 1e-12, 1e-7, 3e-4, 0.1]),
        "method": method,
    }
    nose = heat(**stream, **WHOLE)
    emitted = 0.8 * SIGMA * (nose.wall_temperature**4 - 200.0**4)
    assert_allclose(nose.heat_flux + 0.8 * nose.radiative_flux, emitted, 1e-6, 1e-8)
    fixed = heat(**stream, **(WHOLE | {"wall_temperature": nose.wall_temperature}))
    assert_allclose(nose.heat_flux, fixed.heat_flux, rtol=1e-5, atol=1e-8)
    assert nose.radiative_status[5, 3] == 0
    assert nose.radiative_status[6, 3] == jh.Status.OUT_OF_RANGE


def test_gradients_match_differences_and_survive_zeros_and_failures():
    def total(x):
        nose = heat(
            velocity=x[0] * np.array([11.2e3, 3e3, 200.0, 0.0, 5e3, -1.0]),
            density=x[1] * np.array([2e-4, 1e-7, 1.0, 1e-3, 0.0, 1e-3]),
            temperature=230 * x[2],
            nose_radius=0.5 * x[3],
            wall_temperature=jh.RadiativeEquilibrium(emissivity=0.8 * x[4]),
            rarefaction=jh.FreeMolecule(accommodation=0.9 * x[5]),
            radiation=jh.TauberSuttonEarth(),
        )
        return jnp.nansum(nose.heat_flux * np.array([1e-6, 1e-3, 1e-2, 1, 1, 1]))

    ones = np.ones(6)
    differences = [(total(ones + h) - total(ones - h)) / 2e-5 for h in 1e-5 * np.eye(6)]
    assert_allclose(jax.jit(jax.grad(total))(ones), differences, rtol=1e-4)


@pytest.mark.slow
def test_gradient_in_composition_passes_through_the_table():
    def flux(argon):
        return heat(jh.Gas({"N2": 0.7, "O2": 0.2, "Ar": argon}), method=jh.Hoshizaki()).heat_flux

    slope = jax.jit(jax.grad(flux))(0.1)
    assert_allclose(slope, (flux(0.1001) - flux(0.0999)) / 2e-4, rtol=1e-4)


def test_an_array_of_compositions():
    gases = jh.Gas(
        {"N2": np.array([0.7808, 0.0, -1.0]), "O2": np.array([0.2095, 0, 0]), "Ar": 0.0097}
    )
    nose = heat(gases, method=jh.Zoby(), velocity=np.array([[6e3], [7e3]]))
    assert_allclose(nose.heat_flux[0, 0], heat(method=jh.Zoby()).heat_flux)
    assert np.isnan(nose.heat_flux).tolist() == [[False, False, True]] * 2


def test_vmap_is_broadcasting_and_a_new_number_does_not_recompile():
    traces = []

    @jax.jit
    def flux(radius, method):
        traces.append(radius)
        return jax.vmap(lambda r: heat(nose_radius=r, method=method).heat_flux)(radius)

    radius = np.array([0.25, 1.0])
    assert_allclose(flux(radius, jh.BoundaryLayer()), heat().heat_flux * (0.5 / radius) ** 0.5)
    doubled = flux(radius / 2, jh.BoundaryLayer(multiplier=2.0))
    assert_allclose(doubled, 2 * heat().heat_flux * radius**-0.5)
    assert len(traces) == 1


def test_single_precision():
    stream = {"velocity": np.array([50.0, 2e3, 7e3, 15e3])[:, None], "density": [1e-12, 1e-4, 0.1]}
    expected = heat(**stream, **WHOLE)
    with jax.enable_x64(False):
        nose = heat(**stream, **WHOLE)
    assert_allclose(nose.heat_flux, expected.heat_flux, rtol=5e-3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"nose_radius": 0.0}, ValueError, "nose_radius must be above 0"),
        ({"velocity": -1.0}, ValueError, "velocity must be at least 0"),
        ({"wall_temperature": "300 K"}, ValueError, "wall_temperature must be a number"),
        ({"geometry": "cone"}, ValueError, "'sphere' or 'cylinder'"),
        ({"velocity": np.ones(2), "density": np.ones(3)}, ValueError, r"density \(3,\)"),
        ({"method": "zoby"}, TypeError, "method must be a model"),
        ({"gas": "air"}, TypeError, "gas must be a Gas"),
    ],
)
def test_bad_arguments_are_refused(changes, error, message):
    with pytest.raises(error, match=message):
        heat(**changes)
