"""One sheet of a workbook, new (.xlsx) or old (.xls)."""

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.checks import one_of
from .._base.errors import InputError
from .._base.extras import import_extra
from .cells import Sheet, Uncomputed, cell_of

MAX_UNPACKED = 256 * 2**20
EPOCH_1904 = np.datetime64("1904-01-01")

Page = Callable[[], Iterable[Any]]
CheckSize = Callable[[int, int], None]

# A cell with a formula, and its stored result. Programs that cannot compute store nothing, or 0.
_FORMULA = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+\d+)"([^>]*)(?<!/)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)'
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def read_xlsx(data: bytes, name: str | None, check_extent: CheckSize) -> Sheet:
    excel = import_extra("openpyxl.reader.excel", "data")
    place = import_extra("openpyxl.utils", "data")
    with _readable("is not a readable .xlsx workbook"):
        reader = excel.ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        if sum(part.file_size for part in reader.archive.infolist()) > MAX_UNPACKED:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED:,} bytes")
        reader.read()
        for page in reader.wb.worksheets:
            page.reset_dimensions()  # some writers declare a wrong size
        pages = {page.title: (lambda page=page: page.values) for page in reader.wb.worksheets}
        hidden = [page.title for page in reader.wb.worksheets if page.sheet_state != "visible"]
        name = _choose(name, pages, hidden)
        formatted = (
            [(cell.value, cell.number_format or "") for cell in row] for row in reader.wb[name].rows
        )
        rows = _collect(formatted, check_extent)
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        xml = reader.archive.read(parts[name])
        settings = reader.archive.read(reader.parser.workbook_part_name)
        is_pending = re.search(rb'fullCalcOnLoad="(1|true)"', settings)
        for cell, attributes, value in _FORMULA.findall(xml):
            if (value == b"0" and is_pending) or not (value or b't="str"' in attributes):
                row, column = place.coordinate_to_tuple(cell.decode())
                _fill(rows, (row - 1, row, column - 1, column), Uncomputed(cell.decode()))
        merged = re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
        ranges = (place.range_boundaries(cells.decode()) for cells in merged)
        boxes = [(top - 1, bottom, left - 1, right) for left, top, right, bottom in ranges]
        return _sheet(rows, boxes, name, len(pages), reader.wb.epoch.year == 1904, check_extent)


def read_xls(data: bytes, name: str | None, check_extent: CheckSize) -> Sheet:
    xlrd = import_extra("xlrd", "data")
    with _readable("is encrypted, or not a readable .xls workbook; save it as .xlsx or CSV"):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True)

        def value(cell: Any) -> object:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return "#N/A"
            return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

        pages = {
            page.name: (lambda page=page: ([*map(value, row)] for row in page.get_rows()))
            for page in book.sheets()
        }
        name = _choose(name, pages, [page.name for page in book.sheets() if page.visibility])
        page = book.sheet_by_name(name)
        formats = [book.format_map[style.format_key].format_str for style in book.xf_list]
        formatted = ([(value(x), formats[x.xf_index]) for x in row] for row in page.get_rows())
        rows, boxes = _collect(formatted, check_extent), page.merged_cells
        return _sheet(rows, boxes, name, len(pages), book.datemode == 1, check_extent)


@contextmanager
def _readable(fault: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in any of the parsers under the library
        raise InputError(f"{fault}: {error}") from None


def _choose(name: str | None, pages: Mapping[str, Page], hidden: list[str]) -> str:
    """The sheet that was asked for, or the only one that holds a table of numbers."""
    if name is not None:
        return one_of("sheet", name, pages)

    def numeric_rows(title: str) -> int:
        top = itertools.islice(pages[title](), 100)
        return sum(any(re.match(r"\W*\d", str(value)) for value in row) for row in top)

    counts = {title: numeric_rows(title) for title in pages if title not in hidden}
    # A page of contents, as the EIA's workbooks have, holds a few dates beside a long history.
    least = 10 if max(counts.values()) > 90 else 2
    tables = [title for title, count in counts.items() if count >= least] or [*counts][:1]
    if len(tables) > 1:
        raise InputError(f"has the sheets {tables}; choose one with sheet=")
    return tables[0]


def _collect(page: Iterable[list[tuple[object, str]]], check_extent: CheckSize) -> list[list[str]]:
    """Gather a sheet's rows from each cell's value and number format."""
    rows: list[list[str]] = []
    count = 0
    for values in page:
        count += len(values)
        check_extent(len(rows) + 1, count)
        rows.append([*itertools.starmap(cell_of, values)])
    return rows


def _fill(rows: list[list[str]], box: tuple[int, int, int, int], cell: str) -> None:
    top, bottom, left, right = box
    for row in rows[top:bottom]:
        row += [""] * (right - len(row))
        row[left:right] = [cell] * (right - left)


def _sheet(
    rows: list[list[str]],
    merged: Any,
    name: str,
    pages: int,
    is_1904: bool,
    check_extent: CheckSize,
) -> Sheet:
    """Build a sheet from its rows. A merged cell's value, which is stored in its first cell
    alone, is copied to all of them."""
    check_extent(0, sum((min(box[1], len(rows)) - box[0]) * box[3] for box in merged))
    for top, bottom, left, right in merged:
        if top < len(rows) and left < len(rows[top]):
            _fill(rows, (top, bottom, left, right), rows[top][left])
    sheet = Sheet([*map(tuple, rows)], [f"read the sheet {name!r}"] if pages > 1 else [])
    return sheet._replace(epoch=EPOCH_1904) if is_1904 else sheet
