"""Tables of trades and of shocks, from files as people save them."""

import datetime
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.errors import InputError, warn
from .._input.advice import naming
from .._input.shock_columns import (
    LABELS,
    ShockName,
    is_label,
    moved_by,
    shock_divisor,
    split_heading,
)
from .._input.trade_columns import (
    DATE_FIELDS,
    FIELDS,
    LEGS,
    TEXT_FIELDS,
    Layout,
    field_of,
    gathered,
    identify,
)
from .._input.trade_units import TradeUnits, day_of_month
from .._input.trade_words import says_linear
from .._input.units import NO_UNIT, Dimension, divisor_for, heading_of, key_of, split_cell
from .._input.vocabulary import DAYS_PER_YEAR, listing, words_in
from .cells import Month
from .dates import ORDERS, is_date, orders_of
from .numbers import CURRENCY, is_measure, is_missing
from .table import Table, name_of, read_table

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
        `InputError`, so that the book leaves out that trade alone.

    Warns
    -----
    InputWarning
        Naming the rows and the columns that were passed over.
    """
    known = {*FIELDS, *map(key_of, columns or ())}
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, known.__contains__, **options)
    with naming(name_of(path)):
        layout, places = _trade_columns(table, columns, ignore)
        found = {field: places[name] for field, name in layout.names.items() if field not in LEGS}
        units = TradeUnits(layout.names, layout.settled, layout.notes)
        _settle_dates(table, found)
        trades = {field: _read_field(table, field, at, today, units) for field, at in found.items()}
        trades |= gathered(layout, lambda name: table.text(places[name]))
        if "leg1" in layout.names and not {*LEGS} & layout.settled:
            del trades["pair"]  # only the book's models can tell whether the legs name a pair
            trades |= {x: _read_field(table, x, places[layout.names[x]], None, units) for x in LEGS}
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


def read_shocks(
    path: Any,
    *,
    relative: bool = True,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Read scenarios, one a row, from a text file, a workbook or a DataFrame of text.

    Parameters
    ----------
    path : str, path-like or DataFrame
        The file, or a table that is already loaded.
    relative : bool
        As for `Book.scenarios`. A relative shock to a price may be in percent or basis points, and
        any other in a currency.
    decimal, sheet, encoding : str, optional
        As for `read_prices`.

    Returns
    -------
    dict
        Each column of numbers by its name, and the labels as ``"scenario"``, for `Book.scenarios`.

    Warns
    -----
    InputWarning
        Naming the rows and the columns that were passed over.
    """
    table = read_table(path, LABELS.__contains__, decimal=decimal, sheet=sheet, encoding=encoding)
    with naming(name_of(path)):
        table.check_widths()
        header = table.header
        shocked = [at for at, x in enumerate(header) if (key_of(x) or "*" in x) and not is_label(x)]
        words = [at for at in shocked if not any(map(is_measure, table.sample(at)))]
        # A column with nothing but gaps is a shock that is missing, and not a remark.
        words = [at for at in words if not all(map(is_missing, table.sample(at)))]
        shocked = [at for at in shocked if at not in words]
        table.drop_totals(
            lambda i: 0 not in shocked and any(is_measure(table.cells(at)[i]) for at in shocked)
        )
        table.drop_remarks(shocked)
        columns = [_read_shock(table, at, relative) for at in shocked]
        names = [name for name, _ in columns]
        shocks: dict[str, Any] = {}
        for name, values in columns:
            key = getattr(name, "heading", name) if names.count(name) > 1 else name
            if key in shocks:
                raise InputError(f"has two columns named {key!r}")
            shocks[key] = values
        labels = (table.named(LABELS) or words or table.named([""]))[:1]
        labels = [at for at in labels if at not in shocked]
        last = table.rows.size - 1
        if labels and re.fullmatch(r"(?i)(grand |sub)?totals?:?", table.cells(labels[0])[last]):
            table.notes.append(
                f"took {table.where(last)} as a scenario, though it is called a total"
            )
        nameless = [at for at, x in enumerate(header) if at and not x and any(table.cells(at))]
        if unused := [header[at] or table.label(at) for at in words + nameless if at not in labels]:
            table.notes.append(listing("passed over {}", unused, "column"))
    for note in table.notes:
        warn(f"{name_of(path)}: {note}")
    return {"scenario": [*table.cells(labels[0])], **shocks} if labels else shocks


