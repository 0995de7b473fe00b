"""A table of forwards: a name and a price in each row."""

import re
from typing import Any

from .._errors import InputError, naming, warn
from .._units import key_of
from .._vocabulary import listing
from .cells import Month
from .dates import is_date, readings
from .numbers import is_missing, is_number
from .price_columns import PRICE_NAMES, note_unused, price_column, prices_in
from .table import Table, name_of, read_table

_PRICES = ("forward", "fwd", "forwardprice", *PRICE_NAMES)
# Under one of the first, a name is whole. Under the others, it may be a product that needs a month.
_WHOLE_NAMES = ("name", "underlying")
_NAMES = (*_WHOLE_NAMES, "contract", "symbol", "ticker", "product", "commodity", "code", "curve")
_MONTH_HEADING = re.compile(r".*month.*|delivery|period|prompt|strip|tenor|maturity|expiry")
_MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def read_forwards(
    path: Any,
    *,
    column: str | int | None = None,
    name_column: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[str, float]:
    """Each forward by its name. `column` and `name_column` are names, or positions from 1."""
    known = {*_PRICES, *_NAMES, key_of(column), key_of(name_column)}
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, known.__contains__, **options)
    with naming(name_of(path)):
        table.check_widths()
        named = [] if name_column is None else [table.chosen("name_column", name_column)]
        every_row = range(len(table.sample(0)))
        if column is None:
            what = price_column(table, named or table.named(_NAMES), every_row, _PRICES)
        else:
            what = table.chosen("column", column)
        table.drop_totals(lambda _: False)
        blank = [i for i, cell in enumerate(table.text(what)) if is_missing(cell)]
        if lacking := [" ".join(filter(None, table.row(i))) for i in blank]:
            table.notes.append(listing("left out {} with no price", lacking))
        table.drop(blank, "")
        table.drop_remarks([what])
        if not table.rows.size:
            raise InputError(f"has no prices in {table.label(what)}")
        named = named or _name_columns(table, what)
        names = [
            " ".join(cells) for cells in zip(*(_words(table, at) for at in named), strict=True)
        ]
        note_unused(table, [what, *named])
        forwards: dict[str, float] = {}
        for i, (name, price) in enumerate(zip(names, prices_in(table, what).tolist(), strict=True)):
            for at in (at for at in named if not table.cells(at)[i]):
                raise table.fault(i, at, "a name")
            if name in forwards:
                raise InputError(f"{table.where(i)}: has one name twice, {name!r}")
            forwards[name] = price
    for note in table.notes:
        warn(f"{name_of(path)}: {note}")
    return forwards


def _name_columns(table: Table, prices: int) -> list[int]:
    """The column of names; or those of a product and of a month, which make a name together."""
    others = [at for at in range(len(table.header)) if at != prices and any(table.cells(at))]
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
    """A name's cells as they are written, but a first of the month as "Mar25"."""
    cells = table.text(at)
    firsts = [re.fullmatch(r"\d\d(\d\d)-(0[1-9]|1[0-2])-01", cell) for cell in cells]
    if all(firsts) and _holds_months(table, at):
        return [f"{_MONTH_NAMES[int(first[2]) - 1]}{first[1]}" for first in firsts if first]
    return [*map(str, cells)]
