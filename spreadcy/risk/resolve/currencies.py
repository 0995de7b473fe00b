"""The currency of each trade, and the rate that turns it into that of the book."""

from collections.abc import Mapping

import numpy as np

from ..._base.arrays import Places, repeated
from ..._base.errors import InputError
from ..._input.trade_columns import texts_of
from .trade_table import Trades

# By the custom of data vendors, a small last letter marks the hundredth part of a currency.
HUNDREDTHS = ("GBp", "USd", "USc", "EUr", "ZAr", "ZAc", "ILa")


def currencies_of(
    trades: Trades, fx: Mapping[str, float] | None
) -> tuple[dict[str, float], Places]:
    """The rate of exchange of each currency that the trades are in, and each trade's place among
    those. If the market has no rates there are none, and the trades must all be in one currency."""
    if "currency" not in trades.cells:
        return {}, repeated(0, trades.size)
    cells = [text.strip() for text in texts_of(trades.cells["currency"])]
    spelt = {name.upper(): name for name in fx or () if name not in HUNDREDTHS}
    names = {
        cell: cell if cell in (*HUNDREDTHS, *(fx or ())) else spelt.get(cell.upper(), cell.upper())
        for cell in {*cells}
    }
    given = sorted({*names.values()} - {""})
    if not fx:
        if len(given) > 1:
            raise InputError(
                f"the trades are in {' and '.join(given)}, which cannot be added without rates: "
                f"give them as MarketData(..., fx={{{given[0]!r}: ..., {given[1]!r}: ...}})"
            )
        if given:
            trades.note_blanks("currency", np.array([not cell for cell in cells]), repr(given[0]))
        return {}, repeated(0, trades.size)
    known = [name for name in given if name in fx]
    places = {name: place for place, name in enumerate(known)}
    codes = np.array([places.get(names[cell], -1) for cell in cells], np.intp)
    trades.leave_out(
        codes < 0,
        lambda row: f"fx has no rate for {cells[row]!r}" if cells[row] else "currency is missing",
    )
    return {name: fx[name] for name in known}, codes
