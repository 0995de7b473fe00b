"""The prices in an option chain: which column gives them, checked against the others."""

import contextlib
import re
from typing import Any

import numpy as np

from .._arrays import Array, Values, brief
from .._errors import InputError
from .._vocabulary import listing
from .cells import Stored
from .numbers import is_number
from .table import Table

MIDDLE = "the middle of bid and ask"
OTHER_UNITS = 5.0  # a stale price is within this factor of the market; a contract's value is not
_EIGHTHS = re.compile(r"(\d*)['-]([0-7])")  # as grains are quoted, in cents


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


def prices_of(table: Table, columns: dict[str, int], ceiling: Values) -> tuple[str, dict[str, Any]]:
    """Where the prices came from; and the prices, with the bids and asks if there are any."""
    fields: dict[str, Any] = {}
    found: dict[str, Array] = {}
    order = [name for name in ("chosen", "price", "premium", "bid", "last") if name in columns]
    for name in order:
        # A fault in a column that only serves as a check does not count.
        with contextlib.suppress(*[InputError] if found else []):
            if name != "bid":
                found.setdefault(repr(table.header[columns[name]]), _read(table, columns[name]))
            elif "ask" in columns:
                bid, ask = _read(table, columns["bid"]), _read(table, columns["ask"])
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


def _read(table: Table, at: int) -> Array:
    """CME marks an ask or a bid with a letter, and Barchart a settlement."""
    if "cab" in table.text(at).text.lower():
        lines = [table.where(i) for i, cell in enumerate(table.cells(at)) if cell.lower() == "cab"]
        table.notes.append(listing("{} at the cabinet price (CAB), which is no quote", lines))
        table.replace(at, lambda cell: "" if cell.lower() == "cab" else cell)
    in_decimals(table, at, "ABs")
    return table.numbers(at)


def _doubt(prices: Array, market: Array, ceiling: Values) -> str:
    both = (prices > 0.0) & (market > 0.0)
    with np.errstate(over="ignore", under="ignore"):
        ratio = float(np.median(prices[both] / market[both])) if both.any() else 1.0
    if not 1.0 / OTHER_UNITS < ratio < OTHER_UNITS:
        return f"is about {ratio:.3g} times the other prices, so it is in other units"
    if 2 * np.sum(prices > ceiling) > np.sum(prices > 0.0):
        return "is mostly above the strike plus the forward, so its units or the forward are wrong"
    return ""
