"""The validation's own machinery fails on NaN, on empty input and on a stale record."""

import math
import sys
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from validation import __main__ as command
from validation import checks, pages
from validation.blockage import Curves
from validation.body import straight_line_error
from validation.checks import Check, enough, interpolate, worst, worst_relative


@pytest.mark.parametrize("error", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize(("allowed", "known_miss"), [(0.1, None), (0.1, 0.2), (None, None)])
def test_an_error_that_is_not_a_number_fails_even_if_only_shown(error, allowed, known_miss):
    assert Check("", error, allowed, known_miss).verdict == "MISS"


@pytest.mark.parametrize(
    ("error", "known_miss", "verdict"),
    [
        (0.1, None, "ok"),
        (0.11, None, "MISS"),
        (-0.11, None, "MISS"),
        (0.29, 0.3, "known miss"),
        (0.31, 0.3, "MISS"),
        (0.2, 0.3, "STALE"),
        (0.1, 0.105, "STALE"),
    ],
)
def test_verdicts(error, known_miss, verdict):
    check = Check("", error, 0.1, known_miss)
    assert (check.verdict, check.failed) == (verdict, verdict.isupper())


@pytest.mark.parametrize("size", [3, 10_000])
@pytest.mark.parametrize("place", [0, 1, -1])
def test_one_nan_spoils_the_worst_error(size, place):
    values = jnp.ones(size).at[place].set(jnp.nan)
    assert math.isnan(worst(values))
    assert math.isnan(worst_relative(values, 1.0))
    assert math.isnan(worst_relative(1.0, values))
    assert math.isnan(worst_relative(values, values))


def test_nothing_to_compare_fails():
    assert worst([1.0, -2.0]) == 2.0
    assert Check("", worst([]), 1.0).failed
    assert Check("", worst_relative([], []), 1.0).failed
    assert enough("", [], 1).failed
    assert enough("", [True, False, True], 3).failed
    assert not enough("", [True, False, True], 2).failed


def test_interpolation_invents_no_value():
    found = interpolate([-1.0, 0.5, 2.0], [0.0, 1.0], [2.0, 4.0])
    assert np.array_equal(found, [np.nan, 3.0, np.nan], equal_nan=True)
    for stations in ([0.0, 1.0, np.nan], [0.0, 2.0, 1.0]):
        assert np.isnan(interpolate(0.5, stations, [1.0, 2.0, 3.0]))


def test_the_best_straight_line_misses_a_parabola_by_an_eighth():
    x = np.linspace(0.0, 1.0, 11)
    assert straight_line_error(x, x**2) == pytest.approx(1 / 8)


def test_an_unsolved_layer_is_not_taken_for_blow_off():
    friction = np.array([[1.0, 0.05, np.nan], [1.0, 0.6, np.nan], [np.nan] * 3])
    assert Curves(np.ones((1, 3, 3)), friction[None]).early_failures() == 2


@pytest.mark.parametrize(
    ("reported", "code"),
    [
        ([Check("good", 0.0, 0.1)], 0),
        ([], 1),
        ([Check("shown", math.nan, None), Check("good", 0.0, 0.1)], 1),
        ([Check("mended", 0.0, 0.1, known_miss=0.2)], 1),
    ],
)
def test_the_exit_code(monkeypatch, reported, code):
    def unread(reference):
        raise AssertionError

    topic = types.SimpleNamespace(CASES=(lambda: reported,), REFERENCE_CASES=(unread,))
    monkeypatch.setitem(sys.modules, "validation.gas", topic)
    monkeypatch.setattr(sys, "argv", ["validation", "gas"])
    # The command's settings must not outlive this test.
    monkeypatch.setattr(checks.gc, "set_threshold", lambda *_: None)
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    assert command.main() == code


def test_a_page_plots_the_failures_that_have_no_ratio(tmp_path):
    pages.write(tmp_path, "gas", [Check("unsolved", math.nan, 0.1), Check("counted", 2, 0)])
    plot = (tmp_path / "gas.svg").read_text("utf-8")
    assert "unsolved" in plot
    assert "counted" in plot
    assert (tmp_path / "gas.md").read_text("utf-8").count("**MISS**") == 2
