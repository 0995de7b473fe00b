"""The table in a file: its header, its rows, and its columns as numbers. All readers start here."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, brief
from .._checks import one_of
from .._errors import InputError
from .dates import split_date
from .numbers import CURRENCY, MARKS, is_missing, is_number, to_number
from .rows import Cell, Row, read_sheet
from .text import Path, naming, read_bytes

MAX_BYTES = 64 * 2**20
MAX_COLUMNS = 2000
TOP = 200  # the rows in which the header, and evidence about the columns, are sought
_TICKS = re.compile(r"\d{2,3}'[0-3]\d\d")  # a bond future's price, or a Swiss thousand
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|average|mean", re.IGNORECASE)


@dataclass
class Table:
    """Rows under a header. A reader drops the rows that it cannot use, and `notes` says so."""

    header: list[str]  # blank where a column has no name
    rows: list[Row]
    titles: list[Row]
    notes: list[str]
    decimal: str | None
    plain_csv: bool
    ragged: frozenset[int] = frozenset()  # lines whose cells may have moved to other columns

    def of(self, rows: list[Row]) -> "Table":
        return replace(self, rows=rows)

    def label(self, column: int) -> str:
        """A column, for a message."""
        name = self.header[column]
        return repr(name) if name and self.header.count(name) == 1 else f"column {column + 1}"

    def named(self, names: Iterable[str]) -> list[int]:
        """The columns that bear the first of `names` that any bears."""
        keys = [key_of(name) for name in self.header]
        first = next((name for name in names if name in keys), None)
        return [column for column, key in enumerate(keys) if key == first]

    def chosen(self, argument: str, choice: str | int) -> int:
        """The column that the caller names, or counts from 1."""
        wanted = str(choice).strip().casefold()
        found = [at for at, name in enumerate(self.header) if name.casefold() == wanted]
        if len(found) == 1:
            return found[0]
        if not found and wanted in map(str, range(1, len(self.header) + 1)):
            return int(wanted) - 1
        raise InputError(
            f"{argument} = {brief(choice)} must be the name of one column, or its position from 1 "
            f"to {len(self.header)}; the header is {brief(self.header)}"
        )

    def keep(self, wanted: Iterable[object], reason: str) -> None:
        """Drop the other rows, and note their lines."""
        pairs = list(zip(self.rows, wanted, strict=True))
        self.rows = [row for row, stays in pairs if stays]
        if dropped := [f"line {row.line}" for row, stays in pairs if not stays]:
            self.notes.append(listing(f"skipped {{}} {reason}", dropped))

    def numbers(self, column: int, suffixes: str = "") -> Array:
        """A column's values, NaN where missing. `suffixes` allows any of ``%KMB``."""
        self._check_not_split(column)
        cells = {row.at(column): row.line for row in reversed(self.rows)}
        cells = {cell: line for cell, line in reversed(cells.items()) if not is_missing(cell)}
        if cells and not self.decimal and all(_TICKS.fullmatch(str(cell)) for cell in cells):
            raise InputError(
                f"{self.label(column)} seems to be in 32nds, such as {next(iter(cells))}: convert "
                "it, or if the apostrophe marks thousands, give decimal (--decimal)"
            )
        marks = [self.decimal] if self.decimal else MARKS
        values = {m: {cell: to_number(cell, m, suffixes) for cell in cells} for m in marks}
        faults = {m: [cell for cell in cells if values[m][cell] is None] for m in marks}
        mark, *rival = sorted(marks, key=lambda mark: len(faults[mark]))
        for cell in faults[mark]:
            how = f" with {mark!r} as the decimal mark" if is_number(cell) else ""
            raise InputError(
                f"line {cells[cell]}: {cell!r} in {self.label(column)} is not a number{how}"
            )
        if rival and not faults[rival[0]] and values["."] != values[","]:
            cell = next(cell for cell in cells if values["."][cell] != values[","][cell])
            if not (mark := self._decimal_elsewhere(cell)):
                raise InputError(
                    f"line {cells[cell]}: {cell!r} may be {values['.'][cell]:g} or "
                    f"{values[','][cell]:g}, and no other number decides; give the decimal mark "
                    "with decimal (--decimal)"
                )
        if len(signs := set(CURRENCY.findall(" ".join(map(str, cells))))) > 1:
            raise InputError(f"{self.label(column)} mixes currencies: {', '.join(sorted(signs))}")
        return np.array([values[mark].get(row.at(column), np.nan) for row in self.rows], float)

    def _check_not_split(self, column: int) -> None:
        """A comma in an unquoted 1,234.5 or 52,19 moves the number's end into a spare column."""
        if not self.plain_csv or column + 1 >= len(self.header) or not any(self.header):
            return
        narrowest = min((len(row.cells) for row in self.rows), default=0)
        for row in self.rows:
            joined = f"{row.at(column)},{row.at(column + 1)}"
            if self.header[column + 1]:
                odd = len(row.cells) > narrowest or str(row.at(column + 1)).startswith("0")
                split = odd and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}(\.\d+)?", joined)
            else:
                split = re.fullmatch(r"[-+]?\d+,\d+(\.\d+)?", joined)
            if split:
                raise InputError(
                    f"line {row.line}: {joined} in {self.label(column)} may be one number or two; "
                    "put a number that holds a comma in quotation marks, or fill every row"
                )

    def _decimal_elsewhere(self, doubtful: Cell) -> str:
        """The mark that the table's other numbers agree on, if they do."""
        proven = set()
        for cell in {cell for row in self.rows[:TOP] for cell in row.cells}:
            fits = [mark for mark in MARKS if to_number(cell, mark, "%KMB") is not None]
            if len(fits) == 1:
                proven.add(fits[0])
        if not proven and self.plain_csv and "," not in str(doubtful):
            return "."
        return proven.pop() if len(proven) == 1 else ""


