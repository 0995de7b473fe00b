"""Implied volatilities, as a grid or as a list, from files as desks keep them."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, brief
from .._checks import REAL, one_of
from .._dates import to_day
from .._errors import InputError, naming, warn
from .._units import key_of
from .._vocabulary import DAYS_PER_YEAR, SHARED_NAMES, listing
from ..marginals import Surface
from ..marginals.surface import QUOTES
from .dates import are_months, parse_dates
from .numbers import is_number, to_number
from .quotes import MAX_VOLATILITY, MAX_YEARS
from .table import Table, name_of, read_table

AXES = ("strike", "delta", "put delta")
_NAMES = {
    "expiry": f"{SHARED_NAMES['days']} {SHARED_NAMES['expiry']} tenor pillar term month",
    "strike": SHARED_NAMES["strike"],
    "delta": "delta calldelta",
    "put delta": "putdelta",
    "vol": "vol volatility impliedvol impliedvolatility iv blackvol normalvol sigma atmvol atm",
    "forward": "forward fwd future futures forwardprice underlyingprice",
}
_KNOWN = {name for names in _NAMES.values() for name in names.split()}
_TENOR = re.compile(r"(?i)(\d+) ?([dwmy])")
_TENOR_YEARS = {"d": 1 / DAYS_PER_YEAR, "w": 7 / DAYS_PER_YEAR, "m": 1 / 12, "y": 1.0}
_DELTA_LABEL = re.compile(r"(?i)(\d+) ?(?:d|delta)? ?(c|call|p|put)|(atm)")


class Points(NamedTuple):
    """A row for each of the table's, and a column for each of its columns of vols."""

    axis: str
    places: Array
    vols: Array


def read_surface(
    path: Any,
    *,
    by: str | None = None,
    forward: ArrayLike | None = None,
    today: str | datetime.date | np.datetime64 | None = None,
    quote: str = "black",
    decay: float = 0.0,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Surface:
    """Read implied volatilities from a text file, a workbook or a DataFrame.

    A list has a quote in each row. A grid has an expiry in each row, and a strike or a delta at the
    head of each column. Black vols may be fractions or percentages.

    Parameters
    ----------
    path : str, path-like or DataFrame
        The file, or a table that is already loaded.
    by : {"strike", "delta", "put delta"}, optional
        What a grid's bare numbers are. By default strikes, if there is a forward.
    forward : array_like, optional
        For strikes, if the table has no such column: one number, or one for each row.
    today : date or "YYYY-MM-DD", optional
        The date of the quotes, where expiries are dates or months.
    quote, decay
        As for `Surface`.
    date_order, decimal, sheet, encoding : str, optional
        As for `read_prices`.

    Returns
    -------
    Surface
        With the quotes row by row. One that is blank or zero is left out, with an `InputWarning`.

    Examples
    --------
    >>> sc.read_surface("examples/desk/wti_vols.csv", today="2025-01-15").vol[:3]
    array([0.355, 0.33 , 0.34 ])
    """
    by, quote = by and one_of("by", by, AXES), one_of("quote", quote, QUOTES)
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, _KNOWN.__contains__, True, **options)
    with naming(name_of(path)):
        table.check_widths()
        named = {field: _column(table, names) for field, names in _NAMES.items()}
        when, at = named["expiry"] or 0, named["forward"]
        table.drop_totals(lambda _: False)
        table.drop_remarks([*range(len(table.header))][1:] or [0])
        forwards = forward if at is None else table.numbers(at)
        axis, places, vols = _points(table, named, when, by, forwards is not None)
        if quote == "black" and np.nanmedian(np.where(vols, vols, np.nan)) > MAX_VOLATILITY:
            vols = vols / 100.0
        is_quoted = (vols != 0.0) & ~np.isnan(vols)
        if lines := [*map(table.where, np.nonzero(~is_quoted)[0].tolist())]:
            table.notes.append(listing("left out {} of zero or blank", lines, "vol"))
        expiries = _expiries(table, when, today)[:, np.newaxis]
        quotes = [np.broadcast_to(x, vols.shape)[is_quoted] for x in (expiries, places, vols)]
        if axis != "strike" and quote == "black":
            surface = Surface.from_deltas(*quotes, decay=decay)
        elif axis != "strike":
            raise InputError("normal vols must be quoted by strike")
        else:
            each = _forward_by_row(forwards, table.rows.size, is_needed=np.ndim(places) > 0)
            quotes.append(np.broadcast_to(each, vols.shape)[is_quoted])
            surface = Surface(*quotes, quote=quote, decay=decay)
    for note in table.notes:
        warn(f"{name_of(path)}: {note}")
    return surface


