"""What a benchmark reports, and how both sides of a ratio are timed."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any

import jax


@dataclasses.dataclass(frozen=True)
class Figure:
    """One measured number with its target, if it has one, and what lies behind it."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def verdict(self) -> str:
        if self.at_least is not None:
            return f">= {self.at_least:g} {'met' if self.value >= self.at_least else 'MISSED'}"
        if self.at_most is not None:
            return f"<= {self.at_most:g} {'met' if self.value <= self.at_most else 'MISSED'}"
        return ""


@dataclasses.dataclass(frozen=True)
class Timing:
    """Seconds per item in the best repeat, and what the first call took beyond that."""

    each: float
    first_call: float

    def __str__(self) -> str:
        return f"{self.each * 1e6:,.{2 if self.each < 1e-4 else 0}f} µs"


def measure(function: Callable[..., Any], *arguments: Any, items: int, repeats: int = 5) -> Timing:
    """Time a call that handles `items` states, layers or trajectories."""
    seconds = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        jax.block_until_ready(function(*arguments))
        seconds.append(time.perf_counter() - start)
    best = min(seconds[1:])
    return Timing(best / items, max(seconds[0] - best, 0.0))


def speedup(name: str, ours: Timing, peer: Timing, at_least: float | None, note: str) -> Figure:
    """How many times faster we are than the peer. `note` says how closely the two agree."""
    detail = f"{ours} against {peer}; compiled in {ours.first_call:.1f} s; {note}"
    return Figure(name, peer.each / ours.each, detail, at_least=at_least)


def best_speedup(
    name: str, plain: Timing, compiled: Timing, peer: Timing, at_least: float | None, note: str
) -> Figure:
    """For the quicker of a plain call, which uses every core, and the same under `jit`."""
    note = f"{plain} plain and {compiled} under jit; {note}"
    return speedup(name, min(plain, compiled, key=lambda t: t.each), peer, at_least, note)


def gradient_cost(name: str, value: Timing, gradient: Timing, at_most: float = 4) -> Figure:
    """What the value and its reverse-mode gradient cost, in units of the value alone."""
    detail = f"{gradient} against {value}; compiled in {gradient.first_call:.1f} s"
    return Figure(f"{name}: gradient / value", gradient.each / value.each, detail, at_most=at_most)
