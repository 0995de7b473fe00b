"""Option quotes, on a spread or on one leg, from files as people save them."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.arrays import Array
from ..._base.checks import POSITIVE, REAL, one_of
from ..._base.errors import InputError
from ..._display.reports import Report, Reported, notes_as_footer
from ..._input.advice import naming
from ..._input.dates import to_day
from ..._input.units import heading_of
from ..._input.vocabulary import DAYS_PER_YEAR, kind_in, listing
from ..tables.expiries import chain_expiries
from ..tables.numbers import is_missing, is_number
from ..tables.spare_columns import Quoted, check_one_market, pass_over, repeats
from ..tables.table import Table, name_of, read_table
from .layout import CHAIN_FIELDS, Side, meaning, sides_of
from .prices import in_decimals, kinds_in, money_of, quoted_prices_of

_SYMBOL_DATE = re.compile(r"(\d\d)(\d\d)(\d\d)[CP]\d{8}$")  # as the OCC writes it
MAX_VOLATILITY = 5.0  # a column that is mostly above this is in percent
OTHER_SOURCE = 0.1  # two sources of one price are closer than this share, and two products not


@dataclass(frozen=True, eq=False, repr=False)
class Quotes(Reported):
    """Option quotes, as `read_quotes` gives them: arrays with one element a quote.

    Attributes
    ----------
    strike, kind, price : ndarray
        Each quote's strike, its kind ("call" or "put"), and its price.
    expiry, weight, volume, open_interest, implied_vol, bid, ask : ndarray or None
        None where the file has no such column, and NaN for an empty cell. `expiry` is in years.
    notes : tuple of str
        What was skipped or is suspect.
    price_column : str
        The column that gave the prices.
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
    bid: Array | None = None
    ask: Array | None = None
    price_column: str = ""

    def _report(self) -> Report:
        columns = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        title = f"Quotes of {self.price.size:,} options, with prices from {self.price_column!r}"
        return Report(title, columns, footer=notes_as_footer(self.notes))


def read_quotes(
    path: Any,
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
    """Read option quotes from a text file, a workbook or a DataFrame.

    The file has one quote a row, or a call and a put side by side.

    Parameters
    ----------
    path : str, path-like or DataFrame
        The file, or a table that is already loaded.
    kind : {"call", "put"}, optional
        Keep only this kind. It is required if the file does not say which kind it holds.
    column : str or int, optional
        The prices, by name or by position from 1. By default the settlement or price, then the
        middle of bid and ask, then the last trade; but not one that is far from the others.
    strike_scale : float
        Multiplies the strikes: 0.01 where they are in cents and the prices in dollars.
    forward : float or pair of floats, optional
        The leg's forward, or a spread's two, each times its weight. Strikes of another order of
        magnitude are then refused.
    today : date or "YYYY-MM-DD", optional
        The date of the quotes, where expiries are dates. A year has 365 days.
    date_order, decimal, sheet, encoding : str, optional
        As for `read_prices`.

    Raises
    ------
    InputError
        For any fault. The message names the file and, where it can, the line.
    """
    kind = None if kind is None else one_of("kind", kind, ("call", "put"))
    scale = POSITIVE.scalar("strike_scale", strike_scale)
    level = None if forward is None else np.abs(REAL.values("forward", forward))
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, lambda key: meaning(key)[1] in CHAIN_FIELDS, **options)
    with naming(name_of(path)):
        sides = sides_of(table, column)
        at = sides[0].columns["strike"]
        table.check_widths()
        _drop_other_rows(table, sides[0], at)
        kinds = [_kinds(table, side, kind) for side in sides]
        in_decimals(table, at, "CP")
        strikes, _, units = table.measured(at, "price")
        strikes = strikes / (1 / scale)  # 9250 / 100 is exact; * 0.01 is not
        unit = money_of(units, table.label(at))
        if scale != 1.0:  # the caller has settled cents against the currency
            unit = unit._replace(money=float(unit.money * scale == 1.0))
        if level is not None:
            _check_units(strikes, level)
        parts, sources = [], []
        for side, its_kinds in zip(sides, kinds, strict=True):
            # No option is worth more than its strike and its legs together.
            ceiling = np.inf if level is None else np.abs(strikes) + level.sum()
            source, fields = quoted_prices_of(table, side.columns, ceiling, unit)
            fields |= {"strike": strikes, "kind": its_kinds, "row": np.arange(strikes.size)}
            fields["expiry"] = _expiries(table, side.columns, today)
            parts.append(fields | _extras(table, side.columns))
            sources.append(source)
        arrays = _wanted(table, _stack(parts), kind)
        _check_rows(table, sides, arrays)
    notes, source = tuple(dict.fromkeys(table.notes)), ", ".join(dict.fromkeys(sources))
    return Quotes(**arrays, notes=notes, price_column=source)


def as_fractions(vols: Array, has_unit: NDArray[np.bool_]) -> bool:
    """Divide the vols that have no unit by 100, in place, if most are too large to be fractions."""
    bare = vols[~has_unit & (vols > 0.0)]
    if is_percent := bool(bare.size and np.median(bare) > MAX_VOLATILITY):
        vols[~has_unit] /= 100
    return is_percent


def _extras(table: Table, columns: dict[str, int]) -> dict[str, Array]:
    fields = {}
    for name in sorted(columns.keys() & {"volume", "open_interest"}):
        at = columns[name]
        unit = heading_of(table.header[at]).unit
        fields[name] = table.numbers(at, "" if unit.multiple else "KMB") / (unit.multiple or 1.0)
        if unit.unread or unit.ratio or unit.money or unit.time:
            table.notes.append(f"did not read {unit.text!r} in the heading {table.label(at)}")
    if "weight" in columns:
        fields["weight"] = table.measured(columns["weight"], "fraction").values
    if "implied_vol" in columns:
        fields["implied_vol"], has_unit, _ = table.measured(columns["implied_vol"], "fraction")
        if as_fractions(fields["implied_vol"], has_unit):
            table.notes.append("read the implied volatilities as percentages")
    return fields


