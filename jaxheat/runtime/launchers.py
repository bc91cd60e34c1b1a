"""Read a process's place in a job from the variables that Slurm and MPI launchers set.

JAX has its own detection, which is never used. It knows neither Open MPI 5 nor MPICH, and where it
finds no launcher it asks the network whether this is a cloud.
"""

import contextlib
import os
import re
import socket
import struct
import zlib
from collections.abc import Mapping
from typing import NamedTuple

Variables = Mapping[str, str]

LOOPBACK = "127.0.0.1"
# Above the ports that Linux gives to outgoing connections.
_FIRST_PORT, _PORTS = 61000, 4500


class JobPlace(NamedTuple):
    """This process is number `rank` of `size`, and `local_rank` of the `local_size` on its machine.

    `job` tells the launch from any other, and `host` is the machine of process 0. Each is None
    where the launcher does not say.
    """

    rank: int
    size: int
    local_rank: int | None
    local_size: int | None
    job: str | None
    host: str | None


def find_place(variables: Variables) -> JobPlace | None:
    """None unless this is one of several processes that were started together."""
    # Inside an allocation, MPI starts its daemons as a step of Slurm's, so MPI's variables come
    # first. But srun can set those of PMI too.
    if "OMPI_COMM_WORLD_SIZE" in variables:
        place = _open_mpi(variables)
    elif "PMI_SIZE" in variables and ("MPI_LOCALRANKID" in variables or not _in_step(variables)):
        place = _pmi(variables)
    elif _in_step(variables):
        place = _slurm(variables)
    else:
        return None
    if place.size < 2:
        return None
    if place.rank >= place.size:
        raise ValueError(f"the launcher calls this process number {place.rank} of {place.size}")
    return place


def coordinator(place: JobPlace, variables: Variables, work: str) -> tuple[str, int]:
    """The host and port where process 0 listens. `work` stands in for a job that has no name."""
    if address := variables.get("JAX_COORDINATOR_ADDRESS"):
        if not (parts := re.fullmatch(r"(.+):(\d{1,5})", address)) or int(parts[2]) > 65535:
            raise ValueError(f"JAX_COORDINATOR_ADDRESS must be HOST:PORT, got {address!r}")
        return parts[1], int(parts[2])
    host = LOOPBACK if place.local_size == place.size else place.host
    if host is None:
        raise ValueError(
            "the launcher does not say where process 0 runs; set JAX_COORDINATOR_ADDRESS to its "
            "HOST:PORT, with any free port"
        )
    usual = _FIRST_PORT + zlib.crc32((place.job or work).encode()) % _PORTS
    if (port := _number(variables, "JAX_COORDINATOR_PORT") or usual) > 65535:
        raise ValueError(f"JAX_COORDINATOR_PORT must be at most 65535, got {port}")
    return host, port


def own_gpus(place: JobPlace, variables: Variables) -> list[int] | None:
    """This process's share of the GPUs that it can see, or None for all of them."""
    bound = "SLURM_GPUS_PER_TASK" in variables or "JAX_LOCAL_DEVICE_IDS" in variables
    if bound or place.local_rank is None or place.local_size == 1:
        return None
    if not (visible := variables.get("CUDA_VISIBLE_DEVICES")):
        return [place.local_rank]
    count = len(visible.split(","))
    return [*range(place.local_rank % count, count, place.local_size or count)]


def _in_step(variables: Variables) -> bool:
    """A batch script's own shell has a task's variables, but not a step's.

    An interactive shell is alone in its step. The steps that it starts inherit its variables, but
    not its terminal.
    """
    is_interactive = "SLURM_PTY_PORT" in variables and _has_terminal()
    return "SLURM_STEP_NODELIST" in variables and not is_interactive


def _has_terminal() -> bool:
    with contextlib.suppress(OSError):
        os.close(os.open(os.ctermid(), os.O_RDONLY))
        return True
    return False


def _slurm(variables: Variables) -> JobPlace:
    # SLURM_NTASKS may be left over from the allocation.
    counted = "SLURM_STEP_NUM_TASKS" if "SLURM_STEP_NUM_TASKS" in variables else "SLURM_NTASKS"
    size, node = _required(variables, counted), _number(variables, "SLURM_NODEID") or 0
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", variables.get("SLURM_STEP_TASKS_PER_NODE", ""))
    by_node = [int(tasks) for tasks, nodes in runs for _ in range(int(nodes or 1))]
    return JobPlace(
        rank=_required(variables, "SLURM_PROCID"),
        size=size,
        local_rank=_number(variables, "SLURM_LOCALID"),
        local_size=by_node[node] if node < len(by_node) else None,
        job=f"{variables.get('SLURM_JOB_ID')}.{variables.get('SLURM_STEP_ID')}",
        host=_first_node(variables["SLURM_STEP_NODELIST"]),
    )


def _open_mpi(variables: Variables) -> JobPlace:
    # Process 0 runs beside mpirun. Version 4 gives its address, and version 5 its host's name.
    uri, name = variables.get("OMPI_MCA_orte_hnp_uri", ""), variables.get("PMIX_NAMESPACE", "")
    found = re.search(r"tcp://([\d.]+)", uri) or re.fullmatch(r"\w+-(.+)-\d+@\d+", name)
    return JobPlace(
        rank=_required(variables, "OMPI_COMM_WORLD_RANK"),
        size=_required(variables, "OMPI_COMM_WORLD_SIZE"),
        local_rank=_number(variables, "OMPI_COMM_WORLD_LOCAL_RANK"),
        local_size=_number(variables, "OMPI_COMM_WORLD_LOCAL_SIZE"),
        job=uri or name or None,
        host=_first_of_allocation(variables) or (found[1] if found else None),
    )


def _pmi(variables: Variables) -> JobPlace:
    """MPICH's and Intel MPI's mpiexec, and Cray's, which has its own names for the local place."""
    hydra = "MPI_LOCALRANKID" in variables
    size = _required(variables, "PMI_SIZE")
    local_size = _number(variables, "MPI_LOCALNRANKS" if hydra else "PMI_LOCAL_SIZE")
    return JobPlace(
        rank=_required(variables, "PMI_RANK"),
        size=size,
        local_rank=_number(variables, "MPI_LOCALRANKID" if hydra else "PMI_LOCAL_RANK"),
        local_size=local_size,
        job=_local_launcher(variables) if local_size == size else variables.get("SLURM_JOB_ID"),
        host=_first_of_allocation(variables),
    )


def _local_launcher(variables: Variables) -> str | None:
    """No variable names the launch, but Linux tells which process made the socket in `PMI_FD`."""
    if (descriptor := _number(variables, "PMI_FD")) is not None and hasattr(socket, "SO_PEERCRED"):
        with contextlib.suppress(OSError), socket.fromfd(descriptor, 0, 0) as inherited:
            credentials = inherited.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            return f"process {struct.unpack('3i', credentials)[0]}"
    return None


def _first_of_allocation(variables: Variables) -> str | None:
    nodes = variables.get("SLURM_JOB_NODELIST")
    return _first_node(nodes) if nodes else None


def _first_node(nodes: str) -> str:
    """Of a list such as "rack[2-3]-gpu[07,11-14],login1"."""
    return re.sub(r"\[(\d+)[^\]]*\]", r"\1", nodes).partition(",")[0]


def _number(variables: Variables, name: str) -> int | None:
    return _required(variables, name) if name in variables else None


def _required(variables: Variables, name: str) -> int:
    if not (text := variables.get(name, "")).isdecimal():
        raise ValueError(f"{name} must be a whole number, got {text!r}")
    return int(text)
