"""A table of trades, checked column by column."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, brief
from .._checks import CORRELATION, EXPIRY, POSITIVE, RATE, REAL, Domain, one_of
from .._dates import EXCEL_DAYS, EXCEL_EPOCH, Dates, date_text, day_or_none, spans_days, to_day
from .._errors import InputError, quietly
from .._trade_columns import FRACTIONS, identify, is_blank, is_european
from .._units import divisor_for, heading_of, period_of
from .._vocabulary import DAYS_PER_YEAR, kind_in, listing, side_in
from ..pricing.option import SIGNS
from ..pricing.payoffs import PAYOFFS

MAX_TRADES = 5_000_000
DOMAINS = {
    "strike": REAL,
    "quantity": REAL,
    "multiplier": POSITIVE,
    "rate": RATE,
    "discount": Domain(0.0, 2.0),
    "correlation": CORRELATION,
    **dict.fromkeys(("weight1", "weight2"), POSITIVE),
    **dict.fromkeys(("forward1", "forward2"), REAL),
    **dict.fromkeys(("vol1", "vol2"), Domain(0.0, ends="[)")),
}
# A gap in one of these is a gap in the data, and no default could be trusted.
NEVER_BLANK = ("pair", "strike", "expiry", "quantity", "multiplier", "kind", "side")

Mask = NDArray[np.bool_]


class Trades:
    """The columns of a table, with the reason why each unsound row is left out, and notes."""

    def __init__(
        self, table: Any, columns: Mapping[Any, str] | None, ignore: Iterable[Any] | None
    ) -> None:
        if not hasattr(table, "keys"):
            raise InputError(f"trades must be a DataFrame or a dict of columns; got {brief(table)}")
        names = [*table.keys()]
        if len({*names}) < len(names):
            raise InputError(f"trades has two columns of one name: {brief(names)}")
        cells = {name: _cells(table[name]) for name in names}
        self.names, self.notes = identify(names, lambda name: _listed(cells[name]), columns, ignore)
        given = {field: cells[name] for field, name in self.names.items()}
        lengths = {field: len(x) for field, x in given.items() if isinstance(x, list | np.ndarray)}
        if len({*lengths.values()}) > 1:
            raise InputError(f"the columns of trades differ in length: {lengths}")
        self.size = max(lengths.values(), default=1)
        # A single value serves every trade.
        self.cells = {f: x if f in lengths else [x] * self.size for f, x in given.items()}
        if isinstance(self.cells.get("id"), np.ndarray):
            self.cells["id"] = _listed(self.cells["id"])
        self.problems: dict[int, str] = {}
        self.frame = table.copy() if hasattr(table, "iloc") and table.ndim == 2 else None

    def leave_out(self, rows: Mask, reason: str | Callable[[int], object]) -> None:
        """`reason` is the text; or a function that gives it for a row, or raises it."""
        for row in np.flatnonzero(rows).tolist():
            if row not in self.problems:
                try:
                    with quietly():
                        self.problems[row] = str(reason(row)) if callable(reason) else reason
                except InputError as error:
                    self.problems[row] = str(error)

    def note_blanks(self, field: str, blank: Mask, default: str) -> None:
        if field in NEVER_BLANK:
            self.leave_out(blank, f"{field} is missing")
        elif rows := np.flatnonzero(blank).tolist():
            self.notes.append(listing(f"{field} is blank in {{}}, which took {default}", rows))

    def numbers(self, field: str, domain: Domain | None = None) -> Array:
        """NaN where the column or the cell is absent, or where the trade is left out for it."""
        cells = self.cells.get(field)
        if cells is None:
            return np.full(self.size, np.nan)
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
            with np.errstate(over="ignore"):
                values = cells.astype(float)
        else:
            values = np.array([_number(cell) for cell in _listed(cells)], float)
        if field in FRACTIONS:
            values /= divisor_for("fraction", heading_of(self.names[field]).unit)
        return self.within(field, values, domain or DOMAINS[field])

    def within(self, field: str, values: Array, domain: Domain) -> Array:
        cells = self.cells[field]
        bad = ~((domain.least <= values) & (values <= domain.most) | np.isnan(values))
        self.leave_out(
            bad,
            lambda row: (
                cells[row]
                if isinstance(cells[row], InputError)  # a reader could not make sense of it
                else domain.scalar(field, values[row] if np.isfinite(values[row]) else cells[row])
            ),
        )
        if field in NEVER_BLANK:
            self.note_blanks(field, np.isnan(values), "")
        values[bad] = np.nan
        if (odd := np.flatnonzero(np.abs(values) > domain.usual)).size:
            template = f"{field} is {values[odd[0]]:g} or so in {{}}, but {domain.units}"
            self.notes.append(listing(template, odd))
        return values

    def words(self, field: str, read: Callable[[Any], str], default: str) -> tuple[list[str], Any]:
        """The distinct meanings in a column of text, and which of them each row has.

        `read` gives a cell's meaning, or raises the reason why its trade is left out.
        """
        if field not in self.cells:
            return [default], np.zeros(self.size, int)
        texts = [
            x if type(x) is str else "" if is_blank(x) else str(x)
            for x in _listed(self.cells[field])
        ]
        codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        code_of = np.fromiter(map(codes.__getitem__, texts), int, self.size)
        meanings, faults = [default] * len(codes), {}
        for text, code in codes.items():
            try:
                meanings[code] = read(text) if text.strip() else default
            except InputError as error:
                faults[code] = str(error)
        self.leave_out(np.isin(code_of, [*faults]), lambda row: faults[code_of[row]])
        blank = np.isin(code_of, [code for text, code in codes.items() if not text.strip()])
        self.note_blanks(field, blank, repr(default))
        places = {meaning: place for place, meaning in enumerate(sorted({*meanings}))}
        return [*places], np.array([places[meaning] for meaning in meanings], int)[code_of]

    def chosen(self, field: str, read: Callable[[Any], str], default: str) -> NDArray[np.str_]:
        meanings, codes = self.words(field, read, default)
        return np.array(meanings, str)[codes]  # type: ignore[no-any-return]

    def kinds(self) -> NDArray[np.str_]:
        def read(text: str) -> str:
            _european(text if len(text.split()) > 1 and kind_in(text) else "European")
            return kind_in(text) or one_of("kind", text.strip().lower(), SIGNS)

        self.words("exercise", _european, "European")
        return self.chosen("kind", read, "call")

    def payoffs(self) -> tuple[list[str], Any]:
        return self.words(
            "payoff", lambda x: one_of("payoff", x.strip().lower(), PAYOFFS), "vanilla"
        )

    def quantities(self) -> Array:
        """Signed, and in units of the spread."""
        quantity, multiplier = (
            self.numbers(field) if field in self.cells else np.ones(self.size)
            for field in ("quantity", "multiplier")
        )
        if "side" in self.cells:

            def read(text: str) -> str:
                return side_in(text.removesuffix(".0")) or one_of("side", text, ("buy", "sell"))

            sells = self.chosen("side", read, "buy") == "sell"
            # Some blotters say it twice. Otherwise, a negative sale might mean a purchase.
            if np.any(np.where(sells, quantity > 0.0, quantity < 0.0)):
                doubt = "quantity = {:g} must not be negative beside a side"
                self.leave_out(quantity < 0.0, lambda row: doubt.format(quantity[row]))
            quantity = np.where(sells, -1.0, 1.0) * np.abs(quantity)
        with np.errstate(over="ignore"):
            return quantity * multiplier

    def dates(self, field: str) -> Dates:
        """NaT where the column or the cell is absent, or where the trade is left out for it."""
        cells = self.cells.get(field)
        if cells is None or (isinstance(cells, np.ndarray) and cells.dtype.kind == "M"):
            return np.full(self.size, "NaT" if cells is None else cells, "datetime64[D]")
        cells = _listed(cells)
        texts = [*map(date_text, cells)]
        days = {text: _day(text) for text in {*texts}}
        dates = np.array([days[text] for text in texts], "datetime64[D]")
        bad = np.isnat(dates)
        bad[bad] = [not is_blank(cells[row]) for row in np.flatnonzero(bad)]
        self.leave_out(
            bad,
            lambda row: (
                cells[row] if isinstance(cells[row], InputError) else to_day(field, cells[row])
            ),
        )
        return dates

    def times(self, field: str, today: object) -> Array:
        """The expiries or the payments in years, from dates, days or years."""
        cells, unit = self.cells[field], period_of(self.names[field])
        plural = "expiries" if field == "expiry" else "payments"
        sample = [cell for cell in cells[:: self.size // 200 + 1] if not is_blank(cell)]
        if any(_day(date_text(cell)) is not None for cell in sample):
            if today is None:
                raise InputError(
                    f"the {plural} are dates, or Excel's day numbers; give the date from which "
                    "they count with today="
                )
            days = self.dates(field) - to_day("today", today)
            return self.within(field, days / np.timedelta64(DAYS_PER_YEAR, "D"), EXPIRY)
        if unit > 1.0:
            return self.numbers(field, Domain(0.0, ends="[)")) / unit
        years = self.numbers(field, EXPIRY)
        whole = years[years == np.round(years)]
        longest = np.nanmax(years, initial=0.0)
        if longest <= EXPIRY.usual and (
            longest > 15.0 or (whole.size == self.size and longest > 5.0)
        ):
            self.notes.append(
                f"the {plural}, up to {longest:g}, were read as years, and not as days"
            )
        return years


def _european(text: str) -> str:
    if not is_european(text):
        raise InputError(f"{text!r} is not European, which is the only style that is priced")
    return "European"


def _day(text: str) -> np.datetime64 | None:
    count = text.removesuffix(".0")
    if count.isascii() and count.isdigit() and len(count) == 5:
        is_day = EXCEL_DAYS[0] < int(count) < EXCEL_DAYS[1]
        return EXCEL_EPOCH + np.timedelta64(int(count), "D") if is_day else None
    return day_or_none(text)


def _number(cell: object) -> float:
    """NaN for a blank, and infinity for what is no number."""
    if type(cell) is float or is_blank(cell):
        return cell if type(cell) is float else np.nan
    try:
        return REAL.scalar("", cell)
    except InputError:
        return np.inf


def _cells(column: Any) -> Any:
    """A copy of a column, as a plain array or a list; or a single value as it is."""
    is_sequence = isinstance(column, list | tuple | range)
    size = len(column[: MAX_TRADES + 1]) if is_sequence else getattr(column, "size", 1)
    if size > MAX_TRADES:
        raise InputError(f"trades has more than the limit of {MAX_TRADES:,} rows")
    if hasattr(column, "iloc") and isinstance(column.dtype, np.dtype):
        column = column.to_numpy()
    if isinstance(column, np.ndarray | np.generic) and spans_days(column.dtype):
        texts = [None if np.isnat(cell) else date_text(cell) for cell in np.ravel(column)]
        return np.array(texts, object).reshape(column.shape).tolist()
    if type(column) is np.ndarray and column.ndim == 1 and column.dtype.kind in "fiuM":
        return column.copy()
    if isinstance(column, np.ndarray | np.generic) and column.dtype.kind in "mM":
        column = column.astype(str)  # or a time in nanoseconds would become a bare number
    if is_sequence:
        return list(column)
    return column.tolist() if hasattr(column, "tolist") else column


def _listed(cells: Any) -> list[Any]:
    if isinstance(cells, np.ndarray):
        return (cells.astype(str) if cells.dtype.kind == "M" else cells).tolist()  # type: ignore[no-any-return]
    return cells if isinstance(cells, list) else [cells]
