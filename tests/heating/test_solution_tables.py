"""The tables of the shock and the layer, held to the solver that made them."""

import logging

import jax
import numpy as np
import pytest

import jaxheat as jh
from jaxheat.gas.composition import PRESETS
from jaxheat.gas.preset_tables import packed, shipped, unpacked
from jaxheat.gas.table import build_table, shipped_gas_table
from jaxheat.numerics.splines import cell_value, volume
from jaxheat.runtime import progress
from scripts.make_preset_tables import FOLDER, solved_arrays
from tests.assertions import assert_allclose, assert_array_equal
from tests.gpu import as_on_a_gpu
from validation.solution_tables import entry_points, extreme_points, flux_error, read_and_solved

AIR, SOLVED = jh.Gas("air"), jh.BoundaryLayer(tabulated=False)
POINT = {"velocity": 6e3, "density": 1e-3, "temperature": 230.0, "nose_radius": 0.5}
RADIATING = {"wall_temperature": jh.RadiativeEquilibrium(), "rarefaction": jh.FreeMolecule()}


@pytest.mark.parametrize("geometry", ["sphere", "cylinder"])
@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_within_its_tolerance_and_raises_no_flag_of_its_own(preset, geometry):
    read, solved = read_and_solved(jh.Gas(preset), **entry_points(preset, 240), geometry=geometry)
    assert flux_error(read, solved) < 2e-3
    assert_allclose(read.pressure, solved.pressure, rtol=3e-4)
    assert_array_equal(read.status, solved.status)


@pytest.mark.parametrize("preset", ["air", "jupiter"])
def test_no_extreme_point_is_lost_and_none_is_far_off_without_a_flag(preset):
    read, solved = read_and_solved(jh.Gas(preset), **extreme_points(preset, 2400))
    found, trusted = np.isfinite(solved.heat_flux), np.asarray(read.status == 0)
    assert np.isfinite(read.heat_flux)[found].all()
    assert flux_error(read, solved, trusted & found) < 2e-3
    assert not np.any(trusted & found & (solved.status != 0))
    assert np.any(~trusted & (solved.status == 0))
    assert trusted.sum() > 0.85 * np.sum(np.asarray(solved.status) == 0)


def test_a_radiating_wall_agrees_too_and_a_gpu_finds_the_same_one():
    points = extreme_points("air", 2400) | RADIATING | {"radiation": jh.TauberSuttonEarth()}
    points["velocity"][:24] = 0.0
    read, solved = read_and_solved(AIR, **points)
    trusted = np.asarray(solved.status == 0)
    assert np.isfinite(read.heat_flux)[np.isfinite(solved.heat_flux)].all()
    assert_allclose(read.wall_temperature[trusted], solved.wall_temperature[trusted], rtol=5e-4)
    with as_on_a_gpu():
        there = jh.stagnation_heating(AIR, **points)
    assert_array_equal(there.status, read.status)
    lost = np.isnan(solved.heat_flux)  # radiation would heat these beyond 100,000 K
    assert_allclose(there.wall_temperature[~lost], read.wall_temperature[~lost], rtol=1e-10)


def test_gradients_are_the_solvers_on_a_cpu_and_as_on_a_gpu():
    points = entry_points("air", 600)

    def flux(points, method=jh.BoundaryLayer()):
        return jh.stagnation_heating(AIR, **points, method=method).heat_flux

    gradient = jax.grad(lambda points: flux(points).sum())
    slopes = gradient(points)
    with as_on_a_gpu():
        there = gradient(points)
    for name, values in points.items():
        up, down = (flux(points | {name: values * (1 + h)}, SOLVED) for h in (1e-5, -1e-5))
        error = np.abs(slopes[name] * values * 2e-5 / (up - down) - 1)
        assert np.quantile(error, 0.99) < 0.01, name
        assert_allclose(there[name], slopes[name], rtol=1e-8)


