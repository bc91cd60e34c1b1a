"""The folder: its limit, damage to it, and several processes in it at once."""

import os
import subprocess
import sys

import pytest

from jaxheat.runtime.cache_folder import CacheFolder

VERSION, OLDER = "a" * 16, "b" * 16
HASH = "c" * 64
ENTRY = bytes(4000)
THREE_ENTRIES = 13_000


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_what_was_used_longest_ago_goes_first(tmp_path):
    CacheFolder(tmp_path, OLDER, THREE_ENTRIES).write("program", b"old", ENTRY)
    folder = CacheFolder(tmp_path, VERSION, THREE_ENTRIES)
    folder.write("program", b"1", ENTRY)
    folder.write("jax", b"2", ENTRY)
    assert (tmp_path / OLDER).exists()
    folder.write("table", b"3", ENTRY)
    assert not (tmp_path / OLDER).exists()
    assert folder.read("program", b"1") == ENTRY
    folder.write("jax", b"4", ENTRY)
    keys = [("program", b"1"), ("jax", b"2"), ("table", b"3"), ("jax", b"4")]
    assert [folder.read(*key) for key in keys] == [ENTRY, None, ENTRY, ENTRY]
    folder.write("jax", b"too large", 4 * ENTRY)
    assert len(list(folder.path.iterdir())) == 3
    CacheFolder(tmp_path, VERSION, 5000)
    assert [folder.read(*key) for key in keys] == [None, None, None, ENTRY]


def test_only_what_jaxheat_wrote_is_deleted(tmp_path):
    theirs = [
        "notes.txt",
        f"program-{HASH}",
        f"jit_own-{HASH}-cache",
        f"results/program-{HASH}",
        f"{OLDER}/notes.txt",
        f"{OLDER}/deeper/program-{HASH}",
        f"{'d' * 16}/jit_own-{HASH}-cache",
        f"{VERSION}/jax-{HASH}.being_written.draft",
    ]
    ours = [f"{OLDER}/program-{HASH}", f"{OLDER}/jit_f-{HASH}-cache", f"{OLDER}/jax-{HASH}.x.draft"]
    for name in theirs + ours:
        (tmp_path / name).parent.mkdir(mode=0o700, exist_ok=True)
        (tmp_path / name).write_bytes(ENTRY)
    os.utime(tmp_path / ours[-1], (0, 0))
    (tmp_path / ("e" * 16)).symlink_to(tmp_path / "results")
    CacheFolder(tmp_path, VERSION, 0)
    assert [name for name in theirs + ours if (tmp_path / name).exists()] == theirs


def _from_another_key(entry, folder):
    folder.write("table", b"other", b"other contents")
    next(folder.path.glob("table-*")).replace(entry)


def _linked(entry, folder):
    entry.symlink_to(entry.replace(folder.root / entry.name))


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry, _: entry.write_bytes(b""),
        lambda entry, _: entry.write_bytes(entry.read_bytes()[:-1]),
        lambda entry, _: entry.write_bytes(entry.read_bytes()[:-1] + b"x"),
        lambda entry, _: entry.chmod(0o666),
        _from_another_key,
        _linked,
    ],
)
def test_a_damaged_entry_is_missing_until_it_is_written_again(tmp_path, damage):
    folder = CacheFolder(tmp_path, VERSION, 1e6)
    folder.write("jax", b"key", ENTRY)
    damage(next(folder.path.iterdir()), folder)
    assert folder.read("jax", b"key") is None
    folder.write("jax", b"key", ENTRY)
    assert folder.read("jax", b"key") == ENTRY


def test_a_folder_that_is_opened_to_others_is_no_longer_read(tmp_path):
    folder = CacheFolder(tmp_path, VERSION, 1e6)
    folder.write("jax", b"key", ENTRY)
    tmp_path.chmod(0o777)
    assert folder.read("jax", b"key") is None


_WORKER = """
import pathlib, random, resource, sys
from jaxheat.runtime.cache_folder import CacheFolder

root, version, largest_file = pathlib.Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
folder, choose, found = CacheFolder(root, version, 200_000), random.Random(largest_file), 0
print(flush=True)
sys.stdin.read()
for _ in range(500):
    key = bytes([choose.randrange(1, 30)])
    if (payload := folder.read("jax", key)) is None:
        folder.write("jax", key, key * 1000 * key[0])
    else:
        assert payload == key * 1000 * key[0]
        found += 1
assert 0 < found < 470, found
"""


def test_processes_write_and_evict_at_once_while_one_runs_out_of_disk(tmp_path):
    workers = [
        subprocess.Popen(
            [sys.executable, "-B", "-c", _WORKER, tmp_path, version, str(largest_file)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        for version, largest_file in [(VERSION, 10**6), (VERSION, 15_000), (OLDER, 10**7)]
    ]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.close()
    assert [worker.wait(60) for worker in workers] == [0, 0, 0]
    assert 100_000 < size_of(tmp_path) <= 200_000
    assert not any(tmp_path.glob("*/*.draft"))
