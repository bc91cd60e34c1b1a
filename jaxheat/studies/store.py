"""A sweep on disk: a Zarr group that xarray opens, and that a stopped sweep can finish.

Zarr replaces each chunk's file in one step. A chunk's `status` is written after its other arrays
are safely on disk, so that file marks it as done. Until then its status reads −1.
"""

import contextlib
import dataclasses
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, NotRequired, TypedDict

import numpy as np

from jaxheat.studies.axes import Description, GridAxis
from jaxheat.studies.chunks import Plan
from jaxheat.studies.summaries import own_dimensions
from jaxheat.version import __version__

if TYPE_CHECKING:
    import xarray

FORMAT = 1
STATUS = "status"

EDITION = 2
"""Raised whenever jaxheat's own routines come to give slightly different numbers or flags."""

_COORDINATES_AT_ONCE = 1 << 20


class Variable(NamedTuple):
    """What a sweep has at each point."""

    shape: tuple[int, ...]
    dtype: np.dtype


class _StoreRecord(TypedDict):
    """The attribute "jaxheat" of a store. `identity` is that of its `Contents`."""

    format: int
    version: str
    edition: NotRequired[int]
    identity: dict[str, object]


@dataclasses.dataclass(frozen=True)
class Contents:
    """`inputs` is whatever decides the results besides the function, in a form that JSON keeps."""

    sizes: Mapping[str, int]
    axes: Mapping[str, GridAxis]
    variables: Mapping[str, Variable]
    inputs: Mapping[str, Description]

    def dimensions(self, name: str) -> list[str]:
        return [*self.sizes, *own_dimensions(name, self.variables[name].shape)]

    def identity(self) -> dict[str, object]:
        """What a store must share with a sweep to serve it, keyed by the words of a refusal."""
        outputs = {name: [list(v.shape), v.dtype.name] for name, v in self.variables.items()}
        return json.loads(
            json.dumps({**self.inputs, "dimensions": list(self.sizes.items()), "outputs": outputs})
        )


def create(path: Path, contents: Contents, plan: Plan, *, overwrite: bool) -> None:
    """An empty store, unless there is one to go on with. It appears whole or not at all."""
    import zarr

    empty = path.is_dir() and not any(path.iterdir())
    if os.path.lexists(path) and not empty:
        _record(path)  # Nothing is ever replaced but a sweep.
        if not overwrite:
            return
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as scratch:
        draft = Path(scratch, "new")
        record = _StoreRecord(
            format=FORMAT, version=__version__, edition=EDITION, identity=contents.identity()
        )
        group = zarr.create_group(draft, zarr_format=3, attributes={"jaxheat": record})
        for name, (shape, dtype) in contents.variables.items():
            group.create_array(
                name,
                shape=plan.shape + shape,
                chunks=plan.box + shape,
                dtype=dtype,
                fill_value=-1 if name == STATUS else np.nan if dtype.kind == "f" else dtype.type(0),
                dimension_names=contents.dimensions(name),
            )
        for name, axis in contents.axes.items():
            step, kind = min(len(axis), _COORDINATES_AT_ONCE), axis.values_at(np.arange(1)).dtype
            array = group.create_array(
                name,
                shape=(len(axis),),
                chunks=(step,),
                dtype=str if kind.kind == "U" else kind,
                dimension_names=[name],
            )
            for start in range(0, len(axis), step):
                array[start : start + step] = axis.values_at(
                    np.arange(start, min(start + step, len(axis)))
                )
        for file in filter(Path.is_file, draft.rglob("*")):
            _flush(file)
        if os.path.lexists(path):
            shutil.move(path, Path(scratch, "old"))
        draft.rename(path)


def _record(path: Path) -> _StoreRecord:
    try:
        record = json.loads((path / "zarr.json").read_text("utf-8"))["attributes"]["jaxheat"]
        newer = record["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        raise ValueError(
            f"{path}: is there already, and is not a sweep; choose another place"
        ) from None
    if newer:
        raise ValueError(f"{path}: has a format later than {FORMAT}; upgrade jaxheat")
    return record


def _flush(file: Path) -> None:
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())


class Store:
    """A store that was made from these contents. It keeps the chunks that it was made with."""

    def __init__(self, path: Path, contents: Contents) -> None:
        import zarr

        record = _record(path)
        stored, present = record["identity"], contents.identity()
        if changed := sorted(
            key for key in stored | present if stored.get(key) != present.get(key)
        ):
            raise self.refusal(path, f"with another {', '.join(changed)}")
        config: Any = {"write_empty_chunks": True}
        self.path, self.is_of_this_edition = path, record.get("edition") == EDITION
        self.arrays = {
            name: zarr.open_array(path / name, mode="r+").with_config(config)
            for name in contents.variables
        }
        self.plan = Plan(self.arrays[STATUS].shape, self.arrays[STATUS].chunks)

    @staticmethod
    def refusal(path: Path, cause: str) -> ValueError:
        return ValueError(
            f"{path}: holds a sweep made {cause}; choose another place, or ask to overwrite it"
        )

    def _file(self, name: str, number: int) -> Path:
        trailing = [0] * (self.arrays[name].ndim - len(self.plan.shape))
        return Path(self.path, name, "c", *map(str, [*self.plan.place(number), *trailing]))

    def has(self, number: int) -> bool:
        # A machine that was lost may have left the name of the last file without its bytes.
        with contextlib.suppress(OSError):
            return self._file(STATUS, number).stat().st_size > 0
        return False

    def read(self, number: int, *names: str) -> dict[str, np.ndarray]:
        return {
            name: np.asarray(self.arrays[name][self.plan.region(number)])
            for name in names or self.arrays
        }

    def write(self, number: int, values: Mapping[str, np.ndarray]) -> None:
        for name in sorted(self.arrays, key=STATUS.__eq__):
            file = self._file(name, number)
            # What a failed attempt left would otherwise be read back to fill out an edge chunk.
            file.unlink(missing_ok=True)
            self.arrays[name][self.plan.region(number)] = values[name]
            _flush(file)

    def finished(self) -> Iterator[int]:
        return filter(self.has, range(len(self.plan)))

    def tidy(self) -> None:
        """Remove the drafts of writers that were stopped."""
        for draft in self.path.rglob("*.partial"):
            draft.unlink(missing_ok=True)

    def dataset(self) -> "xarray.Dataset":
        import xarray

        dataset = xarray.open_zarr(self.path, consolidated=False, chunks=None)
        del dataset.attrs["jaxheat"]  # netCDF has no nested attributes
        return dataset
