"""Tables of futures: a name in each row, with a price or with its contract's dates, or both."""

import re
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, warn
from .._input.advice import naming
from .._input.units import key_of
from .._input.vocabulary import listing
from .cells import Month
from .tables.dates import ORDERS, is_date, orders_of, readings
from .tables.numbers import is_missing, is_number
from .tables.price_columns import PRICE_NAMES, note_unused, price_column, prices_in
from .tables.table import Table, name_of, read_table

_PRICES = ("forward", "fwd", "forwardprice", *PRICE_NAMES)
# Under one of the first, a name is whole. Under the others, it may be a product that needs a month.
_WHOLE_NAMES = ("name", "underlying")
_NAMES = (*_WHOLE_NAMES, "contract", "symbol", "ticker", "product", "commodity", "code", "curve")
_MONTH_HEADING = re.compile(r".*month.*|delivery|period|prompt|strip|tenor|maturity|expiry")
_MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_CONTRACT_DATES = {
    "last_trade": ("lasttrade", "lasttradedate", "lasttradeday", "lasttradingday", "ltd"),
    "option_expiry": ("optionexpiry", "optionexpirydate", "optionexpiration", "optexpiry"),
}


class Futures(NamedTuple):
    """What a table of futures gives: their prices, and perhaps their contracts' dates."""

    forwards: dict[str, float]
    contracts: dict[str, list[Any]] | None  # by column, as `MarketData` takes them


def read_futures(
    has_prices: bool,
    path: Any,
    *,
    column: str | int | None = None,
    name_column: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Futures:
    """Read a table of forwards or, without `has_prices`, one of contracts alone. `column` (the
    prices) and `name_column` are names, or positions from 1."""
    known = {*_PRICES, *_NAMES, key_of(column), key_of(name_column)}
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, known.__contains__, **options)
    with naming(name_of(path)):
        table.check_widths()
        named = [] if name_column is None else [table.chosen("name_column", name_column)]
        curve, dated = _contract_columns(table)
        if not (has_prices or dated):
            raise InputError("must have the columns name, curve and last_trade, which holds dates")
        used = [*dated.values()]
        table.drop_totals(lambda _: False)
        if has_prices:
            used.append(_with_prices(table, column, named or table.named(_NAMES), used))
        else:
            table.drop_remarks(used[:1])
        named = named or _name_columns(table, used)
        names = _names(table, named)
        note_unused(table, [*used, *named, *curve])
        prices = zip(names, prices_in(table, used[-1]).tolist(), strict=True) if has_prices else ()
        forwards = {name: price for name, price in prices if not np.isnan(price)}
        contracts = {"name": names, "curve": [*table.text(curve[0])]} if dated else None
        if contracts:
            contracts |= dict(zip(dated, _dates_in(table, [*dated.values()]), strict=True))
    for note in table.notes:
        warn(f"{name_of(path)}: {note}")
    return Futures(forwards, contracts)


def _contract_columns(table: Table) -> tuple[list[int], dict[str, int]]:
    """The columns of a contract's curve and dates, if there are both. Without a curve, a
    vendor's "Last Trade" is more often the time or the price of one."""
    found = {name: table.named(keys)[:1] for name, keys in _CONTRACT_DATES.items()}
    curve = table.named(["curve"])[:1]
    if not (curve and found["last_trade"] and table.holds_dates(found["last_trade"][0])):
        return [], {}
    return curve, {name: places[0] for name, places in found.items() if places}


def _with_prices(table: Table, column: str | int | None, named: list[int], dated: list[int]) -> int:
    """Find the column of prices, and drop the rows that have none. A row with a contract's dates
    stays, or the next contract would pass for the nearby one."""
    if column is None:
        what = price_column(table, named + dated, range(len(table.sample(0))), _PRICES)
    else:
        what = table.chosen("column", column)
    blank = [i for i, cell in enumerate(table.text(what)) if is_missing(cell)]
    if lacking := [" ".join(filter(None, table.row(i))) for i in blank]:
        table.notes.append(listing("left out {} with no price", lacking))
    table.drop([i for i in blank if not (dated and table.cells(dated[0])[i])], "")
    table.drop_remarks([what, *dated[:1]])
    if all(map(is_missing, table.cells(what))):
        raise InputError(f"has no prices in {table.label(what)}")
    return what


