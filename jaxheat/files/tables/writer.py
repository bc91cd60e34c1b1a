"""CSV that spreadsheets, pandas and our own reader all open alike."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO, TypeGuard

import numpy as np

from jaxheat.files.numerals import readings

HeadedColumns = Iterable[tuple[str, np.ndarray | Sequence[str]]]

_ROWS_AT_ONCE = 10_000


def with_unit(name: str, unit: str | None) -> str:
    """A column's heading, in the form that `read_table` recognises."""
    return f"{name} [{unit}]" if unit else name


def save_csv(path: Path, columns: HeadedColumns) -> None:
    """`write_csv` to a new file."""
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, columns)


def write_csv(file: TextIO, columns: HeadedColumns) -> None:
    """Write headed columns. Numbers keep every digit, so a file read back gives the same run."""
    headings, given = zip(*columns, strict=True)
    values = [c.astype(int) if getattr(c, "dtype", None) == np.bool_ else c for c in given]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_as_text, headings))
    for start in range(0, len(values[0]), _ROWS_AT_ONCE):
        parts = (column[start : start + _ROWS_AT_ONCE] for column in values)
        cells = (p.tolist() if _is_numeric(p) else map(_as_text, map(str, p)) for p in parts)
        writer.writerows(zip(*cells, strict=True))


def _is_numeric(column: object) -> TypeGuard[np.ndarray]:
    return isinstance(column, np.ndarray) and column.dtype.kind in "iuf"


def _as_text(cell: str) -> str:
    """A spreadsheet would run a label that starts like a formula, unless an apostrophe leads."""
    formula = (
        len(cell) > 1 and cell.lstrip().startswith(("=", "+", "-", "@")) and not readings(cell)
    )
    return f"'{cell}" if formula else cell
