"""Tables with a date in each row: a calendar's holidays, and a curve of rates or of factors."""

from typing import Any

from .._base.errors import InputError, warn
from .._input.advice import naming
from .._input.units import key_of
from .tables.price_columns import note_unused, price_column
from .tables.table import Table, name_of, read_table

_DATES = ("date", "dates", "holiday", "holidays", "day", "maturity", "pillar")
_HOLIDAY_NAMES = ("name", "holiday", "holidayname", "description", "day", "weekday")
_VALUES = {
    "rate": ("discountfactor", "discount", "df", "factor"),
    "zero_rates": ("zerorate", "zerorates", "zero", "rate"),
}


def read_holidays(
    path: Any,
    *,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[Any]:
    """The dates of a table's one column of them. A holiday's name decides nothing."""
    options = {"date_order": date_order, "decimal": None, "sheet": sheet, "encoding": encoding}
    table = read_table(path, _DATES.__contains__, **options)
    with naming(name_of(path)):
        at, dates = _dates_of(table)
    names = [at for at, name in enumerate(table.header) if key_of(name) in _HOLIDAY_NAMES]
    _report(table, path, [at, *names])
    return dates


def read_curve(
    argument: str,
    path: Any,
    *,
    column: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[Any, float]:
    """Read a table by date, of discount factors if `argument` is "rate" and else of zero rates."""
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, {*_DATES, *_VALUES[argument]}.__contains__, **options)
    with naming(name_of(path)):
        at, dates = _dates_of(table)
        if column is not None:
            what = table.chosen("column", column)
        elif len(table.header) == 2:
            what = 1 - at
        else:
            rows = range(len(table.sample(0)))
            named = table.named(_VALUES[argument])
            what = named[0] if len(named) == 1 else price_column(table, [at], rows, ())
        for other, headings in _VALUES.items():
            if other != argument and column is None and key_of(table.header[what]) in headings:
                raise InputError(f"{table.label(what)} belongs under {other}, not {argument}")
        curve = dict(zip(dates, table.measured(what, "fraction").values.tolist(), strict=True))
        if len(curve) < len(dates):
            raise InputError("has one date twice")
    _report(table, path, [at, what])
    return curve


def _dates_of(table: Table) -> tuple[int, list[Any]]:
    table.check_widths()
    table.drop_totals(lambda _: False)
    dated = [at for at in range(len(table.header)) if table.holds_dates(at)]
    dated = [at for at in dated if at in table.named(_DATES)] or dated
    if len(dated) != 1:
        raise InputError(f"must have one column of dates; it has {len(dated)}")
    dates = table.dates(dated[0]).tolist()
    if None in dates:
        raise table.fault(dates.index(None), dated[0], "a date")
    return dated[0], dates


def _report(table: Table, path: Any, used: list[int]) -> None:
    note_unused(table, used)
    for note in table.notes:
        warn(f"{name_of(path)}: {note}")
