"""JAX's CUDA plugin and NVIDIA's assembler, in a folder of their own.

In the project's environment the plugin would slow every start of JAX, and warn that there is no
GPU. Its libraries for running on a card, which take gigabytes, are not needed to compile.
"""

import os
import platform
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

_ROOT = Path(__file__).parents[2]


def environment() -> dict[str, str]:
    """The variables of a process that can compile for CUDA, and that runs on the CPU."""
    folder = _installed()
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    inherited = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    return inherited | {
        "PYTHONPATH": os.pathsep.join(paths),
        "CUDA_ROOT": str(folder / "nvidia" / "cu13"),
        "JAX_PLATFORMS": "cpu",
        "JAX_ENABLE_COMPILATION_CACHE": "false",
    }


def _installed() -> Path:
    version = metadata.version("jaxlib")
    python = sys.implementation.cache_tag
    folder = _ROOT / ".venv-cuda" / f"jaxlib-{version}-{python}"
    if folder.exists():
        return folder
    if platform.system() != "Linux":
        sys.exit("the gpu topic needs Linux, the only system for which JAX has a CUDA plugin")
    wheels = [
        f"jax-cuda13-plugin=={version}",
        f"jax-cuda13-pjrt=={version}",
        "nvidia-cuda-nvcc==13.*",  # ptxas
        "nvidia-nvvm==13.*",  # libdevice
    ]
    print(f"  installing the CUDA compiler into {folder.relative_to(_ROOT)}", flush=True)
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch) / folder.name
        install = ["pip", "install", "--quiet", "--no-deps", "--target", str(draft), *wheels]
        if subprocess.run([sys.executable, "-m", *install]).returncode:
            sys.exit(f"pip could not install {', '.join(wheels)}")
        draft.rename(folder)
    return folder