@pytest.mark.slow
def test_second_derivatives_match_differences_of_the_first():
    def flux(x):
        stream = POINT | {"velocity": 6e3 * x[0]}
        return jh.stagnation_heating(AIR, **stream, wall_temperature=900 * x[1]).heat_flux

    slope, ones = jax.grad(flux), np.ones(2)
    expected = [(slope(ones + h) - slope(ones - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    assert_allclose(jax.hessian(flux)(ones), expected, rtol=1e-4)


@pytest.mark.slow
def test_tables_are_built_in_one_precision_and_then_in_the_other():
    fluxes = []
    for is_double in (False, True):
        with jax.enable_x64(is_double):
            nose = jh.stagnation_heating(jh.Gas("Ar"), **POINT, wall_temperature=500.0)
            fluxes.append(float(nose.heat_flux))
    assert_allclose(*fluxes, rtol=1e-3)


@pytest.mark.slow
def test_another_gas_builds_its_tables_once_and_says_so(caplog, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 0.0)
    gas, points = jh.Gas("He:0.4, Ar:0.6"), entry_points("mars", 240)
    with caplog.at_level(logging.WARNING, "jaxheat"):
        read, solved = read_and_solved(gas, **points)
        jh.stagnation_heating(gas, **points)
    assert flux_error(read, solved) < 2e-3
    (line,) = caplog.messages
    assert "tables for Gas('He:0.4, Ar:0.6')" in line


@pytest.mark.slow
def test_a_traced_gas_has_the_same_tables_and_a_gradient():
    def flux(gas, method=jh.BoundaryLayer()):
        return jh.stagnation_heating(gas, **POINT, wall_temperature=500.0, method=method).heat_flux

    def with_helium(amount, method=jh.BoundaryLayer()):
        return flux(jh.Gas({"H2": 0.89, "He": amount}), method)

    compiled = jax.jit(flux)
    for gas in (jh.Gas("saturn"), jh.Gas("neptune"), jh.Gas("H2:0.7, He:0.3")):
        assert_allclose(compiled(gas), flux(gas), rtol=1e-10)
    expected = (with_helium(0.1101, SOLVED) - with_helium(0.1099, SOLVED)) / 2e-4
    assert_allclose(jax.grad(with_helium)(0.11), expected, rtol=0.01)


@pytest.mark.slow
def test_a_gradient_by_a_transport_constant_passes_through_the_tables():
    def flux(diameter, tabulated=True):
        model = jh.LennardJones(diameters={"He": diameter})
        method = jh.BoundaryLayer(transport=model, tabulated=tabulated)
        nose = jh.stagnation_heating(jh.Gas("He"), **POINT, wall_temperature=500.0, method=method)
        return nose.heat_flux

    expected = (flux(2.6001e-10, False) - flux(2.5999e-10, False)) / 2e-14
    assert_allclose(jax.grad(flux)(2.6e-10), expected, rtol=0.01)


@pytest.mark.slow
def test_what_ships_is_what_the_script_would_make_today():
    solved = solved_arrays("air")
    for name, array in solved.items():
        part, key = name.split("/")
        stored = shipped("air", part)
        if key == "coarse":
            assert np.mean(stored[key] != array) < 1e-3
        elif key == "log_factor":
            # Rounding decides whether some layers in the flagged cells converge.
            nodes = np.indices(np.subtract(array.shape, 2), float).reshape(3, -1)
            nodes = nodes[:, ~cell_value(stored["coarse"] | solved[f"{part}/coarse"], *nodes)]
            assert nodes.shape[1] > array.size / 2
            assert_allclose(volume(stored[key], *nodes), volume(array, *nodes), rtol=1e-7)
        else:
            assert_allclose(stored[key], array, rtol=1e-7, atol=1e-7)
    for preset in PRESETS:
        built = build_table(jh.Gas(preset), jh.CollisionIntegrals())
        for pair in zip(*map(jax.tree.leaves, (shipped_gas_table(preset), built)), strict=True):
            assert_allclose(*pair, rtol=1e-7, atol=1e-7)


def test_the_archives_are_small_and_keep_eleven_digits():
    assert {path.stem for path in FOLDER.iterdir()} == set(PRESETS)
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 15e6
    numbers = np.array([[0.0, -np.pi, np.inf], [1e-300, 2 / 3, 1e300]])
    assert_allclose(unpacked(packed(numbers)), numbers, rtol=1e-11)


def test_asking_for_intervals_asks_for_the_solver():
    choices = [{}, {"intervals": 48}, {"intervals": 48, "tabulated": True}, {"tabulated": False}]
    assert [jh.BoundaryLayer(**c).tabulated for c in choices] == [True, False, True, False]

    class OwnProperties(jh.BoundaryLayer):
        def gas_table(self, gas):
            return super().gas_table(jh.Gas("N2"))

    assert not OwnProperties().tabulated
    with pytest.raises(TypeError, match="tabulated must be True or False"):
        jh.BoundaryLayer(tabulated="no")
