"""The sheets of an xlsx workbook as rows of text cells."""

import contextlib
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from jaxheat.files.errors import InputError
from jaxheat.files.numerals import StoredNumber, UnsavedFormula

MAX_UNPACKED_BYTES = 128 << 20
MAX_PARTS = 2000
MAX_CELLS = 1_000_000
MAX_STYLE_ELEMENTS = 200_000

Rows = dict[int, list[str]]
"""The rows that hold something, by their number, without the empty cells on their right."""

_LAST_ROW = 1 << 20
_CELL = re.compile(rb"[<:]c[\s>]")
_FORMULA = re.compile(rb"[<:]f[\s>/]")
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_SHORTEN = "copy the table alone to a new workbook, or save it as CSV"


class Workbook:
    """A sheet is read only when it is asked for, and formulas give the values saved with them."""

    def __init__(self, data: bytes) -> None:
        with _reading():
            parts = _unpack(data)
            has_formulas = any(map(_FORMULA.search, parts.values()))
            self._calculated = not _NOT_CALCULATED.search(parts.get("xl/workbook.xml", b""))
            # openpyxl is shown only what has been checked, since it would trust the stated sizes.
            self._archive = io.BytesIO()
            with zipfile.ZipFile(self._archive, "w") as archive:
                for name, content in parts.items():
                    archive.writestr(name, content)
            self._values = self._open(data_only=True)
            self._formulas = self._open(data_only=False) if has_formulas else {}
        self._whole: dict[str, Rows] = {}
        self.names = list(self._values)
        self.visible = [name for name, s in self._values.items() if s.sheet_state == "visible"]

    def _open(self, *, data_only: bool) -> dict[str, Any]:
        import openpyxl

        copy = io.BytesIO(self._archive.getvalue())
        book = openpyxl.load_workbook(copy, read_only=True, data_only=data_only, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state them wrongly, which would cut rows off.
        return {str(sheet.title): sheet for sheet in book.worksheets}

    def top(self, name: str, count: int) -> Rows:
        """The first rows of a sheet."""
        with _reading():
            return dict(itertools.islice(self._rows(name), count))

    def rows(self, name: str) -> Rows:
        if name not in self._whole:
            with _reading():
                self._whole[name] = dict(self._rows(name))
        return self._whole[name]

    def _rows(self, name: str) -> Iterator[tuple[int, list[str]]]:
        formulas = iter(self._formulas[name].values) if self._formulas else itertools.repeat(())
        spanned = characters = 0
        for number, row in enumerate(self._values[name].iter_rows(), start=1):
            # Empty cells cost time too, and one cell far to the right brings thousands of them.
            spanned += len(row)
            if number > _LAST_ROW or spanned > 2 * MAX_CELLS:
                raise InputError(f"spans more than the limit of {MAX_CELLS:,} cells; {_SHORTEN}")
            # Any number of cells can point at one long string.
            characters += sum(len(cell.value) for cell in row if isinstance(cell.value, str))
            if characters > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"holds more than {MAX_UNPACKED_BYTES >> 20} MB of text; {_SHORTEN}"
                )
            cells = [self._text(*pair) for pair in itertools.zip_longest(row, next(formulas))]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells

    def _text(self, cell: Any, formula: Any) -> str:
        value = cell.value
        # A script that writes a formula leaves it no value, or 0 until a spreadsheet opens it.
        missing = value is None and cell.data_type != "str"
        if formula and (missing or (value == 0 and not self._calculated)):
            return UnsavedFormula(getattr(formula, "text", formula))
        if type(value) not in (int, float):
            return "" if value is None else " ".join(str(value).split())
        if "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format):
            return StoredNumber(f"{100 * value:.15g}%")
        return StoredNumber(repr(value))


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    """zipfile, the XML parser and openpyxl raise a dozen unrelated types for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and charts that it drops
            yield
    except (InputError, MemoryError):
        raise
    except ImportError:
        raise InputError("reading a workbook needs openpyxl; install it, or save as CSV") from None
    except Exception:
        raise InputError("the workbook is damaged or cut short; save it again, or as CSV") from None


def _unpack(data: bytes) -> dict[str, bytes]:
    """The XML parts of a workbook, if they are within the limits."""
    if data.count(b"PK\x01\x02") > MAX_PARTS:
        raise InputError(f"more than the limit of {MAX_PARTS:,} parts in a workbook; {_SHORTEN}")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "an archive or another kind of workbook; save the table as xlsx or CSV"
            )
        members = [m for m in archive.infolist() if m.filename.endswith((".xml", ".rels"))]
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES >> 20
            raise InputError(f"unpacks to more than the limit of {limit} MB; {_SHORTEN}")
        parts = {}
        for member in members:
            # No other method is in the standard, and no other stops at the size it is asked for.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with archive.open(member) as file:
                parts[member.filename] = file.read(member.file_size)
    _check_size(parts)
    return parts


def _check_size(parts: dict[str, bytes]) -> None:
    # A document type could declare entities that expand without bound. No spreadsheet writes one.
    if any(b"<!DOCTYPE" in part.replace(b"\0", b"") for part in parts.values()):
        raise zipfile.BadZipFile
    elements = {name: part.count(b"<") - part.count(b"</") for name, part in parts.items()}
    cells = itertools.chain.from_iterable(map(_CELL.finditer, parts.values()))
    if sum(elements.values()) > 5 * MAX_CELLS or any(itertools.islice(cells, MAX_CELLS, None)):
        raise InputError(f"more than the limit of {MAX_CELLS:,} cells in a workbook; {_SHORTEN}")
    if elements.get("xl/styles.xml", 0) + elements["xl/workbook.xml"] > MAX_STYLE_ELEMENTS:
        raise InputError(f"too many styles and names to read; {_SHORTEN}")
