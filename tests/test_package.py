import importlib
import pkgutil
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxheat as jh

SUBPACKAGES = [
    module.name
    for module in pkgutil.iter_modules(jh.__path__)
    if module.ispkg and module.name not in ("cli", "correlations")
]


def test_the_top_level_is_the_public_names_of_the_subpackages():
    listed = [n for name in SUBPACKAGES for n in importlib.import_module(f"jaxheat.{name}").__all__]
    assert sorted(jh.__all__) == sorted([*listed, "correlations", "__version__"])


def test_importing_and_building_models_changes_nothing_and_touches_no_device():
    script = """
import jax, jaxheat as jh
from jax._src import xla_bridge
jh.Gas("mars"), jh.Zoby(), jh.FayRiddell(), jh.LennardJones(), jh.RadiativeEquilibrium()
assert not jax.config.jax_enable_x64 and not xla_bridge.backends_are_initialized()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def gas_properties(x):
    gas = jh.Gas({"N2": 0.7, "O2": 0.2, "Ar": x[0]})
    return jh.transport(jh.equilibrium(gas, pressure=1e5 * x, enthalpy=1e7)).conductivity


def layer(x):
    return jh.similarity(beta=x, prandtl=0.7, wall_enthalpy_ratio=0.5).wall_heat_flux


def entry(x):
    vehicle = jh.Vehicle(mass=50 * x, reference_area=0.5, drag_coefficient=1.5, nose_radius=0.2)
    start = jh.Entry(altitude=125e3, velocity=11e3, flight_path_angle=-0.2, final_altitude=20e3)
    return jh.entry_heating(jh.Planet("earth"), vehicle, start).heat_load


@pytest.mark.parametrize("function", [gas_properties, layer, entry])
def test_solvers_and_their_gradients_lower_for_cuda_with_no_call_to_the_host(function):
    both = jax.jit(jax.value_and_grad(lambda x: function(x).sum()))
    text = jax.export.export(both, platforms=["cuda"])(np.ones(3)).mlir_module()
    assert "stablehlo.while" in text
    assert "custom_call" not in text
