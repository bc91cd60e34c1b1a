"""An NVIDIA A100, described so that XLA can compile for it."""

from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import jax
from jax.experimental import topologies

from benchmarks.gpu.launches import OPEN_LOOP_TRIPS, count_launches

_KIB, _MIB, _GIB = 2**10, 2**20, 2**30

# NVIDIA's published figures, under the names that XLA gives them.
_SXM_80_GB = {
    "core_count": 108,  # streaming multiprocessors
    "fpus_per_core": 6912 // 108,
    "clock_rate_ghz": 1.410,
    "device_memory_size": 80 * _GIB,
    "memory_bandwidth": 2039 * 10**9,
    "l2_cache_size": 40 * _MIB,
}
_COMPUTE_CAPABILITY_8_0 = {
    "cuda_compute_capability": "{ major: 8 minor: 0 }",
    "threads_per_warp": 32,
    "threads_per_block_limit": 32 * 32,
    "threads_per_core_limit": 64 * 32,
    "registers_per_block_limit": 64 * _KIB,
    "registers_per_core_limit": 64 * _KIB,
    "shared_memory_per_block": 48 * _KIB,
    "shared_memory_per_block_optin": 163 * _KIB,
    "shared_memory_per_core": 164 * _KIB,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
}


class Cost(NamedTuple):
    """`each_trip` is the launches that one more trip of every open loop would add."""

    launches: int
    open_loops: int
    each_trip: int
    temporary_bytes: int


def cost_on_card(function: Callable[..., Any], *shapes: tuple[int, ...]) -> Cost:
    """What `jit(function)` would cost, with a float array of each shape as its arguments."""
    card = jax.sharding.SingleDeviceSharding(_device())
    arguments = [jax.ShapeDtypeStruct(shape, float, sharding=card) for shape in shapes]
    # jaxheat shapes its programs for the default backend, which here is really the CPU.
    with mock.patch.object(jax, "default_backend", return_value="gpu"):
        compiled = jax.jit(function).lower(*arguments).compile()
    text, memory = compiled.as_text(), compiled.memory_analysis()
    assert text is not None and memory is not None
    launches, open_loops = count_launches(text)
    each_trip = count_launches(text, OPEN_LOOP_TRIPS + 1).launches - launches
    return Cost(launches, open_loops, each_trip, memory.temp_size_in_bytes)


def _device() -> Any:
    fields = " ".join(f"{k}: {v}" for k, v in (_SXM_80_GB | _COMPUTE_CAPABILITY_8_0).items())
    description = (
        f'platform_name: "CUDA" device_description_str: "A100" gpu_device_info {{ {fields} }}'
    )
    machine = topologies.get_topology_desc(
        platform="cuda", topology="1x1x1", target_config=description
    )
    return machine.devices[0]
