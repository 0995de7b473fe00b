"""A delimited text file or a workbook, as rows of cells."""

import csv
import datetime
import io
import itertools
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from .._checks import one_of
from .._errors import InputError
from .._extras import require
from .text import decode

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
MAX_LINE = 1_000_000
MAX_UNPACKED = 256 * 2**20
MAX_CELL_LENGTH = 200  # the rest of a longer cell is prose, and would only slow the patterns

# Commas and spaces also occur inside numbers and dates, so they count for less.
_SEPARATORS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.7, " ": 0.3}
_ONE_COLUMN = re.compile(r'(?:(?:"(?:[^"\n]|"")*+")?+(?:\n|\Z))++')
_ENDLESS_LINE = re.compile(rf"^.{{{MAX_LINE + 1}}}", re.MULTILINE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))

Cell: TypeAlias = str | float  # only a workbook holds floats


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    rows: list[Row]  # none is blank
    notes: list[str]
    plain_csv: bool = False  # commas between bare numbers, so 1.234 has a decimal point


def read_sheet(data: bytes, sheet: str | None, encoding: str | None) -> Sheet:
    """Split a file into cells. Its content, not its name, tells its format."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old (.xls) or encrypted workbook; save it as .xlsx or CSV")
    text, notes = decode(data, encoding), []
    if "\ufffd" in text and encoding is None and b"\0" not in data:
        text = decode(data.removeprefix(b"\xef\xbb\xbf"), "cp1252")
        notes.append("not Unicode, so read as Windows-1252; encoding (--encoding) names another")
    if re.match(r"\s*<(!doctype|html|\?xml|table)|\s*[{\[]\s*[{\"]", text, re.IGNORECASE):
        raise InputError("holds HTML, XML or JSON, not a table; download it as CSV or .xlsx")
    if _ENDLESS_LINE.search(text):
        raise InputError(f"has a line longer than the limit of {MAX_LINE:,} characters")
    if _ONE_COLUMN.fullmatch(text):  # a spreadsheet took each line for one cell, and saved it so
        text = re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _SEPARATORS[mark] * _agreement(text, mark))
    plain_csv = separator == "," and not re.search(r'"\d+\.\d{3}"', text)
    # Before the split, which takes tens of times the memory of the text. Spaces may only pad.
    _check_size(text.count("\n"), text.count(separator) if separator != " " else 0)
    return Sheet(_collect(_split(text, separator)), notes, plain_csv)


def _check_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def _agreement(text: str, separator: str) -> int:
    """How many of the first lines the separator cuts into the same number of cells."""
    lines = [line[:2000].strip(" ") for line in text[:200_000].split("\n")[:300]]
    rows = (next(csv.reader([x], delimiter=separator, skipinitialspace=True)) for x in lines)
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    line = 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        # A stray quotation mark would swallow the rows below it.
        swallowed = re.compile(rf"\n.*\d{re.escape(separator)}")
        for cells in reader:
            if reader.line_num > line and any(map(swallowed.search, cells)):
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {line}: is not valid CSV: {error}") from None


def _workbook(data: bytes, name: str | None) -> Sheet:
    import zipfile

    openpyxl = require("openpyxl", "data")
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED:,} bytes")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if name is None:
                shown = [title for title, page in pages.items() if page.sheet_state == "visible"]
                tables = [title for title in shown if _has_numbers(pages[title])] or shown[:1]
                if len(tables) > 1:
                    raise InputError(f"has the sheets {tables}; choose one with sheet (--sheet)")
                name = tables[0]
            rows = _collect(enumerate(_values(pages[one_of("sheet", name, pages)]), 1))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in any of the parsers under openpyxl
        raise InputError(f"is not a readable .xlsx workbook: {error}") from None
    return Sheet(rows, [f"read the sheet {name!r}"] if len(pages) > 1 else [])


def _values(page: Any) -> Any:
    page.reset_dimensions()  # some writers declare a wrong size
    return page.iter_rows(values_only=True)


def _has_numbers(page: Any) -> bool:
    top = itertools.islice(_values(page), 100)
    return sum(any(re.match(r"\W*\d", str(value)) for value in row) for row in top) > 1


def _collect(lines: Iterable[tuple[int, Any]]) -> list[Row]:
    rows, count = [], 0
    for line, values in lines:
        count += len(values)
        _check_size(line, count)
        cells = [_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            rows.append(Row(line, cells))
    if not rows:
        raise InputError("is empty")
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    text = "" if value is None else str(value).strip()[:MAX_CELL_LENGTH]
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).strip()
    if text.startswith('="') and text.endswith('"'):  # how a CSV tells Excel to keep text
        return text[2:-1]
    return text
