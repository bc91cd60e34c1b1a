import importlib
import pkgutil
import subprocess
import sys

import jaxheat as jh
from jaxheat.moved import moved_from

SUBPACKAGES = [
    module.name
    for module in pkgutil.iter_modules(jh.__path__)
    if module.ispkg and module.name not in ("cli", "correlations", "fitting", "reports")
]


def test_the_top_level_is_the_public_names_of_the_subpackages():
    folders = [importlib.import_module(f"jaxheat.{name}") for name in SUBPACKAGES]
    listed = [n for f in folders for n in f.__all__ if n not in moved_from(f.__name__)]
    assert sorted(jh.__all__) == sorted([*listed, "correlations", "__version__"])


def test_importing_and_building_models_changes_nothing_and_touches_no_device():
    script = """
import jax, jaxheat as jh
from jax._src import xla_bridge
jh.Gas("mars"), jh.Zoby(), jh.FayRiddell(), jh.LennardJones(), jh.RadiativeEquilibrium()
assert not jax.config.jax_enable_x64 and not xla_bridge.backends_are_initialized()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_name_loads_only_the_layers_that_it_needs():
    script = """
import sys, jaxheat as jh
assert "jax" not in sys.modules and jh.Gas and "jaxheat.heating" not in sys.modules
assert jh.sweep and jh.run_case
assert not {"matplotlib", "optax", "pint", "rich", "xarray", "zarr"} & sys.modules.keys()
assert not hasattr(jh, "gas_flux") and "bprime" in dir(jh)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