def _trade_columns(
    table: Table, columns: Mapping[str, str] | None, ignore: Iterable[str] | None
) -> tuple[Layout, dict[str, int]]:
    """What the columns hold, and their places, once the rows that are no trades have gone."""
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


def _read_shock(table: Table, at: int, relative: bool) -> tuple[str, Array]:
    """A column's name and values. A percentage or a time is applied here, and leaves the name. Any
    other unit may be a part of the name, so it is left for the book to judge."""
    heading = table.header[at]
    name, unit = split_heading(heading)
    moved = moved_by(name)
    is_applied = bool(unit.ratio or (unit.time and moved == "days"))
    own = unit if is_applied or unit.money else NO_UNIT
    cells = table.cells(at)
    has_money = not cells.is_bare and (
        CURRENCY.search("\n".join({*cells}))
        or any(split_cell(cell)[1].money for cell in table.sample(at))
    )
    dimension: Dimension = "price" if has_money else "fraction"
    if moved == "days":
        dimension, own = "years", own._replace(time=own.time or DAYS_PER_YEAR)
    elif not is_applied and dimension == "fraction":
        own = NO_UNIT
    values, has_unit, units = table.measured(at, dimension, unit=own)
    try:
        for each in units:
            shock_divisor(each, moved, relative)
    except InputError as error:
        raise InputError(f"{table.label(at)} {error}") from None
    for i in np.flatnonzero(np.isnan(values)).tolist():
        raise InputError(f"{table.fault(i, at, 'a number')}; write 0 for no shock")
    if dimension == "fraction" and has_unit.any() and (np.abs(values[~has_unit]) >= 1.0).any():
        table.notes.append(f"some cells of {table.label(at)} have no unit, so 1 there is 100%")
    if moved == "days":
        values = (values * DAYS_PER_YEAR).round(10)
    if is_applied and split_heading(name)[1].ratio:
        raise InputError(f"{table.label(at)} has two units")
    if is_applied or name == heading:
        return name, values
    if relative or unit.money != 1.0:
        return heading, values
    short = ShockName(name)
    short.heading = heading
    return short, values


def _settle_dates(table: Table, found: Mapping[str, int]) -> None:
    """Make days of an average's months, and find the one order of day and month in the table."""
    used = []
    for field, at in found.items():
        if field in DATE_FIELDS or field == "expiry":
            if field.startswith("average"):
                table.replace(at, partial(_day_in, field))
            used += [at] if table.holds_dates(at) else []
    if table.order or not used:
        return
    is_open = any(re.search(r"(?m)^\D*\d\d?\W+\d\d?\W", table.sample(at).text) for at in used)
    orders, witnesses = {*ORDERS}, list[str]()
    for at in dict.fromkeys([*used, *range(len(table.header))]) if is_open else ():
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
    divisor, reasons = units.divisor(field, unit), {}
    divisors: dict[str, float] = {}
    for cell in {*table.cells(at)} if in_cells else ():
        own = split_cell(cell)[1]
        try:
            divisor_for(dimension, unit, own)
            if own.money == 100.0 and any(other.money == 1.0 for other in in_cells):
                raise InputError("other cells of its column are not in cents")
            divisors[cell] = units.divisor(field, own) if own.money or own.measure else divisor
        except InputError as error:
            divisors[cell], reasons[cell] = np.nan, str(error)
    by_row = np.array([divisors[x] for x in table.cells(at)]) if divisors else divisor
    return values / by_row, reasons


def _read_field(table: Table, field: str, at: int, today: object, units: TradeUnits) -> Any:
    if field in TEXT_FIELDS:
        return [*table.text(at)] if table.sheet.is_text else [*map(str, table.text(at))]
    values: Any
    reasons: dict[str, str] = {}
    if field in DATE_FIELDS or (field == "expiry" and table.holds_dates(at)):
        is_years = field == "expiry" and today is not None
        values, what = table.years(at, today) if is_years else table.dates(at), "a date"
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
