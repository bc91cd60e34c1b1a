"""Columns of numbers in SI from a table as a person or a program saved it."""

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxheat.files.errors import InputError, choose, located, quoted
from jaxheat.files.numerals import (
    StoredNumber,
    decimal_marks,
    parse_number,
    readings,
    tidy_number,
)
from jaxheat.files.tables.columns import Column, ColumnMap, recognise, split_heading, unit_in_name
from jaxheat.files.tables.layout import TableLayout
from jaxheat.files.tables.source import SHEET, Count, TableFile
from jaxheat.files.text import FilePath
from jaxheat.files.units import LENGTH, NUMBER, Dimension, conversion, describe, squeezed, to_si

PERCENT = ("%", "percent")
_UNIT_IN_CELL = re.compile(r"[+\-\u2212]?[\d.,]+(?:[eE][+-]?\d+)?\s*([^\d\s.,].*)")


@dataclasses.dataclass(frozen=True)
class Table:
    """The columns that were found, in SI and by name, and the cells they came from.

    `path` names the file, and the sheet of a workbook. `written` holds the same numbers in the
    file's own `units`, by position, and `mark` is the decimal mark if they prove one.
    """

    path: str
    layout: TableLayout
    values: dict[str, np.ndarray]
    units: dict[str, str]
    written: dict[int, np.ndarray]
    mark: str | None

    def as_written(self) -> list[tuple[str, list[str]]]:
        """Every column under its heading, with the numbers in a form that any program reads."""
        cells = [list(column) for column in zip(*self.layout.rows, strict=True)]
        for index, column in enumerate(cells):
            if index in self.written:
                pairs = zip(column, self.written[index].tolist(), strict=True)
                cells[index] = [tidy_number(cell, value) for cell, value in pairs]
            elif self.mark == ",":
                cells[index] = [
                    c if isinstance(c, StoredNumber) else tidy_number(c, readings(c).get(","))
                    for c in column
                ]
        headings = (text or f"column {n + 1}" for n, text in enumerate(self.layout.headings))
        return list(zip(headings, cells, strict=True))

    def sorted_by(self, name: str) -> dict[str, np.ndarray]:
        """The columns in rising order of one that must run steadily up or down."""
        key, lines = self.values[name], self.layout.lines
        if key.size < 2:
            raise InputError(f"{self.path}: only one row; give at least two")
        direction = 1 if np.median(np.diff(key)) >= 0 else -1
        (wrong,) = np.nonzero(direction * np.diff(key) <= 0)
        if wrong.size:
            row = wrong[0]
            fault = "repeats that of" if key[row] == key[row + 1] else "turns back after"
            raise InputError(
                f"{self.path}: line {lines[row + 1]}: the {name} {fault} line {lines[row]}; "
                f"remove one of the rows, or sort them by {name}"
            )
        return {column: values[::direction] for column, values in self.values.items()}


class _ColumnPlace(NamedTuple):
    """Where a column is in a row, counted from 0, and the unit that its heading states."""

    position: int
    unit: str


def read_table(
    path: FilePath | TableFile,
    required: Sequence[Column],
    optional: Sequence[Column] = (),
    *,
    columns: ColumnMap | None = None,
    fallback: tuple[Column, Sequence[Column]] | None = None,
) -> Table:
    """Read the `required` columns, and those of `optional` that are there. Others are left alone.

    `columns` is the user's own choice of heading, position or unit for any of them, and of the
    "sheet" of a workbook. The first column of `fallback` is read only if one of the others in it
    is not there.
    """
    wanted = {column.name: column for column in (*required, *optional, *(fallback or ())[:1])}
    file = path if isinstance(path, TableFile) else TableFile(path)
    with located(file.path):
        keys = [*wanted, SHEET]
        chosen = {choose(k, keys, "column"): str(v) for k, v in (columns or {}).items()}
        choice, sought = chosen.pop(SHEET, None), required or optional
        sheet = file.sheet(choice, _sheet_counter(sought, chosen), len(required) or None)
    place = file.path if sheet is None else f"{file.path}, sheet {quoted(sheet)}"
    with located(place):
        layout = file.layout(sheet, _heading_counter(wanted, chosen))
        places = _find_columns(layout.headings, [*required, *optional], chosen)
        if fallback and any(column.name not in places for column in fallback[1]):
            places = _find_columns(layout.headings, list(wanted.values()), chosen)
        for column in optional:
            if column.name in places and not any(
                row[places[column.name].position] for row in layout.rows
            ):
                del places[column.name]
        for column in required:
            if column.name not in places:
                raise InputError(missing_column(column, layout.headings))
        units = {name: _lift_unit(layout, wanted[name], *found) for name, found in places.items()}
        written, mark = _numbers(layout, {index: name for name, (index, _) in places.items()})
        values = {
            name: _in_si(wanted[name], written[index], units[name], layout, index)
            for name, (index, _) in places.items()
        }
    return Table(place, layout, values, units, written, mark)


