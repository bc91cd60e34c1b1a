"""A name for the code, the libraries and the machine that a stored program depends on."""

import contextlib
import functools
import hashlib
import os
import platform
import zipfile
from importlib import metadata
from pathlib import Path


@functools.cache
def fingerprint() -> str:
    """Sixteen hexadecimal digits. As a program is machine code, they name the processor too."""
    package = Path(__file__).parent.parent
    files = sorted(p for p in package.rglob("*") if p.suffix in (".py", ".json", ".csv", ".npz"))
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    versions = [metadata.version(name) for name in ("jax", "jaxlib", "equinox", "numpy")]
    machine = (_processor(), platform.machine(), platform.python_version())
    parts = [repr((settings, versions, machine)).encode(), *map(_contents, files)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def _contents(path: Path) -> bytes:
    """An archive of tables is large, and its index holds a checksum of each of them."""
    if path.suffix != ".npz":
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        return repr([(m.filename, m.file_size, m.CRC) for m in archive.infolist()]).encode()


def _processor() -> str:
    """The instruction set where the system tells it, and otherwise the name of the host."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith(("flags", "Features")):
                return line
    return platform.node()
