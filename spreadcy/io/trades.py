"""Tables of trades, from files as people save them."""

import datetime
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.errors import InputError, warn
from .._input.advice import naming
from .._input.dates import day_of_month
from .._input.trade_columns import (
    DATE_FIELDS,
    LEG_FIELDS,
    TEXT_FIELDS,
    TRADE_FIELDS,
    TradeColumns,
    derived_fields,
    field_of,
    identify,
)
from .._input.trade_units import TradeUnits
from .._input.trade_words import says_linear
from .._input.units import divisor_for, heading_of, key_of, split_cell
from .._input.vocabulary import words_in
from .cells import Month
from .tables.dates import ORDERS, is_date, orders_of
from .tables.expiries import read_expiries
from .tables.numbers import is_measure
from .tables.table import Table, name_of, read_table

_SIZES = ("quantity", "multiplier")


def read_trades(
    path: Any,
    *,
    today: str | datetime.date | np.datetime64 | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Read trades from a text file, a workbook or a DataFrame of text, for a `Book`.

    Parameters
    ----------
    path : str, path-like or DataFrame
        The file, or a table that is already loaded.
    today : date or "YYYY-MM-DD", optional
        Turns expiries that are dates into years. Without it, they stay dates.
    columns, ignore
        As for `Book`.
    date_order, decimal, sheet, encoding : str, optional
        As for `read_prices`.

    Returns
    -------
    dict
        The columns, by the names that `Book` knows. A cell that makes no sense holds its
        `InputError`, so that the book leaves out only that trade.

    Warns
    -----
    InputWarning
        Naming the rows and the columns that were passed over.
    """
    known = {*TRADE_FIELDS, *map(key_of, columns or ())}
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, known.__contains__, **options)
    with naming(name_of(path)):
        layout, places = _trade_columns(table, columns, ignore)
        found = {
            field: places[name] for field, name in layout.names.items() if field not in LEG_FIELDS
        }
        units = TradeUnits(layout.names, layout.settled, layout.notes)
        _settle_dates(table, found)
        trades = {field: _read_field(table, field, at, today, units) for field, at in found.items()}
        trades |= derived_fields(layout, lambda name: table.text(places[name]))
        if "leg1" in layout.names and not {*LEG_FIELDS} & layout.settled:
            del trades["pair"]  # only the book's models can tell whether the legs name a pair
            trades |= {
                x: _read_field(table, x, places[layout.names[x]], None, units) for x in LEG_FIELDS
            }
    if {"quantity", "multiplier"} <= trades.keys() and units.written["quantity"].multiple:
        sizes = [[x if isinstance(x, float) else np.nan for x in trades[f]] for f in _SIZES]
        for i, quantity in enumerate(units.once(*map(np.array, sizes))):
            trades["quantity"][i] = trades["quantity"][i] if np.isnan(quantity) else quantity
    if ragged := table.ragged():
        trades["strike"] = [*trades.get("strike", [None] * table.rows.size)]
    for i in ragged:
        trades["strike"][i] = InputError(
            f"{table.where(i)}: has {len(table.row(i))} cells, which do not match the header"
        )
    if "id" not in trades:
        trades["id"] = [
            f"{table.sheet.noun} {n}" for n in (table.rows + table.sheet.first_line).tolist()
        ]
    for note in (*table.notes, *layout.notes):
        warn(f"{name_of(path)}: {note}")
    return trades


def _trade_columns(
    table: Table, columns: Mapping[str, str] | None, ignore: Iterable[str] | None
) -> tuple[TradeColumns, dict[str, int]]:
    """Drop the rows that are not trades. Return which field each column holds, and each column's
    position."""
    names = [
        name if name and table.header.index(name) == at else f"{name or 'column'} ({at + 1})"
        for at, name in enumerate(table.header)
    ]
    # Cells beyond the header's last name belong to ragged rows, which are refused one by one.
    named = enumerate(names[: table.named_width])
    places = {name: at for at, name in named if table.header[at] or any(table.cells(at))}
    meant = {name: (columns or {}).get(name) or field_of(name)[0] for name in places}
    strike, expiry = ([places[n] for n in places if meant[n] == f] for f in ("strike", "expiry"))
    prices = [places[name] for name in places if meant[name] == "trade_price"]
    if prices and any(says_linear({*table.cells(at)}) for at in places.values()):
        strike += prices
    if strike and expiry:

        def is_trade(i: int) -> bool:
            has_strike = any(is_measure(table.cells(at)[i]) for at in strike)
            return has_strike and any(re.search(r"\d", table.cells(at)[i]) for at in expiry)

        table.drop_totals(is_trade)
        table.drop_remarks(strike + expiry)
    return identify([*places], lambda name: table.cells(places[name]), columns, ignore), places


def _settle_dates(table: Table, found: Mapping[str, int]) -> None:
    """Turn the months of averages into days, and find the one order of day and month that suits
    the whole table."""
    used = []
    for field, at in found.items():
        if field in DATE_FIELDS or field == "expiry":
            if field.startswith("average"):
                table.replace(at, partial(_day_in, field))
            if table.holds_dates(at):
                used.append(at)
    is_open = any(re.search(r"(?m)^\D*\d\d?\W+\d\d?\W", table.sample(at).text) for at in used)
    if table.order or not is_open:
        return
    orders, witnesses = {*ORDERS}, list[str]()
    for at in dict.fromkeys([*used, *range(len(table.header))]):
        if at not in used and len(orders) == 1:
            break
        own = orders_of(table.cells(at) if at in used else filter(is_date, table.sample(at)))
        legend = "".join(word[0] for word in words_in(heading_of(table.header[at]).unit.text))
        own = own & {legend} or own
        if own and not own & orders:
            raise InputError(
                f"the dates in {table.label(at)} are in the order {' or '.join(sorted(own))}, but "
                f"those in {' and '.join(witnesses)} are not; write them alike"
            )
        if own and not orders <= own:
            orders &= own
            witnesses.append(table.label(at))
    table.order = orders.pop() if len(orders) == 1 else None


@lru_cache(maxsize=1024, typed=True)
def _day_in(field: str, cell: str) -> str:
    is_month = type(cell) is Month and (cell.endswith("-01") or "month" in field)
    return day_of_month(field, cell[:7] if is_month else cell)


def _read_numbers(
    table: Table, field: str, at: int, units: TradeUnits
) -> tuple[Array, dict[str, str]]:
    """A column's values, and by cell the reason for any whose unit cannot be applied."""
    dimension, unit = units.of_heading(field)
    values, _, (_, *in_cells) = table.measured(at, dimension, lenient=True, unit=unit)
    divisor, reasons = units.divisor(field, unit), dict[str, str]()
    if not in_cells:
        return values / divisor, reasons
    divisors: dict[str, float] = {}
    for cell in {*table.cells(at)}:
        own = split_cell(cell)[1]
        try:
            divisor_for(dimension, unit, own)
            if own.money == 100.0 and any(other.money == 1.0 for other in in_cells):
                raise InputError("other cells of its column are not in cents")
            divisors[cell] = units.divisor(field, own) if own.money or own.measure else divisor
        except InputError as error:
            divisors[cell], reasons[cell] = np.nan, str(error)
    return values / np.array([divisors[cell] for cell in table.cells(at)]), reasons


def _read_field(table: Table, field: str, at: int, today: object, units: TradeUnits) -> Any:
    """Read one field of every trade. A cell that cannot be read holds its `InputError`."""
    if field in TEXT_FIELDS:
        return [*table.text(at)] if table.sheet.is_text else [*map(str, table.text(at))]
    values: Any
    reasons: dict[str, str] = {}
    if field in DATE_FIELDS or (field == "expiry" and table.holds_dates(at)):
        is_years = field == "expiry" and today is not None
        values = read_expiries(table, at, today).years if is_years else table.dates(at)
        what = "a date"
        for i, cell in enumerate(() if table.sheet.is_text else table.cells(at)):
            if type(cell) is Month and cell.endswith("-01") and not field.startswith("average"):
                values[i], reasons[cell] = np.inf if is_years else "NaT", "it shows only a month"
    else:
        values, reasons = _read_numbers(table, field, at, units)
        what = "a date or a time to expiry" if field == "expiry" else "a number"
    # A spreadsheet's error, unlike an empty cell, must not pass for "use the default".
    bad = [
        i for i in np.flatnonzero(~np.isfinite(values)).tolist() if table.cells(at)[i].strip("-")
    ]
    if bad or (field == "expiry" and np.isinf(values).any()):
        values = [
            value if ok else None for value, ok in zip(values, np.isfinite(values), strict=True)
        ]
    for i in bad:
        reason = reasons.get(table.cells(at)[i])
        values[i] = table.fault(i, at, f"{what} that can be used: {reason}" if reason else what)
    return values
