"""The wait for a first answer in a new process, beside the first release in the same run.

That release is unpacked from git's history into `.venv-release`, and runs on this environment's
JAX. A call's time is its whole process's, from start to exit, less that of a gradient taken next.
A shared machine can slow one process by half, so each figure is the median of several rounds.
"""

import compileall
import dataclasses
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.timing import Figure

_RELEASE = "1429050"
_ROOT = Path(__file__).parents[1]
_DRIVER = Path(__file__).with_name("first_answer_driver.py")

# The driver's job, its name, and the most that it may take of the release's time.
_CALLS = (
    ("stagnation", "stagnation_heating", 1 / 4),
    ("entry", "entry_heating", 1 / 3),
    ("body", "body_heating", 1 / 2),
    ("helium", "helium blown at the nose", 1 / 3),
)
_SHARE_WITH_CACHE = 1 / 5
_ROUNDS = 3


class _Answer(NamedTuple):
    """`part` is the time of what the driver timed alone, and `rest` is the rest of its process."""

    rest: float
    part: float
    values: np.ndarray
    slope: float | None


def run() -> Iterator[Figure]:
    release = _unpacked_release()
    for tree in (release, _ROOT):
        compileall.compile_dir(tree / "jaxheat", quiet=1)  # as an installation does
    for rounds in zip(*(_round(release) for _ in range(_ROUNDS)), strict=True):
        ordered = sorted(rounds, key=lambda figure: figure.value)
        middle, spread = ordered[_ROUNDS // 2], f"{ordered[0].value:.2f} to {ordered[-1].value:.2f}"
        yield dataclasses.replace(middle, detail=f"{middle.detail}; rounds from {spread}")


def _round(release: Path) -> Iterator[Figure]:
    for job, name, share in _CALLS:
        yield from _first_call(release, job, name, share)
    yield from _command(release)
    yield _repeated_call(release)
    yield from _bulk(release)


def _first_call(release: Path, job: str, name: str, share: float) -> Iterator[Figure]:
    theirs, cold = _answer(release, job), _answer(_ROOT, job)
    with tempfile.TemporaryDirectory() as cache:
        _, warm = (_answer(_ROOT, job, cache) for _ in range(2))
    for ours, label, most in ((cold, name, share), (warm, f"{name}, cached", _SHARE_WITH_CACHE)):
        yield _share(label, ours.rest, theirs.rest, most, _agreement(ours, theirs))
        if ours.slope is not None and theirs.slope is not None:
            note = f"they differ by {abs(ours.slope / theirs.slope - 1):.0e}"
            yield _share(f"{label}, then its gradient", ours.part, theirs.part, most, note)


def _command(release: Path) -> Iterator[Figure]:
    def seconds(tree: Path, folder: str) -> float:
        return _python(tree, folder, "-m", "jaxheat", "run", "stardust", "--force")[0]

    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        theirs, cold, warm = seconds(release, first), seconds(_ROOT, second), seconds(_ROOT, second)
    yield _share("jaxheat run stardust", cold, theirs, 1 / 2, "with the report")
    yield _share("jaxheat run stardust, cached", warm, theirs, _SHARE_WITH_CACHE, "a second run")


def _repeated_call(release: Path) -> Figure:
    theirs, ours = _answer(release, "repeated"), _answer(_ROOT, "repeated")
    detail = f"{1e3 * ours.part:.2f} against {1e3 * theirs.part:.2f} ms, the median without jit"
    name = "a repeated scalar stagnation_heating / release"
    return Figure(name, ours.part / theirs.part, detail, at_most=1 / 5)


def _bulk(release: Path) -> Iterator[Figure]:
    theirs, ours = _answer(release, "bulk"), _answer(_ROOT, "bulk")
    detail = f"{1e6 * ours.part:.2f} against {1e6 * theirs.part:.2f} µs a point, under jit"
    yield Figure(
        "BoundaryLayer in bulk: times release", theirs.part / ours.part, detail, at_least=20
    )
    detail = f"of {ours.values.size:,} points in air; NaN if one that the release solves is lost"
    worst = 100 * _difference(ours, theirs)
    yield Figure("its flux: worst difference from the release [%]", worst, detail, at_most=0.2)


def _share(name: str, ours: float, theirs: float, most: float, note: str) -> Figure:
    detail = f"{ours:.1f} against {theirs:.1f} s; {note}"
    return Figure(f"{name} / release", ours / theirs, detail, at_most=most)


def _difference(ours: _Answer, theirs: _Answer) -> float:
    solved = np.isfinite(theirs.values)
    return float(np.max(np.abs(ours.values[solved] / theirs.values[solved] - 1)))


def _agreement(ours: _Answer, theirs: _Answer) -> str:
    return f"the answers differ by {_difference(ours, theirs):.0e}"


def _answer(tree: Path, job: str, *cache: str) -> _Answer:
    with tempfile.TemporaryDirectory() as folder:
        seconds, output = _python(tree, folder, str(_DRIVER), job, *cache)
    found = json.loads(output.splitlines()[-1])
    if Path(found["package"]).parents[1] != tree:
        sys.exit(f"meant to time the jaxheat in {tree}, but Python found {found['package']}")
    part = found.get("seconds", 0.0)
    return _Answer(seconds - part, part, np.array(found["values"]), found.get("slope"))


def _python(tree: Path, folder: str, *arguments: str) -> tuple[float, str]:
    """The seconds and output of a process with `tree`'s jaxheat, and any cache in `folder`."""
    inherited = {k: v for k, v in os.environ.items() if "COMPILATION_CACHE" not in k}
    environment = inherited | {"PYTHONPATH": str(tree), "XDG_CACHE_HOME": folder}
    command = [sys.executable, "-P", *arguments]
    start = time.perf_counter()
    output = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    return time.perf_counter() - start, output


def _unpacked_release() -> Path:
    folder = _ROOT / ".venv-release" / _RELEASE
    if folder.exists():
        return folder
    command = ["git", "archive", "--format=zip", _RELEASE, "jaxheat"]
    try:
        archive = subprocess.run(command, cwd=_ROOT, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            f"first_answers compares with commit {_RELEASE}, which git cannot find here; run it "
            "in a clone with the whole history ('git fetch --unshallow' completes a shallow one)"
        )
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch) / _RELEASE
        zipfile.ZipFile(io.BytesIO(archive)).extractall(draft)
        draft.rename(folder)
    return folder
