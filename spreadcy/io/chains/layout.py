"""Which column of an option chain holds what: for all its rows, or for calls beside puts."""

import re
from typing import NamedTuple

from ..._base.arrays import brief
from ..._base.errors import InputError
from ..._input.units import key_of
from ..._input.vocabulary import SHARED_NAMES, kind_in, ranked
from ..tables.numbers import is_missing, is_number
from ..tables.table import Table

CHAIN_FIELDS = ranked(
    SHARED_NAMES
    | {
        "price": "settlement settle settlementprice settleprice priorsettle price mid midpoint "
        "mark",
        "premium": "premium quote value",  # which some vendors give for a whole contract
        "last": "close last lastprice lastsale latest ltp",
        "bid": "bid bidprice bestbid",
        "ask": "ask askprice offer bestask bestoffer",
        "weight": "weight",
        "volume": "volume estimatedvolume",
        "open_interest": "openinterest openint oi priordayopeninterest",
        "implied_vol": "impliedvolatility impliedvol implvol iv",
    }
)
_FOR_BOTH = ("strike", "expiry", "days")


class Side(NamedTuple):
    """The columns of a chain's calls, of its puts, or of all its quotes."""

    kind: str  # empty if its rows say
    columns: dict[str, int]  # by field; "symbol" tells the kind, and "chosen" is the caller's price


def meaning(key: str) -> tuple[str, str]:
    """Split a heading such as "callbid" into the kind that its column is for, or "", and the
    rest of its name."""
    if key not in CHAIN_FIELDS and (side := re.search(r"^(call|put)s?|(call|put)s?$", key)):
        return side[1] or side[2], key.replace(side[0], "", 1) or "price"
    return "", key


def sides_of(table: Table, choice: str | int | None) -> list[Side]:
    """The columns of a chain: one set if each row is a quote, or two for calls beside puts."""
    if not (strikes := table.named(SHARED_NAMES["strike"].split())):
        header = table.header if any(table.header) else [*table.row(0)]
        is_grid = sum(is_number(re.sub("(?i)d(elta)?$", "", name)) for name in header) > 2
        hint = ". It looks like a grid of volatilities, which is not read as quotes"
        lack = f"has no column named strike; the header is {brief(header)}"
        raise InputError(lack + hint if is_grid else lack)
    halves = _halves(table, strikes[0])
    chosen_at = None if choice is None else table.chosen("column", choice)
    table.header[:] = map(_with_kind_in_name, table.header)
    chosen = None if chosen_at is None else _field_at(table, chosen_at)
    found: dict[str, dict[str, tuple[int, int]]] = {"": {}}
    for at, name in enumerate(table.header):
        side, key = _field_at(table, at)
        field, rank = CHAIN_FIELDS.get(key, ("", 0))
        is_empty = all(map(is_missing, table.sample(at))) and all(map(is_missing, table.cells(at)))
        if _holds_kinds(table, at) and field not in ("kind", "expiry"):
            fields = ["strike", "symbol"] if field == "strike" else ["symbol"]
        else:
            fields = [field] if field and not is_empty else []
        if chosen and key == chosen[1] and (side or halves or at == chosen_at):
            fields.append("chosen")
        for field in fields:
            own = side or ("" if field in _FOR_BOTH or not halves else halves[at > strikes[0]])
            best = found.setdefault(own, {}).setdefault(field, (rank, at))
            if best[0] == rank and best[1] != at and field not in ("symbol", *_FOR_BOTH[1:]):
                raise InputError(
                    f"has two columns named {name!r}; for calls beside puts, name them "
                    f"'Call {name}' and 'Put {name}'"
                )
            found[own][field] = min(best, (rank, at))
    places = {side: {field: at for field, (_, at) in own.items()} for side, own in found.items()}
    shared = {"strike": strikes[0]} | places.pop("")
    return [Side(kind, shared | own) for kind, own in sorted(places.items())] or [Side("", shared)]


def _with_kind_in_name(heading: str) -> str:
    """Join a heading of two levels, such as "Call (Bid)" or "Bid (Call)", into one name."""
    joined = re.sub(r" ?\(([^()]+)\)", r" \1", heading, count=1)
    side, key = meaning(key_of(joined))
    return joined if side and key in CHAIN_FIELDS and key_of(joined) != key_of(heading) else heading


def _field_at(table: Table, at: int) -> tuple[str, str]:
    side, key = meaning(key_of(table.header[at]))
    return side, key or str(at)


def _holds_kinds(table: Table, at: int) -> bool:
    """Whether most of a column's cells say call or put, as the symbols of options do."""
    cells = [cell for cell in table.sample(at)[:20] if not is_missing(cell)]
    return 2 * sum(kind_in(cell) is not None for cell in cells) > len(cells)


def _halves(table: Table, middle: int) -> list[str]:
    """Which side of the strikes holds the calls and which the puts, if the table says so.

    A table can say so in a row above its header, or by a column of kinds or of option symbols on
    each side.
    """
    above = [kind_in(cell) for row in table.titles[-1:] for cell in row if len(cell.split()) < 3]
    if len(banner := [kind for kind in dict.fromkeys(above) if kind]) == 2:
        return banner
    halves = []
    for columns in (range(middle), range(middle + 1, len(table.header))):
        telling = [at for at in columns if _holds_kinds(table, at)]
        halves.append({kind for at in telling for kind in map(kind_in, table.sample(at)) if kind})
    is_wide = len(halves[0]) == len(halves[1]) == 1 and halves[0] != halves[1]
    return [half.pop() for half in halves] if is_wide else []
