"""How one job is timed on our side and on a library's."""

import dataclasses
import functools
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from benchmarks.timing import Figure, Timing

Inputs = Float[Array, "inputs batch"]
Results = Float[Array, "results batch"]
Solver = Callable[[Inputs, Array], Results]
"""Takes the inputs of a block, and a tolerance that it may ignore."""

ROUNDING = 1e-12
"""Errors below this count as equal."""

_CHECKED_GRADIENTS, _RELATIVE_CHANGE = 3, 1e-4
_REPEATS = 4
# The system counts the time of other threads only at its ticks, a few milliseconds apart.
_SHORTEST_TIMING = 0.06


class Setting(NamedTuple):
    """One way to use a library.

    Attributes:
        tolerances: To be tried in turn, loosest first.
        block: The number of elements solved together, if not the job's.
    """

    solve: Solver
    tolerances: Sequence[float] = (0.0,)
    block: int | None = None


@dataclasses.dataclass(frozen=True)
class Job:
    """One task, our way to do it, and the library's.

    Attributes:
        block: The number of elements that jaxheat solves together.
        reference: The results for the inputs of one element, by SciPy.
        checked: How many elements are compared with it.
        adequate: An error that is good enough from the library, even if ours is smaller.
        differentiable: Whether to time the reverse gradient too.
    """

    name: str
    library: str
    inputs: np.ndarray
    block: int
    ours: Callable[[Inputs], Results]
    settings: Mapping[str, Setting]
    reference: Callable[[np.ndarray], np.ndarray]
    checked: int = 16
    adequate: float = ROUNDING
    differentiable: bool = True


@dataclasses.dataclass
class _Program:
    """A compiled solver, with what it cost to trace and compile and its least time so far."""

    name: str
    compiled: Callable[[Array, float], Array]
    compilation: float
    tolerance: float = 0.0
    error: float = math.nan
    seconds: float = math.inf

    def __call__(self, inputs: Array) -> np.ndarray:
        return np.asarray(self.compiled(inputs, self.tolerance))

    def time_once(self, inputs: Array) -> None:
        start, calls = time.process_time(), 0
        while (elapsed := time.process_time() - start) < _SHORTEST_TIMING:
            jax.block_until_ready(self.compiled(inputs, self.tolerance))
            calls += 1
        self.seconds = min(self.seconds, elapsed / calls)

    def summary(self, items: int) -> str:
        tolerance = f" at {self.tolerance:g}" if self.tolerance else ""
        taken = _microseconds(self.seconds / items) if self.seconds < math.inf else "not timed"
        return f"{self.name}{tolerance} {taken}"


def compare(job: Job) -> Iterator[Figure]:
    """The library's time over ours: for the value, for the gradient, and for a first call."""
    inputs, items = jax.device_put(job.inputs), job.inputs.shape[-1]
    sample = np.linspace(0, items - 1, job.checked).astype(int)
    expected = np.transpose([job.reference(job.inputs[:, index]) for index in sample])
    settings = {"ours": Setting(lambda x, _: job.ours(x)), **job.settings}

    def tuned(name: str, allowed: float) -> _Program:
        """At its loosest tolerance that is accurate enough. One failed element rules that out."""
        program = _compile(name, _over_blocks(settings[name], job.block), inputs)
        for tolerance in settings[name].tolerances:
            program.tolerance = tolerance
            results = program(inputs)
            errors = np.abs(results[:, sample] / expected - 1)
            program.error = errors.max() if np.isfinite(results).all() else math.inf
            if program.error <= allowed:
                break
        return program

    ours = tuned("ours", math.inf)
    allowed = max(ours.error, job.adequate)
    tried = [tuned(name, allowed) for name in job.settings]
    accurate = [program for program in tried if program.error <= allowed]
    accurate = accurate or [min(tried, key=lambda program: program.error)]
    _time_in_turn([ours, *accurate], inputs)
    best = min(accurate, key=lambda program: program.seconds)
    detail = "; ".join(f"{p.summary(items)}, error {p.error:.0e}" for p in (ours, *tried))
    yield Figure(f"{job.name}: times {job.library}", best.seconds / ours.seconds, detail)

    if job.differentiable:
        gradients = []
        for program in (ours, best):
            function = _over_blocks(settings[program.name], job.block, _with_gradient)
            gradients.append(_compile(program.name, function, inputs, program.tolerance))
        yield _gradient_figure(job, *gradients)

    soonest = min(program.compilation for program in accurate)
    loading = _import_seconds(job.library)
    detail = f"{ours.compilation:.2f} s against {soonest:.2f} s, and {loading:.2f} s to import"
    yield Figure(
        "  import, tracing and compilation", (soonest + loading) / ours.compilation, detail
    )


