"""Nothing here opens a connection: the variables are only read."""

import os
import socket
import sys

import pytest

from jaxheat.runtime import launchers
from jaxheat.runtime.launchers import coordinator, find_place, own_gpus

BATCH_SHELL = {
    "SLURM_JOB_ID": "4821",
    "SLURM_JOB_NODELIST": "gpu[07-09],big1",
    "SLURM_NTASKS": "10",
    "SLURM_PROCID": "0",
    "SLURM_LOCALID": "0",
    "SLURM_NODEID": "0",
}
SRUN = BATCH_SHELL | {
    "SLURM_STEP_ID": "3",
    "SLURM_STEP_NODELIST": "gpu[08-09],big1",
    "SLURM_STEP_NUM_TASKS": "7",
    "SLURM_STEP_TASKS_PER_NODE": "2(x2),3",
    "SLURM_PROCID": "5",
    "SLURM_LOCALID": "1",
    "SLURM_NODEID": "2",
}
OPEN_MPI = {
    "OMPI_COMM_WORLD_SIZE": "4",
    "OMPI_COMM_WORLD_RANK": "3",
    "OMPI_COMM_WORLD_LOCAL_SIZE": "2",
    "OMPI_COMM_WORLD_LOCAL_RANK": "1",
}
OPEN_MPI_4 = OPEN_MPI | {"OMPI_MCA_orte_hnp_uri": "2752512.0;tcp://192.0.2.7,192.0.2.8:40155"}
OPEN_MPI_5 = OPEN_MPI | {"PMIX_NAMESPACE": "prterun-head-a-6225@1"}
HYDRA = {"PMI_SIZE": "4", "PMI_RANK": "3", "MPI_LOCALNRANKS": "2", "MPI_LOCALRANKID": "1"}


@pytest.mark.parametrize(
    ("variables", "ranks", "host"),
    [
        (SRUN, (5, 7, 1, 3), "gpu08"),
        (SRUN | {"PMI_SIZE": "7", "PMI_RANK": "5"}, (5, 7, 1, 3), "gpu08"),
        (SRUN | {"SLURM_STEP_NODELIST": "r[2-3]-n[01,04],x"}, (5, 7, 1, 3), "r2-n01"),
        (OPEN_MPI_4, (3, 4, 1, 2), "192.0.2.7"),
        (OPEN_MPI_5, (3, 4, 1, 2), "head-a"),
        (SRUN | OPEN_MPI_5, (3, 4, 1, 2), "gpu07"),
        (SRUN | HYDRA, (3, 4, 1, 2), "gpu07"),
        (HYDRA | {"MPI_LOCALNRANKS": "4"}, (3, 4, 1, 4), "127.0.0.1"),
        (HYDRA | {"JAX_COORDINATOR_ADDRESS": "head:7000"}, (3, 4, 1, 2), "head"),
    ],
)
def test_each_launcher_gives_the_place_and_the_first_host(variables, ranks, host):
    place = find_place(variables)
    assert place[:4] == ranks and coordinator(place, variables, "work")[0] == host


@pytest.mark.parametrize(
    "variables",
    [
        {},
        BATCH_SHELL,
        SRUN | {"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0"},
        SRUN | OPEN_MPI | {"OMPI_COMM_WORLD_SIZE": "1", "OMPI_COMM_WORLD_RANK": "0"},
        {"PMI_SIZE": "1", "PMI_RANK": "0"},
    ],
)
def test_a_process_that_was_started_alone_joins_nothing(variables):
    assert find_place(variables) is None


@pytest.mark.parametrize("on_terminal", [True, False])
def test_an_interactive_shell_is_alone_and_a_step_that_it_starts_is_not(monkeypatch, on_terminal):
    monkeypatch.setattr(launchers, "_has_terminal", lambda: on_terminal)
    assert (find_place(SRUN | {"SLURM_PTY_PORT": "40001"}) is None) == on_terminal


@pytest.mark.skipif(sys.platform != "linux", reason="others do not say who made a socket")
def test_the_ranks_of_mpiexec_seek_one_port_whatever_their_work():
    ours, launchers_end = socket.socketpair()
    with ours, launchers_end:
        local = HYDRA | {"MPI_LOCALNRANKS": "4", "PMI_FD": str(ours.fileno())}
        assert find_place(local).job == f"process {os.getpid()}"
        for variables in (local, BATCH_SHELL | HYDRA):
            place = find_place(variables)
            assert coordinator(place, variables, "one") == coordinator(place, variables, "another")


def test_the_port_is_one_for_a_step_and_another_for_the_next():
    def port(**changes):
        return coordinator(find_place(SRUN | changes), SRUN | changes, "work")[1]

    assert port() == port(SLURM_PROCID="0", SLURM_NODEID="0") != port(SLURM_STEP_ID="4")
    assert port(JAX_COORDINATOR_PORT="7000") == 7000


@pytest.mark.parametrize(
    ("changes", "gpus"),
    [
        ({}, [1]),
        ({"CUDA_VISIBLE_DEVICES": "4,5,6,7"}, [1, 3]),
        ({"CUDA_VISIBLE_DEVICES": "5"}, [0]),
        ({"CUDA_VISIBLE_DEVICES": "4,5", "SLURM_GPUS_PER_TASK": "2"}, None),
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "1", "OMPI_COMM_WORLD_LOCAL_RANK": "0"}, None),
    ],
)
def test_the_processes_of_a_machine_share_out_its_gpus(changes, gpus):
    assert own_gpus(find_place(OPEN_MPI | changes), OPEN_MPI | changes) == gpus


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (HYDRA, "set JAX_COORDINATOR_ADDRESS"),
        (HYDRA | {"JAX_COORDINATOR_ADDRESS": "head"}, "must be HOST:PORT"),
        (HYDRA | {"PMI_RANK": "x"}, "PMI_RANK must be a whole number"),
        (HYDRA | {"PMI_RANK": "4"}, "number 4 of 4"),
        (SRUN | {"JAX_COORDINATOR_PORT": "70000"}, "at most 65535"),
    ],
)
def test_bad_variables_are_named(variables, message):
    with pytest.raises(ValueError, match=message):
        coordinator(find_place(variables), variables, "work")
