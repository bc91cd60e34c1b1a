"""There is no GPU here, so this checks what can be checked without one."""

import inspect
import re

import jax
import numpy as np
import pytest

import jaxheat as jh
from validation.routines import ROUTINES

# Readers, constructors, closed forms, and drivers that run from Python.
NOT_SOLVERS = """
    bundled_species chue_mars chue_transport combustion_products disperse enable_cache
    howarth_distance mangler_length member_keys radiation_model reduce_steady run_case scala_gilbert
    sweep
""".split()  # noqa: SIM905


def test_every_public_solver_is_listed():
    listed = set(re.findall(r"\w+", " ".join([*ROUTINES, *NOT_SOLVERS])))
    functions = [name for name in jh.__all__ if inspect.isfunction(getattr(jh, name))]
    assert [n for n in functions if n not in listed and not n.startswith(("read_", "us19"))] == []


@pytest.mark.parametrize("name", ROUTINES)
def test_a_solver_and_its_gradient_lower_for_cuda_with_no_call_to_the_host(name):
    both = jax.jit(jax.value_and_grad(lambda x: ROUTINES[name](x).sum()))
    text = jax.export.export(both, platforms=["cuda"])(np.ones(3)).mlir_module()
    assert all(call.startswith("cu") for call in re.findall(r"custom_call @(\w+)", text))
    assert "stablehlo.multiply" in text