def _names(table: Table, named: list[int]) -> list[str]:
    names = [" ".join(cells) for cells in zip(*(_words(table, at) for at in named), strict=True)]
    seen = set()
    for i, name in enumerate(names):
        if blank := [at for at in named if not table.cells(at)[i]]:
            raise table.fault(i, blank[0], "a name")
        if name in seen:
            raise InputError(f"{table.where(i)}: has one name twice, {name!r}")
        seen.add(name)
    return names


def _dates_in(table: Table, columns: list[int]) -> list[list[Any]]:
    """Each column's dates, with None for a blank. Any column settles the order of the others."""
    orders = {*ORDERS}.intersection(
        *(orders_of(table.cells(at)) or ORDERS for at in columns if table.holds_dates(at))
    )
    table.order = table.order or (orders.pop() if len(orders) == 1 else None)
    found = [table.dates(at).tolist() for at in columns]
    for at, dates in zip(columns, found, strict=True):
        for i, (cell, day) in enumerate(zip(table.cells(at), dates, strict=True)):
            if day is None and not is_missing(cell):
                raise table.fault(i, at, "a date")
    return found


def _name_columns(table: Table, used: list[int]) -> list[int]:
    """The column of names; or those of a product and of a month, which make a name together."""
    others = [at for at in range(len(table.header)) if at not in used and any(table.cells(at))]
    months = [at for at in others if _holds_months(table, at)]
    # A date or a row's number names nothing, unless there is nothing else.
    texts = [at for at in others if not all(is_date(x) or is_number(x) for x in table.cells(at))]
    texts = [at for at in texts if at not in months]
    headed = [at for name in _NAMES for at in texts if key_of(table.header[at]) == name]
    candidates = [*dict.fromkeys(headed + texts)]
    if not (candidates or months or others):
        raise InputError("must have a column of names, and one that is named 'forward'")
    for at in candidates:
        cells, is_whole = table.cells(at), key_of(table.header[at]) in _WHOLE_NAMES
        # A product has no digit in it, unless it is one that stands in several rows.
        is_product = not is_whole and not all(re.search(r"\d", cell) for cell in cells)
        if len({*cells}) == len(cells) and not (months and is_product):
            return [at]
    varied = [at for at in candidates if len({*table.cells(at)}) > 1]
    product = (headed or varied or candidates)[:1]
    if product and len(months) > 1:
        choices = ", ".join(map(table.label, months))
        raise InputError(f"the months may be in any of {choices}; leave all but one out")
    return product + months[:1] or others[:1]


def _holds_months(table: Table, at: int) -> bool:
    cells = [cell for cell in table.sample(at) if cell]
    if all(type(cell) is Month for cell in cells) or readings(cells, None, True)[0].all():
        return not all(map(is_number, cells)) or "month" in key_of(table.header[at])
    is_headed = _MONTH_HEADING.fullmatch(key_of(table.header[at])) is not None
    # A spreadsheet turns "Mar25" into the first of March. Other dates are expiries, and no months.
    return is_headed and all(not is_date(x) or re.fullmatch(r"\d{4}-\d\d-01", x) for x in cells)


def _words(table: Table, at: int) -> list[str]:
    """The cells of a column of names as they are written, except that the first of a month
    becomes "Mar25"."""
    cells = table.text(at)
    firsts = [re.fullmatch(r"\d\d(\d\d)-(0[1-9]|1[0-2])-01", cell) for cell in cells]
    if all(firsts) and _holds_months(table, at):
        return [f"{_MONTH_NAMES[int(first[2]) - 1]}{first[1]}" for first in firsts if first]
    return [*map(str, cells)]
