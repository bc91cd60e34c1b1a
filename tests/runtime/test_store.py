import jax
import numpy as np
import pytest

import jaxheat as jh
from jaxheat.runtime.programs import program
from jaxheat.runtime.store import storing_programs

TRACES = []


def scaled(wall, factor):
    TRACES.append(factor)
    return jh.RadiativeEquilibrium(emissivity=wall.emissivity * factor)


@pytest.fixture
def run(tmp_path):
    """Call `scaled` as a new process would, giving its result and whether it was traced."""

    def call(factor):
        TRACES.clear()
        fresh = program(lambda *arguments: scaled(*arguments))
        with storing_programs(tmp_path):
            result = fresh(jh.RadiativeEquilibrium(emissivity=0.5), factor)
        return np.asarray(result.emissivity).tolist(), bool(TRACES)

    return call


def test_a_stored_program_serves_new_numbers_but_not_new_shapes_or_precision(run):
    assert run(0.5) == (0.25, True)
    assert run(2.0) == (1.0, False)
    assert run(np.ones(2)) == ([0.5, 0.5], True)
    with jax.enable_x64(False):
        assert run(0.5) == (0.25, True)


def test_a_damaged_entry_is_compiled_again_and_replaced(run, tmp_path):
    run(0.5)
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(entry.read_bytes()[:-9])
    assert run(0.5) == (0.25, True)
    assert run(0.5) == (0.25, False)


def test_a_folder_that_is_gone_costs_only_time(run, tmp_path):
    tmp_path.rmdir()
    assert run(0.5) == (0.25, True)
