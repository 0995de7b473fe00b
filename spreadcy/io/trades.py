"""Tables of trades and of shocks, from files as people save them."""

import datetime
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InputError, naming, warn
from .._trade_columns import DATE_FIELDS, FIELDS, FRACTIONS, TEXT_FIELDS, identify
from .._units import key_of
from .._vocabulary import listing
from .numbers import is_missing, is_number
from .table import Table, name_of, read_table

_LABELS = ("scenario", "name", "id", "date", "label")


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
        found, notes = _trade_columns(table, columns, ignore)
        trades = {field: _read_field(table, field, at, today) for field, at in found.items()}
    if ragged := table.ragged():
        trades["strike"] = [*trades["strike"]]
    for i in ragged:
        trades["strike"][i] = InputError(
            f"{table.where(i)}: has {len(table.row(i))} cells, which do not match the header"
        )
    if "id" not in trades:
        trades["id"] = [
            f"{table.sheet.noun} {n}" for n in (table.rows + table.sheet.first_line).tolist()
        ]
    for note in (*table.notes, *notes):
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
        As for `Book.scenarios`. Only relative shocks may be written in percent.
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
    table = read_table(path, _LABELS.__contains__, decimal=decimal, sheet=sheet, encoding=encoding)
    with naming(name_of(path)):
        table.check_widths()
        table.drop_totals(lambda _: False)
        shocked = [at for at, name in enumerate(table.header) if key_of(name) not in ("", *_LABELS)]
        words = [at for at in shocked if not any(map(is_number, table.sample(at)))]
        # A column with nothing but gaps is a shock that is missing, and not a remark.
        words = [at for at in words if not all(map(is_missing, table.sample(at)))]
        shocked = [at for at in shocked if at not in words]
        table.drop_remarks(shocked)
        shocks: dict[str, Any] = {}
        for at in shocked:
            name = re.sub(r"\s*[(\[].*|\s*%$", "", table.header[at])
            if name in shocks:
                raise InputError(f"has two columns named {name!r}")
            shocks[name] = _fractions(table, at, "%" * relative, lenient=False)
            for i in np.flatnonzero(np.isnan(shocks[name])).tolist():
                raise InputError(f"{table.fault(i, at, 'a number')}; write 0 for no shock")
        labels = (table.named(_LABELS) or words or table.named([""]))[:1]
        if unused := [table.header[at] for at in words if at not in labels]:
            table.notes.append(listing("passed over {}", unused, "column"))
    for note in table.notes:
        warn(f"{name_of(path)}: {note}")
    return {"scenario": [*table.cells(labels[0])], **shocks} if labels else shocks


def _trade_columns(
    table: Table, columns: Mapping[str, str] | None, ignore: Iterable[str] | None
) -> tuple[dict[str, int], list[str]]:
    """Each field's column, once the rows that are no trades have gone."""
    names = [
        name if name and table.header.index(name) == at else f"{name or 'column'} ({at + 1})"
        for at, name in enumerate(table.header)
    ]
    # Cells beyond the header's last name belong to ragged rows, which are refused one by one.
    named = enumerate(names[: table.named_width])
    places = {name: at for at, name in named if table.header[at] or any(table.cells(at))}
    meant = {name: (columns or {}).get(name) or FIELDS.get(key_of(name), "_")[0] for name in places}
    strike, expiry = ([places[n] for n in places if meant[n] == f] for f in ("strike", "expiry"))
    if strike and expiry:

        def is_trade(i: int) -> bool:
            has_strike = any(is_number(table.cells(at)[i]) for at in strike)
            return has_strike and any(re.search(r"\d", table.cells(at)[i]) for at in expiry)

        table.drop_totals(is_trade)
        table.drop_remarks(strike + expiry)
    found, notes = identify([*places], lambda name: table.cells(places[name]), columns, ignore)
    return {field: places[name] for field, name in found.items()}, notes


def _fractions(table: Table, at: int, suffixes: str, lenient: bool) -> Array:
    """Under a name such as "Rate (%)", a number with no sign of its own is in percent too."""
    values, _, units = table.measured(at, "fraction", lenient)
    if not suffixes and any(unit.ratio for unit in units):
        raise InputError(f"{table.label(at)} is in percent, but these shocks are to be amounts")
    return values


def _read_field(table: Table, field: str, at: int, today: object) -> Any:
    if field in TEXT_FIELDS:
        return [*table.text(at)] if table.sheet.is_text else [*map(str, table.text(at))]
    values: Any
    if field in DATE_FIELDS or (field == "expiry" and today is None and table.holds_dates(at)):
        if field in DATE_FIELDS:
            table.holds_dates(at)  # which reads a spreadsheet's day numbers
        values, what = table.dates(at), "a date"
    elif field == "expiry":
        values, what = table.years(at, today, lenient=True), "a date or a time to expiry"
    elif field in FRACTIONS:
        values, what = _fractions(table, at, "%", lenient=True), "a number"
    else:
        values, what = table.numbers(at, lenient=True), "a number"
    # A spreadsheet's error, unlike an empty cell, must not pass for "use the default".
    bad = [
        i for i in np.flatnonzero(~np.isfinite(values)).tolist() if table.cells(at)[i].strip("-")
    ]
    if bad or (field == "expiry" and np.isinf(values).any()):
        values = [
            value if ok else None for value, ok in zip(values, np.isfinite(values), strict=True)
        ]
    for i in bad:
        values[i] = table.fault(i, at, what)
    return values
