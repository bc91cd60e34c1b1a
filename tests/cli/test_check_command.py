import subprocess

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxheat.cli import check
from jaxheat.runs import device_check
from jaxheat.runs.device_check import CHECKED_ROUTINES, CheckedRoutine
from tests.gpu import as_on_a_gpu


def row(output, name):
    (found,) = (line.split() for line in output.splitlines() if line.startswith(name))
    return found


@pytest.fixture
def on_device(monkeypatch):
    """Let the device compute this for `entry`. The CPU has 1 + x, as both have for `body`."""
    expected = 1 + np.linspace(0, 1, 31)
    monkeypatch.setattr(check, "results_on_cpu", lambda names: dict.fromkeys(names, expected))
    monkeypatch.setitem(CHECKED_ROUTINES, "body", CheckedRoutine(lambda x: 1 + x, 100, 200))
    return lambda f: monkeypatch.setitem(CHECKED_ROUTINES, "entry", CheckedRoutine(f, 100, 200))


def test_a_cpu_agrees_with_a_second_process_and_says_that_it_is_no_gpu(jaxheat):
    status, output, _ = jaxheat("check", "--only", "equilibrium")
    _, verdict, difference, batch, _, each = row(output, "equilibrium")
    assert (status, verdict, batch) == (0, "agrees", "8,192")
    assert float(difference) < 1e-10 and float(each) > 0
    assert "float64 on cpu" in output and "no GPU was checked" in output


@pytest.mark.parametrize(
    "fault",
    [
        lambda x: (1 + x).at[-1].multiply(1.0001),
        lambda x: (1 + x).at[50].set(jnp.nan),
        lambda x: jnp.where((x > 0.505) & (x < 0.53), jnp.nan, 1 + x),
    ],
    ids=["one wrong element", "one failed element", "a failure between the cases"],
)
def test_a_mismatch_fails(jaxheat, on_device, fault):
    on_device(fault)
    status, output, _ = jaxheat("check", "--only", "entry", "body")
    assert (status, row(output, "entry")[1], row(output, "body")[1]) == (1, "DIFFERS", "agrees")


def test_an_error_of_the_device_fails_that_routine_alone(jaxheat, on_device):
    def exhausted(x):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED")

    on_device(exhausted)
    status, output, errors = jaxheat("check", "--only", "entry", "body")
    assert (status, row(output, "entry")[1], row(output, "body")[1]) == (1, "FAILED", "agrees")
    assert "entry did not run: RESOURCE_EXHAUSTED" in errors


def test_a_gpu_gets_its_own_batch(jaxheat, on_device):
    with as_on_a_gpu():
        status, output, _ = jaxheat("check", "--only", "body")
    assert (status, row(output, "body")[3]) == (0, "200")


def test_without_the_results_of_a_cpu_nothing_passes(jaxheat, monkeypatch):
    def killed(command, **options):
        raise subprocess.CalledProcessError(-9, command)

    monkeypatch.setattr(device_check.subprocess, "run", killed)
    status, _, errors = jaxheat("check")
    assert status == 1 and "nothing was checked" in errors


def test_an_unknown_routine_is_refused(jaxheat):
    status, _, errors = jaxheat("check", "--only", "bodies")
    assert status == 2 and "invalid choice" in errors


@pytest.mark.slow
def test_every_routine_passes_with_the_programs_of_a_gpu(jaxheat, monkeypatch):
    for name, routine in CHECKED_ROUTINES.items():
        monkeypatch.setitem(CHECKED_ROUTINES, name, routine._replace(gpu_batch=31))
    with as_on_a_gpu():
        status, output, _ = jaxheat("check")
    assert status == 0, output
    assert output.count("agrees") == 6