def _heading_counter(wanted: dict[str, Column], chosen: dict[str, str]) -> Count:
    """Counts the headings in a line that are recognised, or that the user named."""
    named = {squeezed(split_heading(choice)[0]) for choice in chosen.values()}
    unmapped = [column for name, column in wanted.items() if name not in chosen]
    return lambda headings: sum(
        squeezed(split_heading(heading)[0]) in named
        or any(recognise(heading, column) for column in unmapped)
        for heading in headings[:100]
        if heading
    )


def _sheet_counter(sought: Sequence[Column], chosen: dict[str, str]) -> Count:
    """Counts the columns that a line has. Any sheet has one that is chosen by position."""

    def has(headings: list[str], column: Column) -> bool:
        own = {column.name: chosen[column.name]} if column.name in chosen else {}
        by_position = split_heading(own.get(column.name, ""))[0].isdecimal()
        return by_position or _heading_counter({column.name: column}, own)(headings) > 0

    return lambda headings: sum(has(headings, column) for column in sought)


def missing_column(column: Column, headings: list[str]) -> str:
    """The message for a column that is needed and was not found."""
    stems = {squeezed(alias) for alias in (column.name, *column.aliases) if len(alias) > 2}
    near = [h for h in headings[:100] if stems & set(re.split(r"[\W_]+", h.lower()))]
    seen = ", ".join(quoted(heading) for heading in headings[:8] if heading)
    heading = f"{column.name} [{column.dimension.si}]".removesuffix(" []")
    return (
        f"no {column.name} column {f'among {seen}' if seen else 'and no header'}; "
        f"head one {heading!r}, or say which it is in a column mapping"
        + (f", as {column.name} = {quoted(near[0])}" if near else "")
    )


def _find_columns(
    headings: list[str], wanted: list[Column], chosen: dict[str, str]
) -> dict[str, _ColumnPlace]:
    """The position and unit of each column that is there."""
    places = {c.name: _locate(chosen[c.name], c, headings) for c in wanted if c.name in chosen}
    for column in wanted:
        if column.name in places:
            continue
        taken = {index for index, _ in places.values()}
        matches = {
            index: match
            for index, heading in enumerate(headings)
            if index not in taken and (match := recognise(heading, column))
        }
        surest = max((match.sureness for match in matches.values()), default=0)
        best = [index for index, match in matches.items() if match.sureness == surest]
        if len(best) > 1:
            first, second = (f"column {i + 1} ({quoted(headings[i])})" for i in best[:2])
            raise InputError(
                f"both {first} and {second} could be the {column.name}; "
                "rename one, or choose in a column mapping"
            )
        if best:
            places[column.name] = _ColumnPlace(best[0], matches[best[0]].unit)
    return places


def _locate(choice: str, column: Column, headings: list[str]) -> _ColumnPlace:
    name, unit = split_heading(choice)
    if choice in headings:
        found = [i for i, heading in enumerate(headings) if heading == choice]
    elif name.isdecimal() and len(name) < 10:
        found = [int(name) - 1] if 0 < int(name) <= len(headings) else []
    else:
        names = [split_heading(heading)[0] for heading in headings]
        found = [i for i, other in enumerate(names) if other == name] or [
            i for i, other in enumerate(names) if name and squeezed(other) == squeezed(name)
        ]
    if len(found) != 1:
        seen = ", ".join(quoted(heading) for heading in headings[:8] if heading)
        raise InputError(
            f"{quoted(choice)}, chosen for the {column.name}, names {len(found)} columns; "
            f"give a position from 1 to {len(headings)}{seen and f', or a heading: {seen}'}"
        )
    heading = headings[found[0]]
    known = recognise(heading, column)
    stated = known.unit if known else split_heading(heading)[1]
    return _ColumnPlace(found[0], unit or stated or unit_in_name(heading, column.dimension))


