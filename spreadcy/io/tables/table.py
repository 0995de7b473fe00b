"""The table in a file or a DataFrame: its header, and its columns as text, numbers or dates.

All readers start here, so they share what a table may look like.
"""

import itertools
import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array, brief
from ..._base.checks import one_of
from ..._base.errors import InputError
from ..._input.advice import naming
from ..._input.dates import EXCEL_DAYS, Dates
from ..._input.frames import library_of
from ..._input.units import (
    NO_UNIT,
    Dimension,
    Unit,
    divisor_for,
    heading_of,
    key_of,
    period_of,
    split_cell,
)
from ..._input.vocabulary import listing
from ..cells import Column, Sheet, Uncomputed, cleaned
from ..rows import Lines, frame_sheet, read_sheet
from ..text import read_bytes
from .dates import ORDERS, from_count, is_date, parse_dates, readings
from .header import find_header, is_value
from .numbers import CURRENCY, MARKS, is_measure, is_number, to_number, to_numbers

MAX_BYTES = 64 * 2**20
MAX_COLUMNS = 2000
TOP = 200  # the rows in which the header, and evidence about the columns, are sought
_TICKS = re.compile(r"\d{2,3}'[0-3]\d\d")  # a bond future's price, or a Swiss thousand
_TOTAL = re.compile(r"(?im)^(?:#(?: .*)?|(?:.* )?(?:sub)?totals?\b.*|sum|average|mean)$")


class Measured(NamedTuple):
    """A column's numbers with their units applied, and what those units were."""

    values: Array
    has_unit: NDArray[np.bool_]  # whether each cell, or else its heading, says what it is in
    units: list[Unit]  # that of the heading, and then each distinct one in the cells


