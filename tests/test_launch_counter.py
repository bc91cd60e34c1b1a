"""The counter behind the GPU budgets. `make gpu-budgets` checks it on an A100's programs too."""

import sys

import jax
import jax.numpy as jnp
import pytest

from benchmarks import __main__ as command
from benchmarks import gpu
from benchmarks.gpu.launches import count_launches
from benchmarks.timing import Figure

PARTS = """HloModule example

%fused (x: f32[8]) -> f32[8] {
  %x = f32[8]{0} parameter(0)
  %s = f32[8]{0} sine(%x)
  ROOT %c = f32[8]{0} cosine(%s)
}

%one (x: f32[8]) -> pred[] {
  %x = f32[8]{0} parameter(0)
  ROOT %f = pred[] fusion(%x), kind=kLoop, calls=%fused
}

%two.1 (x: f32[8]) -> (f32[8], s32[]) {
  %x = f32[8]{0} parameter(0)
  %zero = s32[] constant(0)
  %f = f32[8]{0} fusion(%x), kind=kLoop, calls=%fused, metadata={op_name="while/body=one"}
  %c = f32[8]{0} copy(%f)
  ROOT %t = (f32[8]{0}, /*index=1*/s32[]) tuple(%c, %zero)
}

%open (x: f32[8]) -> f32[8] {
  %x = f32[8]{0} parameter(0)
  ROOT %w = f32[8]{0} while(%x), condition=%one, body=%two.1
}
"""
TEN_TRIPS = 'backend_config={"known_trip_count":{"n":"10"}}'


def module(instruction):
    return f"{PARTS}\nENTRY %main (x: f32[8]) -> f32[8] {{\n  ROOT %y = {instruction}\n}}\n"


@pytest.mark.parametrize(
    ("instruction", "launches", "open_loops"),
    [
        ("bitcast(%x)", 0, 0),
        ("copy-done(%x)", 0, 0),
        ("fusion(%x), kind=kLoop, calls=%fused", 1, 0),
        ('custom-call(%x), custom_call_target="__cublas$gemm"', 1, 0),
        ("call(%x), to_apply=%two.1", 2, 0),
        ("conditional(%i, %x, %x), branch_computations={%one, %two.1}", 2, 0),
        ("conditional(%i, %x, %x), true_computation=%one, false_computation=%open", 9, 1),
        ("while(%x), condition=%one, body=%two.1", 3 * 3, 1),
        (f"while(%x), condition=%one, body=%two.1, {TEN_TRIPS}", 10 * 3, 0),
        (f"while(%x), condition=%one, body=%open, {TEN_TRIPS}", 10 * (1 + 9), 1),
    ],
)
def test_each_kind_of_instruction(instruction, launches, open_loops):
    assert count_launches(module(f"f32[8]{{0}} {instruction}")) == (launches, open_loops)


def test_nested_open_loops_multiply():
    nested = module("f32[8]{0} while(%x), condition=%one, body=%open")
    assert count_launches(nested, trips=5) == (5 * (1 + 5 * 3), 2)


@pytest.mark.parametrize("text", ["", PARTS, module("?"), module("f32[8]{0} while(%x), step=%one")])
def test_text_that_it_cannot_read_is_refused(text):
    with pytest.raises(ValueError, match="HLO"):
        count_launches(text)


def test_it_reads_what_xla_prints():
    def counted(function):
        return count_launches(jax.jit(function).lower(jnp.ones(8)).compile().as_text())

    assert counted(lambda x: jnp.sin(x) + 1) == (1, 0)
    assert counted(lambda x: jax.lax.while_loop(lambda x: x[0] > 1, jnp.sqrt, x)).open_loops == 1


def test_a_missed_budget_fails_a_strict_run(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--strict", "gpu"])
    monkeypatch.setattr(gpu, "run", lambda: [Figure("a solver", 20, "", at_most=20)])
    command.main()
    monkeypatch.setattr(gpu, "run", lambda: [Figure("a solver", 21, "", at_most=20)])
    with pytest.raises(SystemExit) as stop:
        command.main()
    assert stop.value.code == 1 and "missed: a solver" in capsys.readouterr().err


def test_a_compiler_that_fails_is_not_a_pass(monkeypatch, tmp_path):
    (tmp_path / "jax.py").write_text("raise ImportError")
    monkeypatch.setattr(gpu.toolchain, "environment", lambda: {"PYTHONPATH": str(tmp_path)})
    with pytest.raises(SystemExit, match="compiling for an A100 failed"):
        list(gpu.run())
