"""What the main programs would launch on an A100, counted on a machine that has no GPU.

XLA compiles for a card from a description of it. Nothing runs, so these are counts and not timings.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.gpu import toolchain
from benchmarks.timing import Figure


def run() -> Iterator[Figure]:
    """The figures of `budgets`, from a process that can see the CUDA compiler."""
    command = [sys.executable, "-m", "benchmarks.gpu.budgets"]
    root, environment = Path(__file__).parents[2], toolchain.environment()
    count = 0
    with subprocess.Popen(command, cwd=root, env=environment, stdout=subprocess.PIPE) as compiler:
        assert compiler.stdout is not None
        for line in compiler.stdout:
            count += 1
            yield Figure(**json.loads(line))
    if compiler.returncode or not count:
        sys.exit(f"compiling for an A100 failed with status {compiler.returncode}; see above")
