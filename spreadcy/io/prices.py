"""Price histories, from files as vendors export them."""

import datetime
import re

import numpy as np

from .._arrays import Array
from .._checks import one_of
from .._errors import InputError
from .dates import ORDERS, Dates, from_count, parse_dates, split_date, to_day
from .history import PriceHistory
from .numbers import is_number
from .table import TOP, Table, key_of, listing, read_table
from .text import Path, naming

DUPLICATES = ("first", "last")
_DATE_NAMES = (
    "date", "tradedate", "tradingdate", "observationdate", "pricedate", "datetime",
    "timestamp", "dates", "datum", "data", "fecha", "day", "time", "period", "дата",
    "tarih", "日期", "日付",
)  # fmt: skip
# By preference: a settlement is the official price, and an adjusted close is free of splits.
_PRICE_NAMES = (
    "settle", "settlement", "settlementprice", "settleprice", "pxsettle", "adjclose",
    "adjustedclose", "close", "closeprice", "closingprice", "closelast", "pxlast", "last",
    "lastprice", "latest", "price", "value", "schlusskurs", "schluss", "zuletzt", "kurs",
    "preis", "cloture", "dernier", "cours", "prix", "cierre", "ultimo", "precio",
    "chiusura", "prezzo", "fechamento", "preco", "slot", "laatste", "zamkniecie",
    "ostatnio", "цена", "收盘", "收盘价", "終値",
)  # fmt: skip
_NEVER_PRICES = re.compile(r"vol(ume)?|open|high|low|openint(erest)?|oi|.*(change|chg|returns?)")
_SUSPECT_RATIO = 3.0


def read_prices(
    path: Path,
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
) -> PriceHistory:
    """Read a price history from a CSV, TSV or xlsx file. Needs the extra ``data``.

    Most files need no option. Where a file can be read in two ways, the error names the option
    that settles it.

    Parameters
    ----------
    path : str or path-like
    column, date_column : str or int, optional
        The prices and the dates, by name or by position from 1. By default, the settlement
        price if there is one, and otherwise the close.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 01/02/24.
    decimal : {".", ","}, optional
        The decimal mark.
    duplicates : {"first", "last"}, optional
        Which price to keep where a date has several that differ. Rows count from the file's oldest
        date to its newest; times of day are not read.
    start, end : date or "YYYY-MM-DD", optional
        The first and last dates to keep.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The code page of a file that is neither Unicode nor Windows-1252.

    Returns
    -------
    PriceHistory
        With ``dates`` (ascending), ``prices``, ``notes`` (what was skipped or is suspect) and
        ``returns()``.

    Raises
    ------
    InputError
        For any fault. The message names the file and, where it can, the line.
    """
    order = None if date_order is None else one_of("date_order", date_order, ORDERS)
    keep = None if duplicates is None else one_of("duplicates", duplicates, DUPLICATES)
    known = {*_DATE_NAMES, *_PRICE_NAMES, key_of(str(column)), key_of(str(date_column))}
    table = read_table(path, known.__contains__, decimal=decimal, sheet=sheet, encoding=encoding)
    with naming(path):
        when = _date_column(table, date_column)
        what = _price_column(table, when) if column is None else table.chosen("column", column)
        # A row with a number and a garbled date stays, to be refused below.
        table.keep(
            [
                split_date(row.at(when))
                or (is_number(row.at(what)) and re.match(r"\W*\d|\w+\W+\d", str(row.at(when))))
                for row in table.rows
            ],
            "with no date",
        )
        cells, lines = [row.at(when) for row in table.rows], [row.line for row in table.rows]
        dates, prices = parse_dates(cells, lines, order), table.numbers(what)
        wanted = np.ones(len(dates), dtype=bool)
        if start is not None:
            wanted &= dates >= to_day("start", start)
        if end is not None:
            wanted &= dates <= to_day("end", end)
        if blank := list(np.sort(dates[wanted & np.isnan(prices)])):
            table.notes.append(listing("skipped {} with no price", blank))
        wanted &= ~np.isnan(prices)
        if not wanted.any():
            window = "" if start is None and end is None else " between start and end"
            raise InputError(f"has no prices in {table.label(what)}{window}")
        dates, prices = _one_a_day(dates[wanted], prices[wanted], keep, table.notes)
    return PriceHistory(dates, prices, (*table.notes, *_doubts(dates, prices)), str(path))


