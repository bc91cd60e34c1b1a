"""Checksummed entries in a private folder of bounded size, which many processes may share.

There are no locks. An entry appears whole, by a rename, and one that is deleted under a reader is
merely missing. Its time of modification is the time of its last use.
"""

import contextlib
import hashlib
import os
import re
import stat
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from jaxheat.runtime.private_folder import is_private, make_private

Kind = Literal["program", "table", "jax"]

# Only files with these names, in a folder named like a fingerprint, are ever deleted.
_VERSION = re.compile(r"[0-9a-f]{16}")
_ENTRY = re.compile(r"(program|table|jax)-[0-9a-f]{64}")
_DRAFT = re.compile(rf"{_ENTRY.pattern}\.\w+\.draft")
_WRITTEN_BY_JAX = re.compile(r".+-[0-9a-f]{64}-cache")  # earlier versions let it write there

_CHECKSUM_BYTES = 32
_DISK_BLOCK = 4096
_SLACK = 0.01  # the share of the limit that may be written between two counts of the folder
_ABANDONED_SECONDS = 3600
_READING = os.O_RDONLY | sum(getattr(os, n, 0) for n in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))


class _StoredFile(NamedTuple):
    last_use: float
    size: int
    path: str


class CacheFolder:
    """The entries of one `version` under a resolved `root`. All versions share `max_bytes`.

    Raises `OSError` if the folder cannot be made or is not private. After that nothing raises.
    """

    def __init__(self, root: Path, version: str, max_bytes: float) -> None:
        self.root, self.path = root, root / version
        self._slack = _SLACK * max_bytes
        self._room = max_bytes - self._slack
        self._uncounted, self._counting = 0, threading.Lock()
        self._make()
        self._evict()

    def read(self, kind: Kind, key: bytes) -> bytes | None:
        """What was written under this key, unless it is gone or cannot be trusted."""
        path = self._entry(kind, key)
        try:
            self._make()
            with os.fdopen(os.open(path, _READING), "rb") as file:
                details = os.fstat(file.fileno())
                if not (stat.S_ISREG(details.st_mode) and is_private(details)):
                    return None
                checksum, payload = file.read(_CHECKSUM_BYTES), file.read()
        except OSError:
            return None
        if checksum != _checksum(path, payload):
            return None
        with contextlib.suppress(OSError):
            _mark_used(path)
        return payload

    def write(self, kind: Kind, key: bytes, payload: bytes) -> None:
        """Keep it in place of any entry with this key, if there is room."""
        path, size = self._entry(kind, key), _on_disk(_CHECKSUM_BYTES + len(payload))
        if size > self._room:
            return
        with contextlib.suppress(OSError):
            self._make()
            handle, name = tempfile.mkstemp(".draft", f"{path.name}.", self.path)
            draft = Path(name)
            try:
                with os.fdopen(handle, "wb") as file:
                    file.writelines((_checksum(path, payload), payload))
                _mark_used(draft)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
        with self._counting:
            self._uncounted += size
            if self._uncounted > self._slack:
                self._uncounted = 0
                self._evict()

    def _entry(self, kind: Kind, key: bytes) -> Path:
        return self.path / f"{kind}-{hashlib.sha256(key).hexdigest()}"

    def _make(self) -> None:
        """Before each use, as the folder may have been deleted or opened to others meanwhile."""
        make_private(self.root)
        make_private(self.path)

    def _evict(self) -> None:
        """Delete what was used longest ago, until the rest fits."""
        versions = [Path(e.path) for e, details in _listing(self.root) if _is_version(e, details)]
        files = sorted(file for version in versions for file in _cache_files(version))
        excess, emptied = sum(file.size for file in files) - self._room, set()
        for file in files:
            if excess <= 0:
                break
            with contextlib.suppress(OSError):
                Path(file.path).unlink(missing_ok=True)
                excess -= file.size
                emptied.add(Path(file.path).parent)
        for version in emptied - {self.path}:
            with contextlib.suppress(OSError):
                version.rmdir()


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name, so that a whole entry under the wrong one counts as damaged too."""
    summary = hashlib.sha256(path.name.encode())
    summary.update(payload)
    return summary.digest()


def _mark_used(path: Path) -> None:
    # A file system's own clock is too coarse to order the entries of one run.
    now = time.time_ns()
    os.utime(path, ns=(now, now))


def _on_disk(size: int) -> int:
    return -(-size // _DISK_BLOCK) * _DISK_BLOCK


def _listing(folder: Path) -> Iterator[tuple[os.DirEntry[str], os.stat_result]]:
    """What is still there when its turn comes. Links are not followed."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with contextlib.suppress(OSError):
                yield entry, entry.stat(follow_symlinks=False)


def _is_version(entry: os.DirEntry[str], details: os.stat_result) -> bool:
    is_named = _VERSION.fullmatch(entry.name) is not None
    return is_named and stat.S_ISDIR(details.st_mode) and is_private(details)


def _cache_files(version: Path) -> list[_StoredFile]:
    """Those that some version of jaxheat wrote, but for drafts that are still being written."""
    ours, by_jax = [], []
    for entry, details in _listing(version):
        if not stat.S_ISREG(details.st_mode):
            continue
        file = _StoredFile(details.st_mtime, _on_disk(details.st_size), entry.path)
        if _ENTRY.fullmatch(entry.name):
            ours.append(file)
        elif _DRAFT.fullmatch(entry.name) and time.time() - file.last_use > _ABANDONED_SECONDS:
            ours.append(file._replace(last_use=0))
        elif _WRITTEN_BY_JAX.fullmatch(entry.name):
            by_jax.append(file._replace(last_use=0))
    # Only our own entries beside them show that these are ours, so they must be the first to go.
    return ours + by_jax if ours else []
