"""Columns of numbers in SI from a table as a person or a program saved it."""

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxheat.files.errors import InputError, choose, located, quoted
from jaxheat.files.numerals import decimal_marks, parse_number, readings, tidy_number
from jaxheat.files.tables.columns import Column, ColumnMap, recognise, split_heading, unit_in_name
from jaxheat.files.tables.layout import Layout, find_layout
from jaxheat.files.text import FilePath, read_text
from jaxheat.files.units import describe, squeezed, to_si


@dataclasses.dataclass(frozen=True)
class Table:
    """The columns that were found, in SI and by name, and the cells they came from.

    `written` holds the same numbers in the file's own units, by position, and `mark` is the
    decimal mark if they prove one.
    """

    path: str
    layout: Layout
    values: dict[str, np.ndarray]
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
                cells[index] = [tidy_number(cell, readings(cell).get(",")) for cell in column]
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


def read_table(
    path: FilePath,
    required: Sequence[Column],
    optional: Sequence[Column] = (),
    *,
    columns: ColumnMap | None = None,
    fallback: tuple[Column, Sequence[Column]] | None = None,
    text: str | None = None,
) -> Table:
    """Read the `required` columns, and those of `optional` that are there. Others are left alone.

    `columns` is the user's own choice of heading, position or unit for any of them. The first
    column of `fallback` is read only if one of the others in it is not there. `text` is the
    file's, if it has been read already.
    """
    wanted = {column.name: column for column in (*required, *optional, *(fallback or ())[:1])}
    text = read_text(path) if text is None else text
    with located(path):
        chosen = {choose(k, wanted, "column"): str(v) for k, v in (columns or {}).items()}
        named = {squeezed(split_heading(choice)[0]) for choice in chosen.values()}
        unmapped = [column for name, column in wanted.items() if name not in chosen]

        def count_known(headings: list[str]) -> int:
            return sum(
                squeezed(split_heading(heading)[0]) in named
                or any(recognise(heading, column) for column in unmapped)
                for heading in headings[:100]
                if heading
            )

        layout = find_layout(text, count_known)
        places = _find_columns(layout.headings, [*required, *optional], chosen)
        if fallback and any(column.name not in places for column in fallback[1]):
            places = _find_columns(layout.headings, list(wanted.values()), chosen)
        for column in optional:
            if column.name in places and not any(
                row[places[column.name][0]] for row in layout.rows
            ):
                del places[column.name]
        for column in required:
            if column.name not in places:
                raise InputError(missing_column(column, layout.headings))
        written, mark = _numbers(layout, {index: name for name, (index, _) in places.items()})
        values = {
            name: _in_si(wanted[name], written[index], unit, layout, index)
            for name, (index, unit) in places.items()
        }
    return Table(str(path), layout, values, written, mark)


def missing_column(column: Column, headings: list[str]) -> str:
    """The message for a column that is needed and was not found."""
    seen = ", ".join(quoted(heading) for heading in headings[:8] if heading)
    heading = f"{column.name} [{column.dimension.si}]".removesuffix(" []")
    return (
        f"no {column.name} column {f'among {seen}' if seen else 'and no header'}; "
        f"head one {heading!r}, or say which it is in a column mapping"
    )


def _find_columns(
    headings: list[str], wanted: list[Column], chosen: dict[str, str]
) -> dict[str, tuple[int, str]]:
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
        surest = max((sureness for sureness, _ in matches.values()), default=0)
        best = [index for index, (sureness, _) in matches.items() if sureness == surest]
        if len(best) > 1:
            first, second = (f"column {i + 1} ({quoted(headings[i])})" for i in best[:2])
            raise InputError(
                f"both {first} and {second} could be the {column.name}; "
                "rename one, or choose in a column mapping"
            )
        if best:
            places[column.name] = best[0], matches[best[0]][1]
    return places


def _locate(choice: str, column: Column, headings: list[str]) -> tuple[int, str]:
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
    stated = known[1] if known else split_heading(heading)[1]
    return found[0], unit or stated or unit_in_name(heading, column.dimension)


def _numbers(layout: Layout, names: dict[int, str]) -> tuple[dict[int, np.ndarray], str | None]:
    cells = {index: [row[index] for row in layout.rows] for index in names}
    # Semicolons come from places that write a thousand as 1.000, so there a point proves nothing.
    plain = layout.delimiter != ";" and not any("," in "".join(c) for c in cells.values())
    proven = {"."} if plain else decimal_marks(c for column in cells.values() for c in column)
    mark = proven.pop() if len(proven) == 1 else None

    def one_by_one(index: int) -> np.ndarray:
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
        if mark == ".":
            with contextlib.suppress(ValueError):
                if np.isfinite(quick := np.array(cells[index], dtype=float)).all():
                    return quick
        return one_by_one(index)

    return {index: column(index) for index in names}, mark


def _in_si(
    column: Column, written: np.ndarray, unit: str, layout: Layout, index: int
) -> np.ndarray:
    heading = layout.headings[index] or str(index + 1)
    with located(f"column {quoted(heading)}"), np.errstate(over="ignore"):
        values = to_si(written, unit, column.dimension)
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
