"""Write a set of result files so that a reader finds all of it or none."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from jaxheat.files.errors import InputError


def check_folder(folder: Path, names: Sequence[str], *, overwrite: bool) -> None:
    """Refuse now what `staged` would refuse after the long work."""
    with _explained(folder):
        for name in names:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name}: a folder is in the way; choose another --out")
            if not overwrite and os.path.lexists(folder / name):
                raise InputError(
                    f"{folder / name}: already exists; choose another --out, or add --force to "
                    "replace it"
                )
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        tempfile.TemporaryFile(dir=nearest).close()


@contextlib.contextmanager
def staged(folder: Path, names: Sequence[str], *, overwrite: bool) -> Iterator[Path]:
    """A scratch folder whose files `names` move into `folder` when all are written.

    The last name marks a complete set: its old copy goes first and its new one arrives last.
    """
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        try:
            yield scratch
            for name in names:
                with (scratch / name).open("rb+") as file:
                    os.fsync(file.fileno())
            # Another run may have finished into the same folder meanwhile.
            check_folder(folder, names, overwrite=overwrite)
            if len(names) > 1:
                (folder / names[-1]).unlink(missing_ok=True)
            for name in names:
                (scratch / name).replace(folder / name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{folder}: cannot write here ({reason}); choose another --out") from None
