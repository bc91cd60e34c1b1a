"""A name for the code, the libraries and the machine that a stored program depends on."""

import contextlib
import functools
import hashlib
import importlib
import os
import platform
import zipfile
from pathlib import Path

LIBRARIES = ("jax", "jaxlib", "equinox", "numpy")
"""Those whose versions are in the fingerprint."""

_PACKAGE = Path(__file__).parent.parent
_SOURCES = (".py", ".json", ".csv", ".npz")


@functools.cache
def fingerprint() -> str:
    """Sixteen hexadecimal digits. As a program is machine code, they name the processor too."""
    flags = os.environ.get("XLA_FLAGS")
    versions = [importlib.import_module(name).__version__ for name in LIBRARIES]
    machine = (_processor(), platform.machine(), platform.python_version())
    parts = [repr((flags, versions, machine)).encode(), *map(_contents, map(Path, _stamps()))]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def is_unchanged() -> bool:
    """False once jaxheat is edited or upgraded under this process, which may run either code."""
    return all(_stamp(path) == stamp for path, stamp in _AT_IMPORT.items())


def _stamps() -> dict[str, tuple[int, int] | None]:
    paths = []
    for folder, folders, names in os.walk(_PACKAGE):
        folders[:] = [name for name in folders if name != "__pycache__"]
        paths += [f"{folder}{os.sep}{name}" for name in names if name.endswith(_SOURCES)]
    return {path: stamp for path in sorted(paths) if (stamp := _stamp(path))}


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        details = os.stat(path)  # noqa: PTH116, as making a Path takes longer than this call
    except OSError:
        return None
    return details.st_mtime_ns, details.st_size


_AT_IMPORT = _stamps()


def _contents(path: Path) -> bytes:
    """An archive of tables is large, and its index holds a checksum of each of them."""
    if path.suffix == ".npz":
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return repr([(m.filename, m.file_size, m.CRC) for m in archive.infolist()]).encode()
    return path.read_bytes()


def _processor() -> str:
    """The instruction set where the system tells it, and otherwise the name of the host."""
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return line
    return platform.node()
