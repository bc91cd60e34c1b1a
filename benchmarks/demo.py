"""The whole `jaxheat run stardust` command, in a new process, with a cold and a warm cache."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Figure


def _command(folder: Path) -> tuple[float, float]:
    """Seconds from start to exit, and the peak resident memory in GB."""
    environment = os.environ | {
        "JAX_COMPILATION_CACHE_DIR": str(folder / "cache"),
        "JAX_ENABLE_COMPILATION_CACHE": "true",
    }
    words = [sys.executable, "-m", "jaxheat", "run", "stardust", "--force", "--out", str(folder)]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    process = os.posix_spawn(sys.executable, words, environment, file_actions=quiet)
    _, status, usage = os.wait4(process, 0)
    seconds = time.perf_counter() - start
    if status:
        raise RuntimeError(f"the demo ended with status {os.waitstatus_to_exitcode(status)}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        cold, *warm = (_command(Path(folder)) for _ in range(3))
    what = "1,000 members, every method and the report, from start to exit"
    yield Figure("Demo with a cold compilation cache [s]", cold[0], what, at_most=60)
    seconds, memory = min(warm)
    yield Figure("Demo with a warm compilation cache [s]", seconds, "better of two", at_most=15)
    detail = f"with a cold cache; {memory:.1f} GB with a warm one"
    yield Figure("Demo: peak resident memory [GB]", cold[1], detail, at_most=2)