def _date_column(table: Table, choice: str | int | None) -> int:
    top = table.rows[:TOP]
    counts = [sum(bool(split_date(row.at(at))) for row in top) for at in range(len(table.header))]
    dated = [at for at, count in enumerate(counts) if 2 * count > max(counts)]
    named = table.named(_DATE_NAMES)
    found = [at for at in named if at in dated] or dated or named
    if choice is not None:
        found = [table.chosen("date_column", choice)]
    if len(found) > 1:
        raise InputError(
            f"has {len(found)} columns of dates, so it holds several series side by side"
            f"{'' if any(table.header) else ', with no header'}; save one series a file, or choose "
            "one by position with date_column and column (--date-column, --column)"
        )
    if found and not counts[found[0]]:
        for row in table.rows:
            row.cells[found[0] : found[0] + 1] = [from_count(row.at(found[0]))]
        table.notes.append("the dates are numbers, read as Excel's days or as Unix time in UTC")
    if not found or not any(split_date(row.at(found[0])) for row in top):
        raise InputError("has no column of dates with a day, a month and a year")
    return found[0]


def _price_column(table: Table, when: int) -> int:
    sample = [row for row in table.rows[:: len(table.rows) // TOP + 1] if split_date(row.at(when))]
    numeric = [
        at
        for at in range(len(table.header))
        if at != when and any(is_number(row.at(at)) for row in sample)
    ]
    keys = {at: key_of(table.header[at]) for at in numeric}
    best = next((name for name in _PRICE_NAMES if name in keys.values()), None)
    found = [at for at, key in keys.items() if key == best]
    found = found or [at for at, key in keys.items() if not _NEVER_PRICES.fullmatch(key)]
    if not numeric:
        for at in set(table.named(_PRICE_NAMES)) - {when}:
            return at  # reading it will show the cell that is at fault
        raise InputError("has no column of numbers beside its dates")
    if len(found) != 1:
        choices = ", ".join(table.label(at) for at in (found or numeric)[:12])
        raise InputError(f"the prices may be in any of {choices}; choose with column (--column)")
    if len(numeric) > 1:
        table.notes.append(f"took the prices from {table.label(found[0])}")
    return found[0]


def _one_a_day(
    dates: Dates, prices: Array, keep: str | None, notes: list[str]
) -> tuple[Dates, Array]:
    """Sort by date, and drop repeats."""
    if (dates[0] > dates[-1]) != (keep == "last"):  # so that the row to keep comes first
        dates, prices = dates[::-1], prices[::-1]
    days, first, day_of, counts = np.unique(dates, True, True, True)
    for at in np.flatnonzero(prices != prices[first][day_of]) if keep is None else ():
        raise InputError(
            f"{dates[at]} has different prices, {prices[first[day_of[at]]]:g} and {prices[at]:g}; "
            "if the file holds one series, keep the first or last with duplicates (--duplicates)"
        )
    if repeated := list(days[counts > 1]):
        notes.append(listing("kept one row for {}", repeated, "duplicate date"))
    return days, prices[first]


def _doubts(dates: Dates, prices: Array) -> list[str]:
    gaps = np.diff(dates).astype(int)
    usual = float(np.median(gaps)) if gaps.size else 1.0
    steps = np.diff(np.log(np.where(prices > 0.0, prices, np.nan)))
    suspects = {
        "{} on a weekend": dates[~np.is_busday(dates)],
        "{} with a price that is not positive": dates[prices <= 0.0],
        f"{{}} where the price moves over {_SUSPECT_RATIO:g}-fold": dates[1:][
            np.abs(steps) > np.log(_SUSPECT_RATIO)
        ],
        "{} after a long gap": dates[1:][gaps > 10 + 2 * usual],
    }
    notes = [listing(template, list(days)) for template, days in suspects.items() if days.size]
    if usual > 4:
        notes.append(f"the prices are not daily: they are about {usual:g} days apart")
    return notes
