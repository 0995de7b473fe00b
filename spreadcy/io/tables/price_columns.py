"""Which column of a table holds its prices, for a history and for a table of forwards alike."""

import re
from collections.abc import Collection, Sequence

from ..._base.arrays import Array
from ..._base.errors import InputError
from ..._input.units import heading_of, key_of, split_cell
from ..._input.vocabulary import listing
from .numbers import is_number
from .table import Table

# By preference: a settlement is the official price, and an adjusted close is free of splits.
PRICE_NAMES = (
    "settle", "settlement", "settlementprice", "settleprice", "pxsettle", "adjclose",
    "adjustedclose", "close", "closeprice", "closingprice", "closelast", "pxlast", "last",
    "lastprice", "latest", "price", "value", "schlusskurs", "schluss", "zuletzt", "kurs",
    "preis", "cloture", "dernier", "cours", "prix", "cierre", "ultimo", "precio",
    "chiusura", "prezzo", "fechamento", "preco", "slot", "laatste", "zamkniecie",
    "ostatnio", "simdi", "kapan\u0131s", "цена", "收盘", "收盘价", "終値",
)  # fmt: skip
_NEVER_PRICES = re.compile(
    r"vol(ume)?|open|high|low|openint(erest)?|oi|hours?|hourending|he|.*(change|chg|returns?)"
)


def price_column(
    table: Table, others: Collection[int], rows: Sequence[int], names: Sequence[str] = PRICE_NAMES
) -> int:
    """Choose a table's column of prices: that whose heading is first in `names`, or else the only
    one that could hold prices.

    The columns in `others` are known to hold something else. `rows` says which of the sampled rows
    hold data.
    """
    samples = {at: table.sample(at) for at in range(len(table.header)) if at not in others}
    numeric = [at for at, cells in samples.items() if any(is_number(cells[i]) for i in rows)]
    keys = {at: key_of(table.header[at]) for at in numeric}
    best = next((name for name in names if name in keys.values()), None)
    found = [at for at, key in keys.items() if key == best]
    found = found or [at for at, key in keys.items() if not _NEVER_PRICES.fullmatch(key)]
    if not numeric:
        if named := {*table.named(names)} - {*others}:
            return min(named)  # reading it will show the cell that is at fault
        raise InputError("has no column of numbers beside its dates or names")
    if len(found) != 1:
        choices = ", ".join(table.label(at) for at in (found or numeric)[:12])
        raise InputError(f"the prices may be in any of {choices}; choose with column=")
    if len(numeric) > 1:
        table.notes.append(f"took the prices from {table.label(found[0])}")
    return found[0]


def prices_in(table: Table, at: int) -> Array:
    """A column's prices as they stand, as only their user knows what unit is wanted. A unit that is
    not a plain currency, such as cents or thousands, is named in a note."""
    prices, cells = table.numbers(at), table.cells(at)
    heading = heading_of(table.header[at]).unit
    signs = {} if cells.is_bare else {split_cell(cell)[1]: None for cell in {*cells}}
    if len({unit.money for unit in (heading, *signs)} - {0.0}) > 1:
        raise InputError(f"{table.label(at)} mixes a currency with its cents")
    odd = [x.text for x in (heading, *signs) if x.money > 1.0 or x.ratio or x.multiple or x.unread]
    if odd or (heading.currency and {unit.currency for unit in signs} - {"", heading.currency}):
        units = " and ".join(map(repr, odd or [x.text for x in (heading, *signs) if x.text]))
        table.notes.append(f"took {table.label(at)} as it stands, with no regard to {units}")
    return prices


def note_unused(table: Table, used: Collection[int]) -> None:
    """Name every other column that holds anything."""
    unused = [at for at in range(len(table.header)) if at not in used and any(table.sample(at))]
    if unused:
        table.notes.append(listing("passed over {}", [*map(table.label, unused)], "column"))