def _column(table: Table, names: str) -> int | None:
    found = table.named(names.split())
    if len(found) > 1:
        raise InputError(f"has two columns named {table.header[found[0]]!r}")
    return found[0] if found else None


def _forward_by_row(given: Any, count: int, is_needed: bool) -> Array:
    if given is None and is_needed:
        raise InputError("has strikes but no column of forwards; give forward=")
    forwards = np.reshape(REAL.values("forward", 1.0 if given is None else given), (-1, 1))
    if forwards.size not in (1, count):
        raise InputError(f"has {count} rows, but forward has {forwards.size} values")
    return forwards


def _vols(table: Table, at: int) -> Array:
    return table.measured(at, "fraction").values


def _points(table: Table, named: dict[str, Any], when: int, by: Any, has_forward: bool) -> Points:
    heads = {at: name for at, name in enumerate(table.header) if at != when}
    grid = [at for at, name in heads.items() if is_number(name) or _DELTA_LABEL.fullmatch(name)]
    if named["vol"] is not None and len(grid) < 2:
        vols = _vols(table, named["vol"])[:, np.newaxis]
        axis = next((axis for axis in AXES if named[axis] is not None), None)
        if axis is None:
            if unread := [name for at, name in heads.items() if name and at not in named.values()]:
                raise InputError(
                    f"has no column of strikes or deltas, unless it is among {brief(unread)}. "
                    "For a term structure, keep only the expiries and the vols"
                )
            return Points("strike", np.array(1.0), vols)
        places = table.numbers(named[axis], "%")[:, np.newaxis]
        if axis == "strike":
            return Points(axis, places, vols)
        return Points("delta", _call_deltas(places, by or axis), vols)
    if not grid:
        raise InputError(f"has no column of vols, nor strikes or deltas, in {brief(table.header)}")
    vols = np.column_stack([_vols(table, at) for at in grid])
    others = (at for at in heads if at not in (*grid, named["forward"]))
    if unread := [table.label(at) for at in others if any(table.cells(at))]:
        table.notes.append(listing("passed over {}", unread, "column"))
    labels = [_DELTA_LABEL.fullmatch(heads[at]) for at in grid]
    if any(labels):
        if not all(labels):
            raise InputError(f"mixes labels of deltas with bare numbers in {brief(table.header)}")
        return Points("delta", np.array([_labelled_delta(label) for label in labels]), vols)
    places = np.array([_head_number(table, at) for at in grid])
    if not (by or has_forward):
        raise InputError(
            "the numbers in its header may be strikes or deltas: for strikes give forward=, and "
            'for deltas by="delta" or by="put delta"'
        )
    if by in (None, "strike"):
        return Points("strike", places, vols)
    return Points("delta", _call_deltas(places, by), vols)


def _head_number(table: Table, at: int) -> float:
    marks = table.decimal or ("." if table.sheet.bare_commas else ".,")
    values = {to_number(table.header[at], mark, "%") for mark in marks} - {None}
    if len(values) != 1:
        raise InputError(f"{table.label(at)} reads two ways; give the decimal mark with decimal=")
    return float(values.pop() or 0.0)


def _labelled_delta(label: Any) -> float:
    if label[3]:
        return 0.5
    return int(label[1]) / 100 if label[2].lower().startswith("c") else 1.0 - int(label[1]) / 100


def _call_deltas(deltas: Array, axis: str) -> Array:
    """A negative delta is a put's."""
    deltas = deltas / (100.0 if np.nanmax(np.abs(deltas)) > 1.0 else 1.0)
    return np.where((deltas < 0.0) | (axis == "put delta"), 1.0 - np.abs(deltas), deltas)


def _expiries(table: Table, at: int, today: object) -> Array:
    cells = table.text(at)
    if all(tenors := [_TENOR.fullmatch(cell) for cell in cells]):
        return np.array([int(t[1]) * _TENOR_YEARS[t[2].lower()] for t in tenors if t])
    if are_months(cells):
        if today is None:
            raise InputError("the expiries are months; give the date of the quotes with today=")
        table.notes.append("took each month's expiry to be its first day")
        days = parse_dates(cells, table.where, None, True) - to_day("today", today)
        years = days.astype(float) / DAYS_PER_YEAR
    elif key_of(table.header[at]) in _NAMES["expiry"].split() or table.holds_dates(at):
        years = table.years(at, today)
    else:
        raise InputError(f"has no column of expiries in {brief(table.header)}")
    for bad in np.flatnonzero(~((years > 0.0) & (years <= 4 * MAX_YEARS))).tolist():
        raise table.fault(bad, at, "ahead, in years; a column of days must be named 'days'")
    if years.max() > MAX_YEARS and not np.any(years % 1.0):
        table.notes.append(f"read the expiries, up to {years.max():g}, as years, and not as days")
    return np.asarray(years)