def read_table(
    path: Path,
    is_known: Callable[[str], bool],
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    keeps_every_row: bool = False,
) -> Table:
    """Read a file, and find the header: the row with most names whose `key_of` is known.

    With `keeps_every_row`, one that does not fit the header is marked, and not refused.
    """
    decimal = None if decimal is None else one_of("decimal", decimal, MARKS)
    data = read_bytes(path, MAX_BYTES)
    with naming(path):
        rows, notes, plain_csv = read_sheet(data, sheet, encoding)
        width = max(len(row.cells) for row in rows)
        if width > MAX_COLUMNS:
            raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns")
        at = _find_header(rows[:TOP], is_known)
        header = [] if at < 0 else [str(cell) for cell in rows[at].cells]
        ragged = _ragged(rows[at + 1 :], header) if header and data[:2] != b"PK" else []
        if not keeps_every_row:
            notes += _check_widths(ragged, header)
    titles = rows[: max(at, 0)]
    if titles:
        notes.append(listing("skipped {} above the header", [f"line {x.line}" for x in titles]))
    padded = header + [""] * (width - len(header))
    table = Table(padded, rows[at + 1 :], titles, notes, decimal, plain_csv)
    table.ragged = frozenset(row.line for row in ragged)
    table.keep([row.cells != header for row in table.rows], "repeating the header")
    table.keep([not re.match(r"#(\s|$)", str(row.at(0))) for row in table.rows], "of comment")
    table.keep([not _TOTAL.fullmatch(str(row.at(0))) for row in table.rows], "of totals")
    if not table.rows:
        raise InputError(f"{path}: has a header and no rows")
    return table


def key_of(name: Cell) -> str:
    """A column's name with no case, accents, punctuation or unit in brackets."""
    text = unicodedata.normalize("NFD", str(name).casefold())
    text = re.sub(r"(?<=\w)\s*[(\[].*", "", text)
    return unicodedata.normalize("NFC", re.sub(r"[\W_]", "", text))


def listing(template: str, items: Sequence[object], noun: str = "row") -> str:
    """A note that counts `items` at the ``{}`` of `template`, and shows the first few."""
    count = f"{len(items):,} {noun}{'s' * (len(items) != 1)}"
    more = f" and {len(items) - 5:,} more" if len(items) > 5 else ""
    return f"{template.replace('{}', count, 1)}: {', '.join(map(str, items[:5]))}{more}"


def _is_value(cell: Cell) -> bool:
    return cell != "" and (is_number(cell) or bool(split_date(cell)))


def _ragged(rows: Sequence[Row], header: Sequence[str]) -> list[Row]:
    """In a text file, a cell too many or too few moves those after it to another column."""
    named = max(at for at, name in enumerate(header, 1) if name)
    misfits = (row for row in rows if any(row.cells[len(header) :]) or len(row.cells) < named)
    return [row for row in misfits if sum(map(_is_value, row.cells)) > 1]


def _check_widths(ragged: Sequence[Row], header: Sequence[str]) -> list[str]:
    for row in ragged:
        if len(row.cells) > len(header):
            raise InputError(
                f"line {row.line}: has {len(row.cells)} cells under a header of "
                f"{len(header)}; a cell that holds the separator needs quotation marks"
            )
    short = [f"line {row.line}" for row in ragged]
    return [listing("{} with fewer cells than the header", short)] if short else []


def _find_header(rows: Sequence[Row], is_known: Callable[[str], bool]) -> int:
    """The header's index, or -1 if the table has none."""
    counts = [sum(map(_is_value, row.cells[:50])) for row in rows]
    # A title may hold a date and a number too, but not a run of such rows.
    runs = (at for at in range(len(rows)) if min(counts[at : at + 3]) > 1)
    above = [at for at in range(next(runs, len(rows))) if counts[at] < 2]
    scores = {at: sum(is_known(key_of(cell)) for cell in rows[at].cells) for at in above}
    if any(scores.values()):
        return max(above, key=lambda at: (scores[at], -counts[at], len(rows[at].cells), -at))
    wordy = [at for at in above if not counts[at] and any(rows[at].cells[1:])]
    return wordy[-1] if wordy else -1
