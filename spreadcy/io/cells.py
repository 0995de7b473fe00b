"""The cells of a table. Every cell is held as text, whether a file or a DataFrame gave it."""

import contextlib
import datetime
import numbers
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._input.dates import EXCEL_EPOCH
from .._input.trade_columns import is_blank

MAX_CELL_LENGTH = 200  # the rest of a longer cell is prose, and would only slow the patterns

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))


class Stored(str):
    """A cell that a workbook or a DataFrame held as a number, so that its point is a decimal
    mark whatever the text cells use."""


class Month(str):
    """A workbook's date, as "2025-02-01", in a cell whose format shows only its month."""


class Uncomputed(str):
    """The name of a workbook's cell whose formula has never been computed."""


class Sheet(NamedTuple):
    """The cells of a text file, of one sheet of a workbook or of a DataFrame, before a header is
    found."""

    rows: Sequence[Sequence[str]]  # one for each line, blank ones too
    notes: list[str]
    is_text: bool = False  # so that a cell too many or too few may have moved the others
    bare_commas: bool = False  # they stand between bare numbers, so 1.234 has a decimal point
    epoch: np.datetime64 = EXCEL_EPOCH
    noun: str = "line"
    first_line: int = 1


def cell_of(value: object, number_format: str = "") -> str:
    """A workbook's value as the text that its user sees, so a percentage or a month stays one."""
    if isinstance(value, str) or is_blank(value):
        return value if isinstance(value, str) else ""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        if "%" in _shown(number_format):
            return Stored(f"{Decimal(str(value)).scaleb(2):f}%")
        return Stored(str(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        if re.fullmatch(r"[^dh]*(m[^dh]*y|y[^dh]*m)[^dh]*", _shown(number_format)):
            return Month(value.date().isoformat())
        return value.isoformat(" ", "minutes")[:16].removesuffix(" 00:00")
    return str(value)


@lru_cache(maxsize=256)
def _shown(number_format: str) -> str:
    """The codes of a workbook's number format for positive values, without its literal text,
    colours and locale."""
    return re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].', "", number_format).partition(";")[0].lower()


class Column(Sequence[str]):
    """A column of cells, held as a list, or as one text with a line for each.

    Most checks run on the whole text at once, so a column of plain numbers is never split into
    strings.
    """

    def __init__(self, cells: Iterable[str]) -> None:
        if not isinstance(cells, str):
            self.cells = [*cells]
        self.text: str = cells if isinstance(cells, str) else "\n".join(self.cells)

    @cached_property
    def cells(self) -> list[str]:
        return self.text.split("\n")

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, at: Any) -> Any:
        return self.cells[at]

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)

    def rows_of(self, cell: str) -> list[int]:
        if f"\n{cell}\n" not in f"\n{self.text}\n":
            return []
        return [i for i, other in enumerate(self) if other == cell]

    @cached_property
    def is_bare(self) -> bool:
        """Whether the column holds nothing but the characters of numbers as a program writes
        them."""
        return self.text.isascii() and not self.text.encode().translate(None, b"0123456789.+-eE\n")

    @cached_property
    def bare_numbers(self) -> Array | None:
        """The column's values, if every cell is a bare number. A blank is NaN."""
        if not self.is_bare or not self.text:
            return None
        line = self.text.replace("\n", ",")
        for _ in range(2):
            with contextlib.suppress(ValueError):  # for a blank, or such as "-" or "1.2.3"
                return np.loadtxt([line], delimiter=",", ndmin=1)
            line = ",".join(cell or "nan" for cell in self)
        return None

    def not_numbers(self) -> list[int]:
        """The rows that may hold something other than a number."""
        if self.bare_numbers is not None:
            return [*np.flatnonzero(np.isnan(self.bare_numbers)).tolist()]
        return [i for i, cell in enumerate(self) if not cell.replace(".", "", 1).isdigit()]


def cleaned(cells: Sequence[str]) -> Sequence[str]:
    """The cells without padding, invisible characters or line ends."""
    text, longest = "|".join(cells), max(map(len, cells), default=0)
    if is_clean(text, "|") and "\n" not in text and longest <= MAX_CELL_LENGTH:
        return cells
    return [cell if type(cell) is not str else _cleaned(cell) for cell in cells]


def is_clean(text: str, separator: str) -> bool:
    marks = {"\t", "\x1a", '"', "\r", "\0"} - {separator}
    if " " in text:
        marks |= {f" {separator}", f"{separator} ", " \n", "\n "}
    return text.isascii() and text.strip(" ") == text and not any(mark in text for mark in marks)


def _cleaned(cell: str) -> str:
    text = cell.strip()[:MAX_CELL_LENGTH].translate(_INVISIBLE).replace("\n", " ")
    text = unicodedata.normalize("NFKC", text).strip()
    # This is how a CSV tells Excel to keep text.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