def _gradient_figure(job: Job, ours: _Program, theirs: _Program) -> Figure:
    """The error is that of the first elements' response to one small change in all their inputs."""
    inputs, first = jax.device_put(job.inputs), job.inputs[:, :_CHECKED_GRADIENTS]
    _time_in_turn([ours, theirs], inputs)
    change = _RELATIVE_CHANGE * first * np.linspace(1.0, 0.5, len(first))[:, None]
    above, below = ([job.reference(x).sum() for x in (first + c).T] for c in (change, -change))
    expected = np.subtract(above, below) / 2

    def summary(program: _Program) -> str:
        terms = program(inputs)[1:, :_CHECKED_GRADIENTS] * change
        error = np.max(np.abs(terms.sum(axis=0) - expected) / np.abs(terms).sum(axis=0))
        taken = program.summary(inputs.shape[-1])
        return f"{taken}, error {error:.0e}, compiled in {program.compilation:.1f} s"

    detail = f"{summary(ours)}; {summary(theirs)}"
    return Figure("  value and gradient", theirs.seconds / ours.seconds, detail)


def _with_gradient(solve: Solver) -> Solver:
    """The sum of each element's results, followed by its derivative by each input."""

    def both(inputs: Inputs, tolerance: Array) -> Results:
        total, pull_back = jax.vjp(lambda x: solve(x, tolerance).sum(axis=0), inputs)
        return jax.numpy.concatenate([total[None], *pull_back(jax.numpy.ones_like(total))])

    return both


def _over_blocks(
    setting: Setting, block: int, transform: Callable[[Solver], Solver] = lambda solve: solve
) -> Solver:
    solve, size = transform(setting.solve), setting.block or block

    def whole(inputs: Inputs, tolerance: Array) -> Results:
        blocks = inputs.reshape(len(inputs), -1, size).swapaxes(0, 1)
        results = jax.lax.map(lambda x: solve(x, tolerance), blocks)
        return results.swapaxes(0, 1).reshape(-1, inputs.shape[-1])

    return whole


def _compile(name: str, function: Solver, inputs: Array, tolerance: float = 0.0) -> _Program:
    jax.clear_caches()  # so that no program borrows the tracing of an earlier one
    start = time.process_time()
    compiled = jax.jit(function).lower(inputs, tolerance).compile()
    return _Program(name, compiled, time.process_time() - start, tolerance)


def _time_in_turn(programs: Sequence[_Program], inputs: Array) -> None:
    """Alternating, so that a busy spell of the machine slows every side alike."""
    for _ in range(_REPEATS):
        for program in programs:
            program.time_once(inputs)


@functools.cache
def _import_seconds(library: str) -> float:
    """In a new process that has loaded what jaxheat needs in any case. The least of two."""
    script = (
        "import time, equinox, jax, jaxtyping; start = time.process_time(); "
        f"import {library}; print(time.process_time() - start)"
    )
    return min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(2))


def _microseconds(seconds: float) -> str:
    return f"{seconds * 1e6:.3g} µs" if seconds < 1e-4 else str(Timing(seconds, 0.0))