def _check_rows(table: Table, sides: list[Side], arrays: dict[str, Any]) -> None:
    """Refuse a chain that mixes two products or two dates, and note its unused columns and
    repeated quotes."""
    rows, option = arrays.pop("row"), [arrays["strike"], arrays["kind"] == "call"]
    expiry = np.nan_to_num(arrays.get("expiry", np.zeros(rows.size)))
    quoted = Quoted(rows, expiry, option, arrays["price"], OTHER_SOURCE)
    for at in {side.columns["symbol"] for side in sides if "symbol" in side.columns}:
        check_one_market(table, at, quoted)
    pass_over(table, [at for side in sides for at in side.columns.values()], quoted)
    if count := repeats(quoted)[0].size:
        table.notes.append(f"{count} of the quotes repeat the strike, kind and expiry of another")


def _drop_other_rows(table: Table, side: Side, strike: int) -> None:
    """Drop the totals and the rows with no strike. A row with several numbers and a garbled strike
    stays, to be refused."""
    own_kind = side.columns.get("kind", side.columns.get("symbol"))
    table.drop_totals(lambda i: own_kind is not None and kind_in(table.cells(own_kind)[i]))
    cells = table.cells(strike)
    rows = cells.not_numbers()
    garbled = (i for i in rows if not is_missing(cells[i]) and re.search(r"\d", cells[i]))
    kept = (i for i in garbled if any(map(is_number, table.row(i))))
    table.drop({*rows} - {*kept}, "with no strike")
    if not table.rows.size:
        raise InputError("has no quotes with a strike and a price")


def _kinds(table: Table, side: Side, default: str | None) -> NDArray[np.str_]:
    at = side.columns.get("kind", side.columns.get("symbol"))
    if at is None or side.kind:
        if not (side.kind or default):
            raise InputError("has no column that tells calls from puts; give kind=")
        return np.full(table.rows.size, side.kind or default)
    cells = table.text(at)
    kinds = kinds_in(table, at)
    if None in kinds.values():
        cell = next(cell for cell in cells if not kinds[cell])
        raise InputError(f"{table.where(cells.index(cell))}: {cell!r} is not call, put, C or P")
    is_call = {cell: kind == "call" for cell, kind in kinds.items()}
    return np.where(np.fromiter(map(is_call.__getitem__, cells), bool), "call", "put")


def _expiries(table: Table, columns: dict[str, int], today: object) -> Array | None:
    """Each quote's years to expiry, from its own column or else from its symbol."""
    if (at := columns.get("days", columns.get("expiry"))) is not None:
        return chain_expiries(table, at, today)
    return _symbol_expiries(table, columns["symbol"], today) if "symbol" in columns else None


def _symbol_expiries(table: Table, at: int, today: object) -> Array | None:
    found = [_SYMBOL_DATE.search(cell) for cell in table.cells(at)]
    texts = [f"20{date[1]}-{date[2]}-{date[3]}" for date in found if date]
    days = {text: to_day("a symbol's date", text) for text in {*texts}}
    if len(texts) < len(found):
        return None
    if today is None and len(days) == 1:
        table.notes.append(f"the symbols expire on {texts[0]}; today= would give the time to it")
        return None
    if today is None:
        raise InputError(
            "the symbols have several expiries; give the date of the quotes with today="
        )
    years = np.array([days[text] for text in texts]) - to_day("today", today)
    if years.min() < np.timedelta64(0, "D"):
        raise InputError(f"a symbol expires on {min(texts)}, which is before {today}")
    return np.asarray(years.astype(float) / DAYS_PER_YEAR)


def _wanted(table: Table, arrays: dict[str, Any], kind: str | None) -> dict[str, Any]:
    """The quotes of the kind that was asked for, if they have a price."""
    wanted = arrays["kind"] == kind if kind else np.ones(arrays["kind"].size, bool)
    rows, priced = arrays["row"], arrays["price"] > 0.0
    if blank := [*map(table.where, rows[wanted & ~priced])]:
        reason = "no price, no bid, or a bid above the ask" if "bid" in arrays else "no price"
        table.notes.append(listing(f"skipped {{}} with {reason}", blank, "quote"))
    if not (wanted & priced).any():
        other = f"; it holds {arrays['kind'][0]}s" if not wanted.any() else ""
        raise InputError(f"has no {kind or 'quote'}s with a strike and a price{other}")
    return {name: values[wanted & priced] for name, values in arrays.items()}


def _stack(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """Join the calls' and the puts' columns end to end, with NaN for a field that one lacks."""
    names = {name for part in parts for name, values in part.items() if values is not None}
    blank = np.full(len(parts[0]["row"]), np.nan)
    return {
        name: np.concatenate([blank if part.get(name) is None else part[name] for part in parts])
        for name in names
    }


def _check_units(strike: Array, forward: Array) -> None:
    typical, level = float(np.median(np.abs(strike))), float(forward.max(initial=0.0))
    # A spread's strikes may be tiny, but are hardly ever beyond its larger leg.
    low, high = (0.1, 10.0) if forward.size == 1 else (0.0, 2.0)
    if not low * level <= typical <= high * level:
        raise InputError(
            f"the strikes, about {typical:g}, and the forward, {level:g}, seem to be in different "
            "units; for strikes in cents, give strike_scale=0.01"
        )