class Table:
    """Rows under a header. A reader drops the rows that it cannot use, and `notes` says so."""

    def __init__(
        self,
        sheet: Sheet,
        is_known: Callable[[str], bool],
        decimal: str | None,
        order: str | None,
        numbers_in_header: bool,
    ) -> None:
        self.sheet, self.notes, self.decimal, self.order = sheet, sheet.notes, decimal, order
        self.lines = sheet.rows if isinstance(sheet.rows, Lines) else None
        self.widths = self.lines.widths if self.lines else np.fromiter(map(len, sheet.rows), int)
        if self.widths.max(initial=0) > MAX_COLUMNS:
            raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns")
        filled = (at for at, row in enumerate(sheet.rows) if any(cleaned(row)))
        top = {at: cleaned(sheet.rows[at]) for at in itertools.islice(filled, TOP)}
        if not top:
            raise InputError("is empty")
        at = 0 if sheet.noun == "row" else find_header(top, is_known, numbers_in_header)
        self.titles = [row for line, row in top.items() if line < at]
        if self.titles:
            above = [f"line {line + 1}" for line in top if line < at]
            self.notes.append(listing("skipped {} above the header", above))
        self.named_width = len(names := top.get(at, ()))
        self.header = [*names, *[""] * (self.widths.max() - len(names))]  # blank for no name
        self.rows = np.arange(at + 1, len(sheet.rows))  # where each row is in the sheet
        self._columns: dict[int, Column] = {}
        self.drop([i for i in self.cells(0).rows_of("") if not any(self.row(i))], "")
        again = self.cells(0).rows_of(names[0]) if names else []
        self.drop([i for i in again if [*self.row(i)] == [*names]], "repeating the header")
        if not self.rows.size:
            raise InputError("has a header and no rows")

    def where(self, index: int) -> str:
        return f"{self.sheet.noun} {self.rows[index] + self.sheet.first_line}"

    def label(self, column: int) -> str:
        """What a message calls a column: its heading, or else its number."""
        name = self.header[column]
        return repr(name) if name and self.header.count(name) == 1 else f"column {column + 1}"

    def named(self, names: Iterable[str]) -> list[int]:
        """The columns that have the best of these headings, which are listed best first."""
        keys = [key_of(name) for name in self.header]
        first = next((name for name in names if name in keys), None)
        return [column for column, key in enumerate(keys) if key == first]

    def chosen(self, argument: str, choice: str | int) -> int:
        """The column that the caller chose, by its name or by its position from 1."""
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

    def row(self, index: int) -> Sequence[str]:
        return cleaned(self.sheet.rows[self.rows[index]])

    def sample(self, column: int) -> Column:
        """An even sample of a column's cells, from top to bottom."""
        return self._cells_in(self.rows[:: self.rows.size // TOP + 1], column)

    def cells(self, column: int) -> Column:
        if column not in self._columns:
            self._columns[column] = self._cells_in(self.rows, column)
        return self._columns[column]

    def _cells_in(self, rows: NDArray[np.intp], column: int) -> Column:
        if self.lines and (cells := self.lines.column(rows, column)) is not None:
            return cells
        whole_rows = map(self.sheet.rows.__getitem__, rows.tolist())
        return Column(cleaned([row[column] if column < len(row) else "" for row in whole_rows]))

    def replace(self, column: int, change: Callable[[str], str]) -> None:
        cells = self.text(column)
        self._columns[column] = Column(x if type(x) is Uncomputed else change(x) for x in cells)

    def text(self, column: int) -> Column:
        """The cells of a column that is to be used. A formula with no value is refused."""
        cells = self.cells(column)
        if self.sheet.is_text:
            return cells
        for cell in cells:
            if type(cell) is Uncomputed:
                raise InputError(
                    f"cell {cell} holds a formula that has never been computed; open the workbook "
                    "in a spreadsheet and save it, or write the value"
                )
        return cells

    def drop(self, indices: Iterable[Any], reason: str) -> None:
        """Drop these rows and, if there is a reason, note their lines."""
        if dropped := sorted({*map(int, indices)}):
            if reason:
                self.notes.append(listing(f"skipped {{}} {reason}", [*map(self.where, dropped)]))
            kept = np.delete(np.arange(self.rows.size), dropped).tolist()
            self._columns = {
                at: Column(cells[i] for i in kept) for at, cells in self._columns.items()
            }
            self.rows = self.rows[kept]

    def drop_totals(self, is_record: Callable[[int], object]) -> None:
        """Drop each row that starts as a total or a comment does, unless it is a whole record."""
        first = self.cells(0)
        if not first.is_bare and any(
            word in first.text.lower() for word in ("total", "#", "sum", "average", "mean")
        ):
            found = [i for i, cell in enumerate(first) if _TOTAL.match(cell) and not is_record(i)]
            self.drop(found, "of totals or comment")

    def drop_remarks(self, essential: list[int]) -> None:
        """Drop each total or lone remark that has no number where a record has one."""
        if not essential:
            return
        rows, is_numeric = [], lru_cache(maxsize=None, typed=True)(is_measure)
        for i in self.cells(essential[0]).not_numbers():
            if is_numeric(self.cells(essential[0])[i]):  # such as "1.2%", which may be every row
                continue
            cells = {*self.row(i)} - {""}
            is_total = any(re.search(r"(?i)\b(sub)?totals?\b", cell) for cell in cells)
            is_remark = len(cells) == 1 and len(cells.pop().split()) > 1
            if (is_total or is_remark) and not any(
                is_numeric(self.cells(at)[i]) for at in essential
            ):
                rows.append(i)
        self.drop(rows, "of totals or remarks")

    def ragged(self) -> list[int]:
        """The rows whose cells may be out of place.

        In a text file, a cell too many or too few moves those after it to another column.
        """
        named = max((at for at, name in enumerate(self.header, 1) if name), default=0)
        widths = self.widths[self.rows]
        odd = np.flatnonzero((widths < named) | (widths > self.named_width))
        rows = ((i, self.row(i)) for i in odd.tolist() if named and self.sheet.is_text)
        misfits = ((i, row) for i, row in rows if any(row[self.named_width :]) or len(row) < named)
        return [i for i, row in misfits if sum(map(is_value, row)) > 1]

    def check_widths(self) -> None:
        for i in (ragged := self.ragged()):
            if len(self.row(i)) > self.named_width:
                raise InputError(
                    f"{self.where(i)}: has {len(self.row(i))} cells under a header of "
                    f"{self.named_width}; a cell that holds the separator needs quotation marks"
                )
        if ragged:
            lines = [*map(self.where, ragged)]
            self.notes.append(listing("{} with fewer cells than the header", lines))

    def fault(self, index: int, column: int, what: str) -> InputError:
        """The error for a cell that is not `what` it should be, with its line and its column."""
        cell = self.cells(column)[index]
        state = f"{cell!r} in {self.label(column)} is not {what}"
        return InputError(
            f"{self.where(index)}: {state if cell else f'{self.label(column)} is empty'}"
        )

    def refuse_any(self, is_bad: NDArray[np.bool_], column: int, what: str) -> None:
        """Raise the `fault` of the first row that is bad, if there is one."""
        if is_bad.any():
            raise self.fault(int(np.nonzero(is_bad)[0][0]), column, what)

    def numbers(self, column: int, suffixes: str = "", lenient: bool = False) -> Array:
        """A column's values, NaN where missing. `suffixes` allows any of ``%KMB``.

        A cell that is no number is refused or, if `lenient`, is infinite.
        """
        return self._numbers(column, self.text(column), suffixes, lenient)

    def _numbers(self, column: int, cells: Column, suffixes: str, lenient: bool) -> Array:
        sample = [cell for cell in self.sample(column) if cell]
        self._check_not_split(column)
        if sample and not self.decimal and all(map(_TICKS.fullmatch, sample)):
            raise InputError(
                f"{self.label(column)} seems to be in 32nds, such as {sample[0]}: convert it, or "
                "if the apostrophe marks thousands, give decimal="
            )
        mark, values = self._under_its_mark(column, cells, suffixes)
        for i in np.flatnonzero(np.isinf(values)).tolist():
            is_other = is_number(cells[i], suffixes)
            if is_other or not lenient:
                what = f"a number with {mark!r} as the decimal mark" if is_other else "a number"
                raise self.fault(i, column, what)
        if not cells.is_bare and len(signs := {*CURRENCY.findall(cells.text)}) > 1:
            raise InputError(f"{self.label(column)} mixes currencies: {', '.join(sorted(signs))}")
        return values

    def measured(
        self, column: int, dimension: Dimension, lenient: bool = False, unit: Unit | None = None
    ) -> Measured:
        """Read a column's numbers, with the units of its heading and its cells applied once. A cell
        whose unit does not fit counts as no number.

        If `unit` is given, it replaces the heading's unit, and the caller must check whatever else
        the heading says.
        """
        label = self.label(column)
        if unit is None:
            unit = self._unit_of_heading(column, dimension)
        with naming(label):
            divisors = np.full(self.rows.size, divisor_for(dimension, unit), dtype=float)
        cells, units = self.text(column), [unit]
        has_unit = np.full(self.rows.size, any(unit[1:5]))
        parts = {} if cells.is_bare else {cell: split_cell(cell) for cell in dict.fromkeys(cells)}
        parts = {cell: own for cell, own in parts.items() if own[1].text and not own[1].unread}
        codes = {own: code for code, own in enumerate({own: None for _, own in parts.values()})}
        code_of = {cell: codes[own] for cell, (_, own) in parts.items()}
        by_row = np.array([code_of.get(cell, -1) for cell in cells] if parts else [])
        for own, code in codes.items():
            rows = np.flatnonzero(by_row == code)
            has_unit[rows] = True
            try:
                divisors[rows] = divisor_for(dimension, unit, own)
            except InputError as error:
                if not lenient:
                    where, cell = self.where(rows[0]), cells[rows[0]]
                    raise InputError(f"{where}: {cell!r} in {label}: {error}") from None
                divisors[rows] = np.nan
        units += codes
        for field in ("currency", "measure", "per"):
            if len(kinds := {getattr(own, field) for own in units} - {""}) > 1:
                what = "currencies" if field == "currency" else "units"
                raise InputError(f"{label} mixes {what}: {', '.join(sorted(kinds))}")
        bare = Column(type(x)(parts[x][0]) if x in parts else x for x in cells) if parts else cells
        values = self._numbers(column, bare, "", lenient) / divisors
        return Measured(np.where(np.isnan(divisors), np.inf, values), has_unit, units)

    def _unit_of_heading(self, column: int, dimension: Dimension) -> Unit:
        heading = self.header[column]
        # A heading that is a number, as in a grid, has a unit of its own and not of its cells.
        unit = NO_UNIT if is_number(heading) else heading_of(heading).unit
        if unit.unread:
            self.notes.append(f"did not read {unit.unread!r} in the heading {self.label(column)}")
        return unit._replace(time=period_of(heading)) if dimension == "years" else unit

    def _under_its_mark(self, column: int, cells: Column, suffixes: str) -> tuple[str, Array]:
        """The decimal mark that leaves fewest cells unread, and the values under it."""
        is_whole = cells is self.cells(column)  # if not, it has lost its units
        sample = Column(self.sample(column)[::5] if is_whole else cells[:: len(cells) // 40 + 1])
        marks = [self.decimal] if self.decimal else [*MARKS]
        faults = {mark: np.isinf(to_numbers(sample, mark, suffixes)).sum() for mark in marks}
        marks.sort(key=faults.__getitem__)
        values = {marks[0]: to_numbers(cells, marks[0], suffixes)}
        is_decided = faults[marks[-1]] > 0 and not np.isinf(values[marks[0]]).any()
        if is_decided or len(marks) == 1 or not ("." in cells.text or "," in cells.text):
            return marks[0], values[marks[0]]
        values[marks[1]] = to_numbers(cells, marks[1], suffixes)
        mark, rival = sorted(MARKS, key=lambda mark: np.isinf(values[mark]).sum())
        differ = np.flatnonzero(np.nan_to_num(values["."]) != np.nan_to_num(values[","]))
        if differ.size and np.array_equal(np.isinf(values[mark]), np.isinf(values[rival])):
            i = int(differ[0])
            if not (mark := self._decimal_elsewhere(cells[i])):
                raise InputError(
                    f"{self.where(i)}: {cells[i]!r} in {self.label(column)} may be "
                    f"{values['.'][i]:g} or {values[','][i]:g}, and no other number decides; give "
                    "the decimal mark with decimal="
                )
        return mark, values[mark]

    def _decimal_elsewhere(self, doubtful: str) -> str:
        """The decimal mark that the table's other numbers agree on; empty if they do not."""
        proven = set()
        for cell in {cell for i in range(min(self.rows.size, TOP)) for cell in self.row(i)}:
            fits = [mark for mark in MARKS if to_number(cell, mark, "%KMB") is not None]
            if len(fits) == 1:
                proven.add(fits[0])
        if not proven and self.sheet.bare_commas and "," not in doubtful:
            return "."
        return proven.pop() if len(proven) == 1 else ""

    def _check_not_split(self, column: int) -> None:
        """Refuse an unquoted 1,234.5 or 52,19, whose comma has moved its end into the next
        column."""
        if not self.sheet.bare_commas or column + 1 >= self.named_width:
            return
        widths, following = self.widths[self.rows], self.cells(column + 1)
        if self.header[column + 1]:
            pattern, odd = (
                r"[-+]?[1-9]\d{0,2},\d{3}(\.\d+)?",
                widths > widths.min(initial=MAX_COLUMNS),
            )
            if re.search(r"\n0\d\d", "\n" + following.text):
                odd |= [cell.startswith("0") for cell in following]
        else:
            pattern, odd = r"[-+]?\d+,\d+(\.\d+)?", np.array([*following], object) != ""
        for i in np.flatnonzero(odd).tolist():
            if re.fullmatch(pattern, joined := f"{self.cells(column)[i]},{following[i]}"):
                raise InputError(
                    f"{self.where(i)}: {joined} in {self.label(column)} may be one number or two; "
                    "put a number that holds a comma in quotation marks, or fill every row"
                )

    def holds_dates(self, column: int) -> bool:
        """Whether a column holds dates. A spreadsheet's day numbers are made into dates here."""
        sample = [cell for cell in self.sample(column) if cell]
        counts = [to_number(cell, ".") or to_number(cell, ",") or 0.0 for cell in sample]
        if any(EXCEL_DAYS[0] < count < EXCEL_DAYS[1] for count in counts):
            self.replace(column, lambda cell: from_count(cell, self.sheet.epoch))
            self.notes.append(f"read the numbers in {self.label(column)} as Excel's day numbers")
            return True
        return any(map(is_date, sample))

    def dates(self, column: int) -> Dates:
        """A column's dates, with NaT where a cell is not written as one."""
        cells, dates = self.text(column), np.full(self.rows.size, "NaT", "datetime64[D]")
        if (rows := np.flatnonzero(readings(cells, self.order)[0])).size:
            dated = [cells[i] for i in rows.tolist()]
            dates[rows] = parse_dates(dated, lambda i: self.where(rows[i]), self.order)
        return dates


def name_of(source: object) -> str:
    """What a message calls a file or a DataFrame."""
    return str(source) if isinstance(source, str | os.PathLike) else f"the {type(source).__name__}"


def read_table(
    source: Any,
    is_known: Callable[[str], bool],
    numbers_in_header: bool = False,
    /,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a file or a DataFrame. The header is the row with most names whose key is known."""
    order = None if date_order is None else one_of("date_order", date_order, ORDERS)
    decimal = None if decimal is None else one_of("decimal", decimal, MARKS)
    data = None if library_of(source) else read_bytes(source, MAX_BYTES)
    with naming(name_of(source)):
        cells = frame_sheet(source) if data is None else read_sheet(data, sheet, encoding)
        return Table(cells, is_known, decimal, order, numbers_in_header)
