"""A delimited text file, a workbook, a Parquet file or a DataFrame, as rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.extras import import_extra
from .._input.frames import named_columns
from .cells import MAX_CELL_LENGTH, Column, Sheet, cell_of, is_clean
from .text import decode
from .workbooks import read_xls, read_xlsx

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
MAX_LINE = 1_000_000

# Commas and spaces also occur inside numbers and dates, so they count for less.
_SEPARATORS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.7, " ": 0.3}
_ONE_COLUMN = re.compile(r'(?:(?:"(?:[^"\n]|"")*+")?+(?:\n|\Z))++')


class Lines(Sequence[list[str]]):
    """The rows of an ASCII text with no quoting or padding. NumPy finds where its cells end.

    It stands beside the `csv` module because a large table is then read over twice as fast.
    """

    def __init__(self, text: str, separator: str) -> None:
        self.text, self.separator = text.removesuffix("\n") + "\n", separator
        self.codes = np.frombuffer(self.text.encode(), np.uint8)
        ends = np.flatnonzero((self.codes == ord(separator)) | (self.codes == ord("\n")))
        self.starts = np.append(0, ends + 1)  # of each cell
        self.firsts = np.append(0, np.flatnonzero(self.codes[ends] == ord("\n")) + 1)  # of each row
        self.widths = np.diff(self.firsts)

    def __len__(self) -> int:
        return self.widths.size

    def __getitem__(self, at: Any) -> Any:
        start, end = self.starts[self.firsts[at]], self.starts[self.firsts[at + 1]]
        return self.text[start : end - 1].split(self.separator)

    def column(self, rows: NDArray[np.intp], at: int) -> Column | None:
        """The cells at one place in some rows, or None if a row lacks that cell or has a very
        long one."""
        if not rows.size or self.widths[rows].min() <= at:
            return None
        cells = self.firsts[rows] + at
        starts, lengths = self.starts[cells], self.starts[cells + 1] - self.starts[cells]
        if lengths.max() > MAX_CELL_LENGTH:
            return None
        ends = np.cumsum(lengths)
        places = np.repeat((starts + lengths - ends).astype(np.int32), lengths)
        places += np.arange(ends[-1], dtype=np.int32)
        codes = self.codes.take(places)
        codes[ends - 1] = ord("\n")
        return Column(codes[:-1].tobytes().decode())


def read_sheet(data: bytes, sheet: str | None, encoding: str | None) -> Sheet:
    """Split a file into cells. Its content, not its name, tells its format."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return (read_xlsx if data.startswith(b"PK") else read_xls)(data, sheet, check_extent)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return frame_sheet(_read_parquet(data))
    text, notes = decode(data, encoding), []
    if "\ufffd" in text and encoding is None and b"\0" not in data:
        text = decode(data.removeprefix(b"\xef\xbb\xbf"), "cp1252")
        notes.append("not Unicode, so read as Windows-1252; encoding= names another")
    if re.match(r"\s*<(!doctype|html|\?xml|table)|\s*[{\[]\s*[{\"]", text, re.IGNORECASE):
        raise InputError("holds HTML, XML or JSON, not a table; download it as CSV or .xlsx")
    if any(text.find("\n", at, at + MAX_LINE) < 0 for at in range(0, len(text) - MAX_LINE, 10**5)):
        raise InputError(f"has a line longer than the limit of {MAX_LINE:,} characters")
    if _ONE_COLUMN.fullmatch(text):  # a spreadsheet took each line for one cell, and saved it so
        text = re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _SEPARATORS[mark] * _agreement(text, mark))
    # Before the split, which takes tens of times the memory of the text. Spaces may only pad.
    check_extent(text.count("\n"), text.count(separator) if separator != " " else 0)
    bare_commas = separator == "," and not re.search(r'"\d+\.\d{3}"', text)
    is_plain = separator != " " and is_clean(text, separator)
    rows = Lines(text, separator) if is_plain else [*_split(text, separator)]
    return Sheet(rows, notes, is_text=True, bare_commas=bare_commas)


def frame_sheet(frame: Any) -> Sheet:
    """The cells of a pandas, Polars or Arrow table. The levels of an index are its first
    columns."""
    columns = named_columns(frame)
    height = len(columns[0][1]) if columns else 0
    check_extent(height, height * len(columns))
    header = [_heading(name) for name, _ in columns]
    cells = [[*map(cell_of, own.tolist() if hasattr(own, "tolist") else own)] for _, own in columns]
    return Sheet([tuple(header), *zip(*cells, strict=True)], [], noun="row", first_line=-1)


def _heading(name: object) -> str:
    """A DataFrame's column name as a heading, without the number that pandas adds to a repeat.
    Any further levels follow in brackets, as a unit does."""
    levels = name if isinstance(name, tuple) else (name,)
    texts = [re.sub(r"(?<=[a-zA-Z])\.1$|^Unnamed: \d+.*", "", cell_of(level)) for level in levels]
    first, *others = [*filter(None, texts)] or [""]
    return first + "".join(f" ({other})" for other in others)


def _read_parquet(data: bytes) -> Any:
    """Read a Parquet file through Arrow or Polars, whichever is installed."""
    uses_polars = find_spec("pyarrow") is None and find_spec("polars") is not None
    library = import_extra("polars" if uses_polars else "pyarrow.parquet", "parquet")
    try:
        if uses_polars:
            table = library.scan_parquet(io.BytesIO(data))
            rows, width = table.select(library.len()).collect().item(), len(table.collect_schema())
        else:
            file = library.ParquetFile(io.BytesIO(data))
            rows, width = file.metadata.num_rows, file.metadata.num_columns
        check_extent(rows, rows * width)  # before it is unpacked
        return table.collect() if uses_polars else file.read(use_threads=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in any of the parsers under the library
        raise InputError(f"is not a readable Parquet file: {error}") from None


def check_extent(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def _agreement(text: str, separator: str) -> int:
    """How many of the first lines the separator cuts into the same number of cells."""
    lines = [
        line[:2000].strip(" ")
        for line in text[:200_000].split("\n", 300)[:300]
        if separator in line
    ]
    rows = (next(csv.reader([x], delimiter=separator, skipinitialspace=True)) for x in lines)
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _split(text: str, separator: str) -> Iterator[tuple[str, ...]]:
    """Split a text into a row of cells for each line. A line that a quoted cell runs on into is
    empty."""
    line = 0
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        if '"' not in text:
            yield from map(tuple, reader)
        # A stray quotation mark would swallow the rows below it.
        swallowed = re.compile(rf"\n.*\d{re.escape(separator)}")
        for cells in reader:
            yield tuple(cells)
            if reader.line_num > line + 1:
                if any(map(swallowed.search, cells)):
                    raise csv.Error("a quotation mark is not closed")
                yield from [()] * (reader.line_num - line - 1)
            line = reader.line_num
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {line + 1}: is not valid CSV: {error}") from None
