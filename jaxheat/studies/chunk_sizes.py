"""How many points a chunk takes: what suits a CPU's cache, or what fits in a GPU's memory."""

import math
from typing import Any

from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.memory import largest_batch
from jaxheat.studies.chunks import Kernel, Plan, chunk_bytes

_CPU_BYTES, _CPU_POINTS = 1 << 26, 1 << 16
# The host holds a few chunks of results for each device, and a store has a file for each.
_RESULT_BYTES = 1 << 30


def cpu_points(working_bytes: float) -> int:
    """A chunk for a CPU, from a rough figure for the memory that one point works in."""
    return max(1, min(int(_CPU_BYTES / max(working_bytes, 1)), _CPU_POINTS))


def points_per_chunk(
    kernel: Kernel,
    shared: Any,
    shape: tuple[int, ...],
    *,
    on_cpu: int,
    devices: int,
    result_bytes: int = 1,
    spare_bytes: int = 0,
) -> int:
    """As many as suit this process's devices, but few enough to give work to so many `devices`.

    A CPU takes `on_cpu`, and compiles nothing for it. A point has `result_bytes` of results, and
    `spare_bytes` are left free on the device for what is then done with them.
    """
    share = -(-math.prod(shape) // devices)
    if not on_accelerator():
        return min(on_cpu, share)

    def rounded(points: int) -> int:
        """Every device then gets about as many chunks as the others."""
        return math.prod(Plan.of(shape, -(-share // -(-share // points))).box)

    def needs(points: int) -> float:
        return chunk_bytes(kernel, shared, Plan.of(shape, points)) + points * spare_bytes

    most = min(share, _RESULT_BYTES // max(result_bytes, 1))
    return largest_batch(needs, most, rounded)
