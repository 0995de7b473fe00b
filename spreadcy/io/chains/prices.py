"""The prices in an option chain: which column gives them, checked against the others."""

import contextlib
import re
from typing import Any

import numpy as np

from ..._base.arrays import Array, Values, brief
from ..._base.errors import InputError
from ..._input.units import Unit
from ..._input.vocabulary import kind_in, listing, words_in
from ..cells import Stored
from ..tables.numbers import is_number
from ..tables.table import Table

MIDDLE = "the middle of bid and ask"
OTHER_UNITS = 5.0  # a stale price is within this factor of the market; a contract's value is not
_EIGHTHS = re.compile(r"(\d*)['-]([0-7])")  # as grains are quoted, in cents
_PLAIN_WORDS = {"option", "options", "european", "vanilla"}


def kinds_in(table: Table, at: int) -> dict[str, str | None]:
    """What each distinct cell of a column says: call, put or neither. Other words are noted."""
    kinds = {cell: kind_in(cell) for cell in {*table.text(at)}}
    worded = (cell for cell in kinds if kinds[cell] and re.search(r"(?i)call|put", cell))
    words = {word for cell in worded for word in words_in(cell) if word.isalpha()}
    if unread := sorted(word for word in words - _PLAIN_WORDS if not kind_in(word)):
        label = table.label(at).replace("{}", "")
        table.notes.append(listing(f"did not read {{}} in {label}", [*map(repr, unread)], "word"))
    return kinds


def money_of(units: list[Unit], name: str) -> Unit:
    """The one unit of price that a heading and its cells give between them."""
    if len(stated := {unit.money for unit in units} - {0.0}) > 1:
        raise InputError(f"{name} mixes a currency with its cents")
    return Unit(
        next((unit.text for unit in units if unit.money or unit.per), ""),
        money=max(stated, default=0.0),
        currency=max(unit.currency for unit in units),
        per=max(unit.per for unit in units),
    )


def factor_to(table: Table, unit: Unit, target: Unit, name: str, other: str) -> float:
    """The factor that turns prices in `unit` into prices in `target`. If only one of the two
    says cents, that is noted."""
    for own, theirs in ((unit.currency, target.currency), (unit.per, target.per)):
        if own and theirs and own != theirs:
            raise InputError(
                f"{name} is in {unit.text!r} and {other} in {target.text!r}; give both in one unit"
            )
    if unit.money and target.money:
        if unit.money != target.money:
            table.notes.append(f"converted {name} from {unit.text!r} to the unit of {other}")
        return target.money / unit.money
    for own_unit, first, second in ((unit, name, other), (target, other, name)):
        if own_unit.money > 1.0:
            table.notes.append(f"took {second} to be in {own_unit.text!r}, the unit of {first}")
    return 1.0


def in_decimals(table: Table, at: int, marks: str) -> None:
    """Rewrite a column's eighths, and drop any of the letters `marks` from after its numbers."""
    text = table.text(at).text
    if not any(mark in text for mark in f"'{marks}") and not re.search(r"-(?<=\d-)[0-7]", text):
        return

    def plain(cell: str) -> str:
        cell = re.sub(rf"(?<=\d) ?[{marks}]$", "", cell) if not cell.isdigit() else cell
        eighths = _EIGHTHS.fullmatch(cell) if cell[:1] != "-" else None
        return Stored(int(eighths[1] or 0) + int(eighths[2]) / 8) if eighths else cell

    table.replace(at, lambda cell: cell if type(cell) is Stored else plain(cell))


def quoted_prices_of(
    table: Table, columns: dict[str, int], ceiling: Values, unit: Unit
) -> tuple[str, dict[str, Any]]:
    """Choose a chain's prices. Return the name of their source, and the prices, with any bids
    and asks, in `unit`, which is that of the strikes."""
    fields: dict[str, Any] = {}
    found: dict[str, Array] = {}
    order = [name for name in ("chosen", "price", "premium", "bid", "last") if name in columns]
    for name in order:
        # A fault in a column that only serves as a check does not count.
        with contextlib.suppress(*[InputError] if found else []):
            if name != "bid":
                found.setdefault(
                    repr(table.header[columns[name]]), _read(table, columns[name], unit)
                )
            elif "ask" in columns:
                bid, ask = (_read(table, columns[side], unit) for side in ("bid", "ask"))
                fields |= {"bid": bid, "ask": ask}
                found[MIDDLE] = np.where((bid > 0.0) & (bid <= ask), bid / 2 + ask / 2, np.nan)
    if not found:
        raise InputError(
            f"has no column of prices, nor bid and ask, in {brief(table.header)}; choose one with "
            "column="
        )
    market = found.get(MIDDLE, [*found.values()][-1])
    doubts = {source: _doubt(prices, market, ceiling) for source, prices in found.items()}
    sound = [source for source, doubt in doubts.items() if not doubt]
    source = next(iter(found)) if "chosen" in columns or not sound else sound[0]
    table.notes += [f"{name} {doubt}" for name, doubt in doubts.items() if doubt]
    numeric = sum(any(map(is_number, table.sample(at)[:20])) for at in range(len(table.header)))
    if "chosen" not in columns and numeric > 2:
        table.notes.append(
            f"took {source}" if source == MIDDLE else f"took the prices from {source}"
        )
    if fields:
        outside = (found[source] < fields["bid"]) | (found[source] > fields["ask"])
        if lines := [*map(table.where, np.flatnonzero(outside & (found[MIDDLE] > 0.0)).tolist())]:
            table.notes.append(listing("{} outside the bid and the ask", lines, "price"))
    return source, fields | {"price": found[source]}


def _read(table: Table, at: int, unit: Unit) -> Array:
    """One column's prices in `unit`, without the letter by which CME marks an ask or a bid, or
    Barchart a settlement."""
    if "cab" in table.text(at).text.lower():
        lines = [table.where(i) for i, cell in enumerate(table.cells(at)) if cell.lower() == "cab"]
        table.notes.append(listing("{} at the cabinet price (CAB), which is no quote", lines))
        table.replace(at, lambda cell: "" if cell.lower() == "cab" else cell)
    in_decimals(table, at, "ABs")
    prices, _, units = table.measured(at, "price")
    own = money_of(units, table.label(at))
    if (factor := factor_to(table, own, unit, table.label(at), "the strikes")) > 1.0:
        raise InputError(
            f"the strikes are in {unit.text!r} and {table.label(at)} in {own.text!r}; give "
            "strike_scale=0.01"
        )
    return prices / (1 / factor)


def _doubt(prices: Array, market: Array, ceiling: Values) -> str:
    both = (prices > 0.0) & (market > 0.0)
    with np.errstate(over="ignore", under="ignore"):
        ratio = float(np.median(prices[both] / market[both])) if both.any() else 1.0
    if not 1.0 / OTHER_UNITS < ratio < OTHER_UNITS:
        return f"is about {ratio:.3g} times the other prices, so it is in other units"
    if 2 * np.sum(prices > ceiling) > np.sum(prices > 0.0):
        return "is mostly above the strike plus the forward, so its units or the forward are wrong"
    return ""
