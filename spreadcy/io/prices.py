"""Price histories, from files as vendors export them."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.checks import one_of
from .._base.errors import InputError
from .._input.advice import naming
from .._input.dates import Dates, to_day, to_days
from .._input.units import key_of
from .._input.vocabulary import listing
from ..market.history import PriceHistory
from .tables.dates import are_months, from_count, is_date, parse_dates, readings
from .tables.numbers import is_number
from .tables.price_columns import PRICE_NAMES, note_unused, price_column, prices_in
from .tables.table import TOP, Table, name_of, read_table

DUPLICATES = ("first", "last", "mean")
WEEKENDS = ("keep", "drop")
_DATE_NAMES = (
    "date", "tradedate", "tradingdate", "observationdate", "pricedate", "datetime",
    "timestamp", "dates", "datum", "data", "fecha", "day", "time", "period", "дата",
    "tarih", "month", "mtu", "start", "startdate", "starttime", "deliverystart", "from",
    "日期", "日付",
)  # fmt: skip
_SUSPECT_RATIO = 3.0  # a larger move in one step is more often a change of units, or a slip


def read_prices(
    path: Any,
    *,
    column: str | int | None = None,
    date_column: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    start: str | datetime.date | np.datetime64 | None = None,
    end: str | datetime.date | np.datetime64 | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    weekends: str = "keep",
    skip: Iterable[str | datetime.date | np.datetime64] = (),
) -> PriceHistory:
    """Read a price history from a text file, a workbook, a DataFrame or a Series.

    Most files need no option. Where a file can be read in two ways, the error names the option
    that settles it.

    Parameters
    ----------
    path : str, path-like, DataFrame or Series
        A workbook needs the extra ``data``.
    column, date_column : str or int, optional
        The prices and the dates, by name or by position from 1. By default, the settlement
        price if there is one, and otherwise the close.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 01/02/24.
    decimal : {".", ","}, optional
        The decimal mark.
    duplicates : {"first", "last", "mean"}, optional
        The price of a date that has several, as hourly rows do. Rows count from the file's oldest
        date to its newest, and an interval is dated by its start.
    start, end : date or "YYYY-MM-DD", optional
        The first and last dates to keep.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The code page of a file that is neither Unicode nor Windows-1252.
    weekends : {"keep", "drop"}
        Some vendors add rows for Sundays, with stale or stray prices that inflate the volatility.
    skip : sequence of date or "YYYY-MM-DD"
        Dates to leave out.

    Raises
    ------
    InputError
        For any fault. The message names the file and, where it can, the line.

    Examples
    --------
    >>> sc.read_prices("examples/simulated_a.csv", start="2023-01-01").returns().size
    225
    """
    keep = None if duplicates is None else one_of("duplicates", duplicates, DUPLICATES)
    drops_weekends = one_of("weekends", weekends, WEEKENDS) == "drop"
    known = {*_DATE_NAMES, *PRICE_NAMES, key_of(column), key_of(date_column)}
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, known.__contains__, **options)
    with naming(name_of(path)):
        table.check_widths()
        when, monthly = _date_column(table, date_column)
        if column is None:
            dated = [i for i, cell in enumerate(table.sample(when)) if re.search(r"\d", cell)]
            what = price_column(table, [when], dated)
        else:
            what = table.chosen("column", column)
        table.drop(_undated(table, when, what, monthly), "with no date")
        dates = parse_dates(table.text(when), table.where, table.order, monthly)
        prices, wanted = prices_in(table, what), np.ones(len(dates), dtype=bool)

        note_unused(table, [when, what])
        if start is not None:
            wanted &= dates >= to_day("start", start)
        if end is not None:
            wanted &= dates <= to_day("end", end)
        for unwanted, reason in (
            (np.isin(dates, to_days("skip", skip)), "as asked"),
            (drops_weekends & ~np.is_busday(dates), "on a weekend"),
            (np.isnan(prices), "with no price"),
        ):
            if (days := np.sort(dates[wanted & unwanted])).size:
                table.notes.append(listing(f"skipped {{}} {reason}", days))
                wanted &= ~unwanted
        if not wanted.any():
            window = "" if start is None and end is None else " between start and end"
            raise InputError(f"has no prices in {table.label(what)}{window}")
        dates, prices = _one_a_day(dates[wanted], prices[wanted], keep, table.notes)
    return PriceHistory(dates, prices, (*table.notes, *_doubts(dates, prices)), name_of(path))


def _date_column(table: Table, choice: str | int | None) -> tuple[int, bool]:
    """The column of dates, and whether they are only months."""
    counts = [sum(map(is_date, table.sample(at))) for at in range(len(table.header))]
    dated = [at for at, count in enumerate(counts) if 2 * count > max(counts)]
    named = table.named(_DATE_NAMES)
    found = [at for at in named if at in dated] or dated or named or [0]
    if choice is not None:
        found = [table.chosen("date_column", choice)]
    if len(found) > 1:
        raise InputError(
            f"has {len(found)} columns of dates, so it holds several series side by side"
            f"{'' if any(table.header) else ', with no header'}; save one series a file, or choose "
            "one by position with date_column= and column="
        )
    (at,) = found
    if are_months(table.cells(at)[:TOP]):
        return at, True
    if not counts[at] and (named or choice is not None):
        table.replace(at, lambda cell: from_count(cell, table.sheet.epoch))
        table.notes.append("the dates are numbers, read as Excel's days or as Unix time in UTC")
    if not counts[at] and not any(map(is_date, table.cells(at)[:TOP])):
        raise InputError("has no column of dates: of days, or of three months or more")
    return at, False


def _undated(table: Table, when: int, what: int, monthly: bool) -> list[int]:
    """The rows that have no date. One with a number and a garbled date stays, to be refused."""
    cells = table.cells(when)
    return [
        i
        for i in np.flatnonzero(readings(cells, table.order, monthly)[0] == 0).tolist()
        if not (is_number(table.cells(what)[i]) and re.match(r"\W*\d|\w+\W+\d", cells[i]))
    ]


def _one_a_day(
    dates: Dates, prices: Array, keep: str | None, notes: list[str]
) -> tuple[Dates, Array]:
    """Sort by date, and drop repeats."""
    if (dates[0] > dates[-1]) != (keep == "last"):  # so that the row to keep comes first
        dates, prices = dates[::-1], prices[::-1]
    days, first, day_of, counts = np.unique(dates, True, True, True)
    usual = int(np.median(counts))
    differs = prices != prices[first][day_of]
    if keep is None and differs.any():
        at = differs.argmax()
        if pace := {24: "hourly", 48: "half-hourly", 96: "quarter-hourly"}.get(usual):
            raise InputError(f'the rows are {pace}; for each day\'s mean, give duplicates="mean"')
        raise InputError(
            f"{dates[at]} has different prices, {prices[first[day_of[at]]]:g} and {prices[at]:g}; "
            "if the file holds one series, take the first, the last or the mean with duplicates="
        )
    if keep == "mean":
        # A change of the clocks makes a day only an hour short.
        if partial := [*days[counts < 0.9 * usual]]:
            notes.append(listing(f"{{}} with fewer than the usual {usual} rows", partial, "date"))
        notes.append("took the mean of each day's rows")
        return days, np.bincount(day_of, prices) / counts
    if repeated := [*days[counts > 1]]:
        notes.append(listing("kept one row for {}", repeated, "duplicate date"))
    return days, prices[first]


def _doubts(dates: Dates, prices: Array) -> list[str]:
    gaps = np.diff(dates).astype(int)
    usual = float(np.median(gaps)) if gaps.size else 1.0
    steps = np.diff(np.log(np.where(prices > 0.0, prices, np.nan)))
    suspects = {
        "{} on a weekend": dates[~np.is_busday(dates) & (usual < 28)],
        "{} with a price that is not positive": dates[prices <= 0.0],
        f"{{}} where the price moves over {_SUSPECT_RATIO:g}-fold": dates[1:][
            np.abs(steps) > np.log(_SUSPECT_RATIO)
        ],
        "{} after a long gap": dates[1:][gaps > 10 + 2 * usual],
    }
    notes = [listing(template, days) for template, days in suspects.items() if days.size]
    if usual > 4:
        notes.append(f"the prices are not daily: they are about {usual:g} days apart")
    return notes
