"""Whole commands in new processes: the demo, large ensembles, and the import."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.flight import amat
from benchmarks.timing import Figure
from jaxheat.cases import examples

# A process inherits its parent's peak memory, so a small one starts the command.
_WATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def python(folder: Path, *arguments: str) -> tuple[float, float]:
    """Seconds from start to exit, and the peak resident memory in GB, with a cache in `folder`."""
    environment = os.environ | {
        "JAX_COMPILATION_CACHE_DIR": str(folder / "cache"),
        "JAX_ENABLE_COMPILATION_CACHE": "true",
    }
    words = [sys.executable, "-S", "-c", _WATCH, sys.executable, *arguments]
    done = subprocess.run(words, env=environment, check=True, stdout=subprocess.PIPE, text=True)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def _run(folder: Path, case: str, *options: str) -> tuple[float, float]:
    return python(folder, "-m", "jaxheat", "run", case, "--force", "--out", str(folder), *options)


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        cold, *warm = (_run(Path(folder), "stardust") for _ in range(3))
    what = "1,000 members, every method and the report, from start to exit"
    yield Figure("Demo with a cold compilation cache [s]", cold[0], what, at_most=16)
    seconds, memory = min(warm)
    yield Figure("Demo with a warm compilation cache [s]", seconds, "better of two", at_most=6.4)
    detail = f"with a cold cache; {memory:.1f} GB with a warm one"
    yield Figure("Demo: peak resident memory [GB]", cold[1], detail, at_most=2)
    with tempfile.TemporaryDirectory() as folder:
        yield from _ensembles(Path(folder))
        yield _import(Path(folder))


def _ensembles(folder: Path) -> Iterator[Figure]:
    text = examples.bundled()["stardust"].read_text(encoding="utf-8")
    case = folder / "case.toml"
    case.write_text(
        text.replace('method = "boundary-layer"', 'compare = []\nmethod = "sutton-graves"'), "utf-8"
    )
    _, small, large = (_run(folder, str(case), "--members", n) for n in ("1000", "20000", "200000"))
    each, peer = (large[0] - small[0]) / 180_000, amat()[1]["seconds"]
    detail = (
        f"{1e6 * each:.0f} µs against {1e6 * peer:,.0f} µs, with a radiating wall and the output"
    )
    yield Figure(
        "An added member with Sutton-Graves: times AMAT", peer / each, detail, at_least=300
    )
    for what, unit, a, b, most in zip(
        ("time", "memory"), ("s", "GB"), small, large, (11, 1.5), strict=True
    ):
        yield Figure(
            f"200,000 members over 20,000: {what}",
            b / a,
            f"{b:.2f} against {a:.2f} {unit}",
            at_most=most,
        )


def _import(folder: Path) -> Figure:
    ours, everything, theirs = (
        min(python(folder, "-c", f"import {names}")[0] for _ in range(5))
        for names in (
            "jaxheat, equinox, jax",
            "jaxheat.files, jaxheat.studies",
            "equinox, jax, numpy",
        )
    )
    return Figure(
        "import jaxheat, beyond JAX and equinox [s]",
        ours - theirs,
        f"each part loads when it is first used, and all take {everything - theirs:.2f} s",
        at_most=0.5,
    )
