"""Option quotes, on a spread or on one leg, from files as people save them."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Array, brief
from .._checks import POSITIVE, REAL, one_of
from .._errors import InputError
from .dates import ORDERS, parse_dates, split_date, to_day
from .numbers import is_missing, is_number
from .rows import Cell
from .table import Table, key_of, listing, read_table
from .text import Path, naming

# The names that each field goes by, best first.
_NAMES = {
    "strike": "strike strikeprice strikes exerciseprice k",
    "kind": "kind optiontype callput putcall cp cpflag pc right type",
    "price": "settlement settle settlementprice settleprice price premium mid mark quote value",
    "last": "close last lastprice latest",
    "bid": "bid bidprice bestbid",
    "ask": "ask askprice offer bestask bestoffer",
    "expiry": "expiry expiration expirydate expirationdate maturity years t timetoexpiry",
    "days": "days dte daystoexpiry daystoexpiration daystomaturity expirydays",
    "weight": "weight",
    "volume": "volume",
    "open_interest": "openinterest openint oi",
    "implied_vol": "impliedvolatility impliedvol implvol iv",
}
_FIELDS = {
    name: (field, rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
_EXTRAS = {"weight": "", "volume": "KMB", "open_interest": "KMB", "implied_vol": "%"}
_KINDS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
DAYS_PER_YEAR = 365
MAX_VOLATILITY = 5.0  # a column that is mostly above this is in percent
MAX_YEARS = 15.0  # a larger number under "expiry" is a count of days, or a date


@dataclass(frozen=True, eq=False)
class Quotes:
    """Option quotes, as `read_quotes` gives them: arrays with one element a quote.

    Attributes
    ----------
    strike, kind, price : ndarray
    expiry, weight, volume, open_interest, implied_vol : ndarray or None
        None where the file has no such column, and NaN for an empty cell. `expiry` is in years.
    notes : tuple of str
        What was skipped or is suspect.
    """

    strike: Array
    kind: NDArray[np.str_]
    price: Array
    expiry: Array | None = None
    weight: Array | None = None
    volume: Array | None = None
    open_interest: Array | None = None
    implied_vol: Array | None = None
    notes: tuple[str, ...] = ()


def read_quotes(
    path: Path,
    *,
    kind: str | None = None,
    column: str | int | None = None,
    strike_scale: float = 1.0,
    forward: ArrayLike | None = None,
    today: str | datetime.date | np.datetime64 | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Quotes:
    """Read option quotes from a CSV, TSV or xlsx file.

    The file has one quote a row, or a call and a put side by side.

    Parameters
    ----------
    path : str or path-like
    kind : {"call", "put"}, optional
        Keep only this kind. A file that does not say which it holds needs it.
    column : str or int, optional
        The prices, by name or by position from 1. By default the settlement or price, then the
        middle of bid and ask, then the last trade.
    strike_scale : float
        Multiplies the strikes: 0.01 where they are in cents and the prices in dollars.
    forward : float or pair of floats, optional
        The leg's forward, or a spread's two, each times its weight. Strikes of another order of
        magnitude are then refused.
    today : date or "YYYY-MM-DD", optional
        The date of the quotes, where expiries are dates. A year has 365 days.
    date_order, decimal, sheet, encoding : str, optional
        As for `read_prices`.

    Returns
    -------
    Quotes
        With the arrays ``strike``, ``kind`` and ``price``; ``expiry`` (in years), ``weight``,
        ``volume``, ``open_interest`` and ``implied_vol``, or None for each; and ``notes``.

    Raises
    ------
    InputError
        For any fault. The message names the file and, where it can, the line.
    """
    kind = None if kind is None else one_of("kind", kind, ("call", "put"))
    order = None if date_order is None else one_of("date_order", date_order, ORDERS)
    scale = POSITIVE.scalar("strike_scale", strike_scale)
    table = read_table(
        path,
        lambda key: _meaning(key)[1] in _FIELDS,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    with naming(path):
        sides = _columns(table)
        at = next(iter(sides.values()))["strike"]
        # A row with several numbers and a garbled strike stays, to be refused below.
        table.keep(
            [
                is_number(row.at(at))
                or (_is_garbled(row.at(at)) and any(map(is_number, row.cells)))
                for row in table.rows
            ],
            "with no strike",
        )
        if not table.rows:
            raise InputError("has no quotes with a strike and a price")
        parts = []
        for side, columns in sides.items():
            fields = {
                "strike": table.numbers(at) / (1 / scale),  # 9250 / 100 is exact; * 0.01 is not
                "kind": _kinds(table, columns, side or kind),
                "price": _prices(table, columns, column),
                "line": np.array([row.line for row in table.rows]),
                "expiry": _expiries(table, columns, today, order),
            }
            extras = _EXTRAS.keys() & columns.keys()
            parts.append(fields | {x: table.numbers(columns[x], _EXTRAS[x]) for x in extras})
        arrays = _stack(parts)
        if (np.nan_to_num(arrays.get("implied_vol", 0.0)) > MAX_VOLATILITY).mean() > 0.5:
            arrays["implied_vol"] /= 100
            table.notes.append("read the implied volatilities as percentages")
        wanted = np.isin(arrays["kind"], kind or ["call", "put"])
        priced, lines = ~np.isnan(arrays["price"]), arrays.pop("line")
        if blank := [f"line {line}" for line in lines[wanted & ~priced]]:
            table.notes.append(listing("skipped {} with no price", blank, "quote"))
        if not (wanted & priced).any():
            raise InputError(f"has no {kind or 'quote'}s with a strike and a price")
        arrays = {name: values[wanted & priced] for name, values in arrays.items()}
        if forward is not None:
            _check_units(arrays["strike"], np.abs(REAL.values("forward", forward)))
    contracts = list(
        zip(*(arrays[x] for x in ("strike", "kind", "expiry") if x in arrays), strict=True)
    )
    if repeats := len(contracts) - len(set(contracts)):
        table.notes.append(f"{repeats} of the quotes repeat the strike, kind and expiry of another")
    return Quotes(**arrays, notes=tuple(dict.fromkeys(table.notes)))


def _is_garbled(cell: Cell) -> bool:
    return not is_missing(cell) and re.search(r"\d", str(cell)) is not None


def _meaning(key: str) -> tuple[str, str]:
    """A column's side, if it is for calls or puts alone, and the rest of its name."""
    if key not in _FIELDS and (side := re.search(r"^(call|put)s?|(call|put)s?$", key)):
        return side[1] or side[2], key.replace(side[0], "", 1) or "price"
    return "", key


