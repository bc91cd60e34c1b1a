import cantera
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import jaxheat as jh
from jaxheat.gas.lennard_jones import diffusion_integral, viscosity_integral
from tests.assertions import assert_allclose
from validation.gas import random_states

AIR = jh.Gas("air")
MODELS = [jh.CollisionIntegrals(), jh.LennardJones()]


def room(composition, species):
    return jh.frozen(jh.Gas(composition, species=species), pressure=101325.0, temperature=300.0)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_sane_over_the_whole_range(model):
    properties = jh.transport(jh.equilibrium(AIR, **random_states(4, 500)), model)
    assert np.all(properties.viscosity > 0)
    assert np.all(properties.frozen_conductivity > 0)
    assert np.all(properties.conductivity >= properties.frozen_conductivity * (1 - 1e-9))
    assert np.all(properties.lewis > 0)


def test_cold_air_agrees_with_coolprop():
    temperature = np.array([80.0, 150.0, 300.0, 900.0])
    properties = jh.transport(jh.equilibrium(AIR, pressure=1e3, temperature=temperature))
    for ours, key in ((properties.viscosity, "V"), (properties.conductivity, "L")):
        assert_allclose(ours, PropsSI(key, "T", temperature, "P", 1e3, "Air"), rtol=0.05)


def test_mean_free_path_at_sea_level_is_the_standard_atmospheres():
    state = jh.equilibrium(AIR, pressure=101325.0, temperature=288.15)
    assert_allclose(jh.transport(state).mean_free_path, 6.633e-8, rtol=0.05)


def test_nitrogen_reaction_conductivity_is_the_binary_closed_form():
    state = jh.equilibrium(jh.Gas("N2", species=["N2", "N"]), pressure=1e5, temperature=6500.0)
    properties = jh.transport(state)
    expected = state.density * jh.binary_diffusion(state)[0, 1] * (state.cp - state.frozen_cp)
    assert_allclose(properties.conductivity - properties.frozen_conductivity, expected, rtol=1e-8)


def test_fully_ionised_hydrogen_approaches_spitzers_conductivity():
    gas, temperature, pressure = jh.Gas("H", species=["H", "H+", "e-"]), 5e4, 1.0
    state = jh.equilibrium(gas, pressure=pressure, temperature=temperature)
    electrons = pressure / (2 * 1.380649e-23 * temperature)
    coulomb_logarithm = np.log(1.24e7 * np.sqrt(temperature**3 / electrons))
    spitzer = 1.84e-10 * temperature**2.5 / coulomb_logarithm
    # Ions add 4 %, and screening by them and Liboff's constants lower the logarithm by a tenth.
    assert_allclose(jh.transport(state).frozen_conductivity, spitzer, rtol=0.25)
    assert jh.transport(state).frozen_conductivity > spitzer


def test_neufelds_integrals_match_mills_table_3_2():
    reduced = np.array([1.0, 2.0, 5.0, 20.0, 100.0])
    assert_allclose(viscosity_integral(reduced), [1.587, 1.175, 0.9269, 0.7432, 0.5882], rtol=5e-3)
    assert_allclose(diffusion_integral(reduced), [1.439, 1.075, 0.8422, 0.6640, 0.5170], rtol=5e-3)


def test_chapman_enskog_with_chues_constants_and_wilke_as_cantera():
    model = jh.LennardJones(
        diameters={"CO2": 3.996e-10, "N2": 3.681e-10}, well_depths={"CO2": 190.0, "N2": 91.5}
    )
    viscosities = [
        jh.transport(room({"CO2": x, "N2": 1 - x}, ["CO2", "N2"]), model).viscosity
        for x in (1.0, 0.0)
    ]
    assert_allclose(viscosities, [1.49299e-5, 1.77815e-5], rtol=2e-4)

    theirs = cantera.Solution("gri30.yaml")
    theirs.TPX = 300.0, 101325.0, "CO2:1, N2:1"
    data = {name: theirs.species(name).transport for name in ("CO2", "N2")}
    model = jh.LennardJones(
        diameters={name: entry.diameter for name, entry in data.items()},
        well_depths={name: entry.well_depth / 1.380649e-23 for name, entry in data.items()},
    )
    ours = jh.transport(room("CO2:1, N2:1", ["CO2", "N2"]), model)
    assert_allclose(ours.viscosity, theirs.viscosity, rtol=3e-3)


@pytest.mark.parametrize("model", MODELS)
def test_methane_diffuses_in_nitrogen_as_measured(model):
    diffusion = jh.binary_diffusion(room("CH4:1, N2:1", ["CH4", "N2"]), model)
    assert_allclose([diffusion[0, 1], diffusion[1, 0]], 2.2e-5, rtol=0.04)


def test_a_frozen_state_has_no_reaction_conductivity():
    properties = jh.transport(room("CH4:1, N2:1", ["CH4", "N2"]))
    assert properties.conductivity == properties.frozen_conductivity


def test_viscosity_goes_as_the_inverse_square_of_the_diameter():
    state = room({"CO2": 0.0, "N2": 1.0}, ["CO2", "N2"])

    def log_viscosity(model):
        return jnp.log(jh.transport(state, model).viscosity)

    gradient = jax.grad(log_viscosity)(jh.LennardJones(diameters={"N2": 4e-10}))
    assert_allclose(gradient.diameters["N2"], -2 / 4e-10)


def test_a_traced_constant_in_the_wrong_unit_fails_with_a_status():
    state = room({"CO2": 0.0, "N2": 1.0}, ["CO2", "N2"])
    sweep = jax.vmap(lambda size: jh.transport(state, jh.LennardJones(diameters={"N2": size})))
    properties = sweep(np.array([3.7e-10, 3.7]))
    assert properties.status.tolist() == [0, jh.Status.INVALID_INPUT]
    assert np.isnan(properties.viscosity).tolist() == [False, True]


def test_gradient_matches_differences_beside_a_failed_state():
    def conductivity(temperature):
        state = jh.equilibrium(AIR, pressure=np.array([1e4, -1.0]), temperature=temperature)
        return jnp.nansum(jh.transport(state).conductivity)

    gradient = jax.jit(jax.grad(conductivity))
    for temperature in (250.0, 3500.0, 12_000.0):
        difference = (conductivity(temperature + 0.01) - conductivity(temperature - 0.01)) / 0.02
        assert_allclose(gradient(temperature), difference, rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"diameters": {"N2": 3.7}}, "at most 1e-08"), ({"well_depths": {"n2": 90.0}}, "'n2'")],
)
def test_bad_constants_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        jh.transport(room("CH4:1, N2:1", ["CH4", "N2"]), jh.LennardJones(**arguments))