def _lift_unit(layout: TableLayout, column: Column, index: int, unit: str) -> str:
    """The unit of a column. One that ends every cell, as in 5% or 10 km, moves to the heading."""
    match = _UNIT_IN_CELL.fullmatch(layout.rows[0][index][:100])
    if match is None or readings(layout.rows[0][index]):
        return unit
    own, dimension = match[1], _dimension(column, match[1])
    known = conversion(own, dimension)
    if known is None or known != conversion(unit or own, dimension):
        return unit
    for line, row in zip(layout.lines, layout.rows, strict=True):
        cell = row[index]
        number = cell.removesuffix(own)
        if cell and (number == cell or not readings(number)):
            raise InputError(
                f"line {line}: {column.name}: {quoted(cell)} is not a number of {quoted(own)} "
                "like the first; use one unit throughout, and put it in the heading"
            )
        row[index] = type(cell)(number.strip())
    if not unit:
        layout.headings[index] = f"{layout.headings[index]} [{own}]"
    return own


def _dimension(column: Column, unit: str) -> Dimension:
    return NUMBER if column.or_percent and unit in PERCENT else column.dimension


def _numbers(
    layout: TableLayout, names: dict[int, str]
) -> tuple[dict[int, np.ndarray], str | None]:
    cells = {index: [row[index] for row in layout.rows] for index in names}
    # Semicolons come from places that write a thousand as 1.000, so there a point proves nothing.
    plain = layout.delimiter != ";" and not any("," in "".join(c) for c in cells.values())
    proven = {index: {"."} if plain else decimal_marks(column) for index, column in cells.items()}
    shared = set().union(*proven.values())

    def only(marks: set[str]) -> str | None:
        return min(marks) if len(marks) == 1 else None

    def one_by_one(index: int, mark: str | None) -> np.ndarray:
        values = []
        for line, cell in zip(layout.lines, cells[index], strict=True):
            try:
                if not cell:
                    raise InputError("the cell is empty; fill it in or remove the row")
                values.append(parse_number(cell, mark))
            except InputError as error:
                raise InputError(f"line {line}: {names[index]}: {error}") from None
        return np.array(values)

    def column(index: int) -> np.ndarray:
        mark = only(proven[index] or shared)
        # Python alone would take 1_5 for 15.
        if mark == "." and "_" not in "".join(cells[index]):
            with contextlib.suppress(ValueError):
                if np.isfinite(quick := np.array(cells[index], dtype=float)).all():
                    return quick
        return one_by_one(index, mark)

    return {index: column(index) for index in names}, only(shared)


def _in_si(
    column: Column, written: np.ndarray, unit: str, layout: TableLayout, index: int
) -> np.ndarray:
    heading = layout.headings[index] or str(index + 1)
    with located(f"column {quoted(heading)}"), np.errstate(over="ignore"):
        if unit == "nm" and column.dimension is LENGTH:
            raise InputError("nm could be nautical miles or nanometres; write nmi or nanometer")
        values = to_si(written, unit, _dimension(column, unit))
    (wrong,) = np.nonzero(~np.asarray(column.allowed.contains(values)))
    if wrong.size:
        raise InputError(
            f"line {layout.lines[wrong[0]]}: {column.name} must be "
            f"{describe(column.allowed, column.dimension)}, got "
            f"{quoted(layout.rows[wrong[0]][index])}; correct the value or the unit in the heading"
        )
    if not unit and 0 < np.abs(values).max() <= column.doubtful_below:
        si, other = column.dimension.si, column.dimension.example
        raise InputError(
            f"line {layout.lines[np.abs(values).argmax()]}: the {column.name} has no unit, and at "
            f"most {np.abs(values).max():g} could be {other} or {si}; "
            f"write {quoted(f'{heading} [{other}]')} or {quoted(f'{heading} [{si}]')}"
        )
    return values