def _columns(table: Table) -> dict[str, dict[str, int]]:
    """Each field's column, for each side of a wide table or for the one side, "", of a long one."""
    # A chain may have "Calls" and "Puts" above the header, on either side of the strikes.
    above = [key_of(cell) for row in table.titles[-1:] for cell in row.cells]
    banner = [_KINDS[key] for key in above if key in _KINDS]
    middle = table.named(_NAMES["strike"].split())
    if not middle:
        raise InputError(f"has no column named strike; the header is {brief(table.header)}")
    found: dict[str, dict[str, int]] = {"": {}}
    seen = {}
    for at, name in enumerate(table.header):
        side, key = _meaning(key_of(name))
        if key not in _FIELDS or all(is_missing(row.at(at)) for row in table.rows):
            continue
        field, rank = _FIELDS[key]
        if field == "expiry" and "day" in name.casefold():
            field = "days"
        elif field == "expiry" and re.search("month|week", name.casefold()):
            raise InputError(f"{name!r} must be in years or days, or hold dates")
        if len(set(banner)) == len(banner) == 2 and field not in ("strike", "expiry", "days"):
            side = side or banner[at > middle[0]]
        if (side, field, rank) in seen:
            raise InputError(
                f"has two columns named {name!r}; for calls beside puts, name them "
                f"'Call {name}' and 'Put {name}'"
            )
        seen[side, field, rank] = at
    for (side, field, _), at in sorted(seen.items()):
        found.setdefault(side, {}).setdefault(field, at)
    shared = {"strike": middle[0]} | found.pop("")
    return {side: shared | columns for side, columns in found.items()} or {"": shared}


def _kinds(table: Table, columns: dict[str, int], default: str | None) -> NDArray[np.str_]:
    if "kind" not in columns:
        if default is None:
            raise InputError("has no column that tells calls from puts; give kind (--kind)")
        return np.full(len(table.rows), default)
    cells = {row.line: row.at(columns["kind"]) for row in table.rows}
    for line, cell in cells.items():
        if key_of(cell) not in _KINDS:
            raise InputError(f"line {line}: {cell!r} is not call, put, C or P")
    return np.array([_KINDS[key_of(cell)] for cell in cells.values()], dtype=str)


def _prices(table: Table, columns: dict[str, int], choice: str | int | None) -> Array:
    if choice is not None:
        at = table.chosen("column", choice)
        if "kind" not in columns and _meaning(key_of(table.header[at]))[0]:
            raise InputError("column cannot choose among calls and puts that stand side by side")
    elif "price" not in columns and {"bid", "ask"} <= columns.keys():
        bid, ask = table.numbers(columns["bid"]), table.numbers(columns["ask"])
        table.notes.append("took the middle of bid and ask")
        return np.where((bid <= ask) & (ask > 0.0), bid / 2 + ask / 2, np.nan)
    elif (at := columns.get("price", columns.get("last", -1))) < 0:
        raise InputError(
            f"has no column of prices, nor bid and ask, in {brief(table.header)}; choose one with "
            "column (--column)"
        )
    return table.numbers(at)


def _expiries(
    table: Table, columns: dict[str, int], today: object, order: str | None
) -> Array | None:
    at = columns.get("days", columns.get("expiry"))
    if at is None:
        return None
    cells, lines = [row.at(at) for row in table.rows], [row.line for row in table.rows]
    if not any(map(split_date, cells)):
        years = table.numbers(at) / (DAYS_PER_YEAR if "days" in columns else 1)
    elif today is None:
        raise InputError("the expiries are dates; give the date of the quotes with today (--today)")
    else:
        days = parse_dates(cells, lines, order) - to_day("today", today)
        years = days.astype(float) / DAYS_PER_YEAR
        for bad in np.flatnonzero(years < 0.0):
            raise InputError(f"line {lines[bad]}: the expiry {cells[bad]!r} is before {today}")
    for bad in np.flatnonzero(~((years >= 0.0) & (years <= MAX_YEARS))):
        raise InputError(
            f"line {lines[bad]}: the expiry {cells[bad]!r} is not from 0 to {MAX_YEARS:g} years "
            "away; a column that counts days must be named 'days'"
        )
    return years


def _stack(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The sides end to end, with NaN for a field that one of them lacks."""
    names = {name for part in parts for name, values in part.items() if values is not None}
    blank = np.full(len(parts[0]["line"]), np.nan)
    return {name: np.concatenate([part.get(name, blank) for part in parts]) for name in names}


def _check_units(strike: Array, forward: Array) -> None:
    typical, level = float(np.median(np.abs(strike))), float(forward.max(initial=0.0))
    # A spread's strikes may be tiny, but are hardly ever beyond its larger leg.
    low, high = (0.1, 10.0) if forward.size == 1 else (0.0, 2.0)
    if not low * level <= typical <= high * level:
        raise InputError(
            f"the strikes, about {typical:g}, and the forward, {level:g}, seem to be in different "
            "units; for strikes in cents, give strike_scale (--strike-scale) 0.01"
        )
