"""What each column of a table of trades holds, by its name and by its content.

A default must never stand in for something that the table says. So a column that is not read is
refused if it could hold a field that the table lacks, and is otherwise named in a note.
"""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from ._arrays import brief
from ._checks import instance, one_of
from ._errors import InputError
from ._units import key_of
from ._vocabulary import SHARED_NAMES, kind_in, listing, ranked, side_in, words_in

DATE_FIELDS = {
    "payment": "payment paymentdate paydate",
    **{f"fixing{leg}": f"fixing{leg} fixingdate{leg}" for leg in (1, 2)},
    **{
        f"average_{end}{leg}": " ".join(f"{x}{end}{leg}" for x in ("average", "averaging", "avg"))
        for end in ("start", "end")
        for leg in ("", 1, 2)
    },
}
NAMES = {
    "id": "id tradeid trade dealid deal",
    "pair": "pair underlying",
    "strike": SHARED_NAMES["strike"],
    "expiry": f"{SHARED_NAMES['expiry']} {SHARED_NAMES['days']}",
    "kind": SHARED_NAMES["kind"],
    "payoff": "payoff",
    "quantity": "quantity qty position",
    "side": "side buysell longshort direction bs action",
    "exercise": "exercise exercisestyle exercisetype optionstyle style",
    "multiplier": "multiplier contractmultiplier",
    "rate": "rate",
    "discount": "discount discountfactor",
    "correlation": "correlation corr",
    **{f"weight{leg}": f"weight{leg} w{leg} leg{leg}weight" for leg in (1, 2)},
    **{f"forward{leg}": f"forward{leg} fwd{leg} leg{leg}forward" for leg in (1, 2)},
    **{f"vol{leg}": f"vol{leg} volatility{leg} sigma{leg} leg{leg}vol" for leg in (1, 2)},
    **DATE_FIELDS,
}
FIELDS = ranked(NAMES)
TEXT_FIELDS = ("id", "pair", "kind", "side", "payoff", "exercise")
FRACTIONS = ("rate", "correlation", "vol1", "vol2")  # which may be given in percent

# These may count lots or money, and not units of the spread, so they are not synonyms.
_QUANTITY = re.compile(
    r"qty|quantit|lots?\b|contracts|notional|nominal|amount|size|volume|units?\b|\bpos|menge|cantid"
)
_WEIGHT = re.compile(r"weight|\bw ?[12]\b|ratio\b|heat|\bhr\b|factor|conver|gearing|efficien|coef")
_NO_QUANTITY = re.compile(
    r"id\b|\b(no|nr|num|number|ref|reference|code|row|line|index|unnamed|seq|version|ticket|order"
    r"|account|book|desk|portfolio|trader|counterparty|cpty|year|month|day|days|date|time|tenor"
    r"|bid|ask|offer|mid|last|close|settle|price|premium|mark|pv|mtm|pnl|value|fee|fees|cost"
    r"|commission|delta|gamma|vega|theta|rho|iv|vol|rating|limit)\b"
)
_AMOUNT = re.compile(r"[-+(]? ?\d[\d,.' ]*\)?-? ?[a-z]*", re.IGNORECASE)
_STYLES = {"european", "american", "bermudan", "asian"}
_OTHER_STYLE = re.compile(
    r"\b(american|bermudan|asian|barrier)\b.*\b(call|put|option|spread|style)"
)


def is_blank(cell: object) -> bool:
    if isinstance(cell, float | str):
        return cell != cell or cell == ""
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def is_european(cell: object) -> bool:
    """Whether a cell of an `exercise` column says so, or describes a trade with no other style."""
    words = words_in(cell)
    if len(words) > 1 and "european" not in words:
        return kind_in(cell) is not None and not _STYLES & {*words} and "barrier" not in words
    return bool({"european", "euro", "eur", "eu", "e", "vanilla"} & {*words})


def identify(
    names: Collection[Any],
    cells_of: Callable[[Any], Sequence[object]],
    columns: Mapping[Any, str] | None,
    ignore: Iterable[Any] | None,
) -> tuple[dict[str, Any], list[str]]:
    """The name of the column that holds each field, and notes on the others.

    `cells_of` gives a column's values. It is asked only about those that are in doubt.
    """

    def cells(name: object) -> list[object]:
        return _distinct(cells_of(name))

    instance("columns", columns or {}, Mapping, 'a mapping, such as {"Volume bbl": "quantity"}')
    found = {
        one_of(f"columns[{name!r}]", field, NAMES): _named(name, names, "columns")
        for name, field in (columns or {}).items()
    }
    if len(found) < len(columns or {}):
        raise InputError(f"columns names two columns for one field: {brief(columns)}")
    wanted = [ignore] if isinstance(ignore, str) else ignore or ()
    settled = {*found.values(), *(_named(name, names, "ignore") for name in wanted)}
    ranks: dict[str, int] = dict.fromkeys(found, -1)
    known = [(FIELDS[key_of(n)], n) for n in names if n not in settled and key_of(n) in FIELDS]
    for (field, rank), name in sorted(known, key=lambda item: item[0]):
        if ranks.get(field) == rank:
            raise InputError(f"the trades have two columns that mean {field!r}; leave one out")
        # A loose name, such as "Type" or "Position", counts only if its content bears it out.
        if field not in found and (rank == 0 or _bears_out(field, cells(name))):
            found[field], ranks[field] = name, rank
    unread = [name for name in names if name not in settled | {*found.values()}]
    for name in unread.copy():
        if "exercise" not in found and _holds_styles(name, cells(name)):
            found["exercise"] = name
            unread.remove(name)
    signed = unread and "quantity" in found and any(map(_is_negative, cells(found["quantity"])))
    for name in unread:
        if lacking := _could_hold(name, cells(name), {*found, *(["side"] if signed else [])}):
            raise InputError(
                f"the trades have no column {lacking!r}, but the unknown column {brief(name)} may "
                f"hold it. If so, say so with columns={{{brief(name)}: {lacking!r}}}; if not, with "
                f"ignore=[{brief(name)}]"
            )
    for field in ("strike", "expiry"):
        if field not in found:
            raise InputError(
                f"the trades have no column {field!r}; their columns are {brief([*names])}. "
                "Name it with columns="
            )
    notes = [listing("passed over {}", unread, "column")] if unread else []
    return found, notes + _unit_doubts(found)


def _named(name: object, names: Collection[Any], argument: str) -> Any:
    matches = [other for other in names if words_in(other) == words_in(name)]
    if name not in names and len(matches) != 1:
        raise InputError(f"{argument} names {brief(name)}, which is not one of {brief([*names])}")
    return name if name in names else matches[0]


def _distinct(cells: Sequence[object]) -> list[object]:
    """The values that are not blank. Of many, a few hundred tell what a column is."""
    try:
        values = [*dict.fromkeys(cells)]
    except TypeError:  # lists, which are no field's values
        return []
    return [cell for cell in values[:: len(values) // 500 + 1] if not is_blank(cell)]


def _is_amount(cell: object) -> bool:
    return not isinstance(cell, bool) and _AMOUNT.fullmatch(str(cell)) is not None


def _is_negative(cell: object) -> bool:
    return _is_amount(cell) and re.search(r"^[-(]|-$", str(cell)) is not None


def _bears_out(field: str, cells: Collection[object]) -> bool:
    if field == "exercise":
        return any({*_STYLES, "a", "e"} & {*words_in(cell)} for cell in cells)
    reader = {"kind": kind_in, "side": side_in, "quantity": _is_amount}.get(field)
    return reader is None or any(map(reader, cells))


def _holds_styles(name: object, cells: Collection[object]) -> bool:
    texts = [" ".join(words_in(cell)) for cell in cells if isinstance(cell, str)]
    is_place = {"region", "desk", "market", "book", "office"} & {*words_in(name)}
    return bool(texts) and {*texts} <= _STYLES and not is_place


def _could_hold(name: object, cells: Collection[object], present: Collection[str]) -> str | None:
    """The absent field whose default this column may contradict."""
    label = " ".join(words_in(name))
    texts = [cell for cell in cells if isinstance(cell, str)]
    amounts = [str(cell) for cell in cells if _is_amount(cell)]
    is_numeric = 2 * len(amounts) > len(cells) and not {*amounts} <= {"1", "1.0"}
    is_whole = all(re.fullmatch(r"\D*\d{1,9}([,.' ]\d{3})*([.,]0*)?\D*", x) for x in amounts)

    def mostly_says(reader: Any, word: str) -> bool:
        # One "Long Island Power" among counterparties says nothing.
        said = [reader(cell) for cell in cells]
        return word in said and 3 * sum(map(bool, said)) >= 2 * len(said)

    suspects = {
        "side": mostly_says(side_in, "sell")
        or (len(cells) <= 2 and re.search(r"\b(side|buy|sell|long|short|sign)\b", label)
            and any(side_in(cell) != "buy" for cell in cells)),
        "kind": mostly_says(kind_in, "put")
        or (len(cells) <= 2 and re.search(r"\b(call|put)\b", label)
            and any(kind_in(cell) != "call" for cell in cells)),
        "payoff": any({"digital", "binary"} & {*words_in(x)} and kind_in(x) for x in texts)
        or any(words_in(x) in (["digital"], ["binary"]) for x in texts),
        "exercise": any(_OTHER_STYLE.search(" ".join(words_in(x))) for x in texts),
        "weight1" if "1" in label else "weight2": is_numeric and _WEIGHT.search(label)
        and "discount" not in label,
        "quantity": is_numeric
        and (_QUANTITY.search(label) or (is_whole and label and not _NO_QUANTITY.search(label))),
    }  # fmt: skip
    likely = [field for field, fits in suspects.items() if fits and field not in present]
    # Short names are all near one another, so only the longer ones can be told to be misspelt.
    absent = [field for field in NAMES if len(field) > 4 and field not in {*present, "payment"}]
    return next(iter(likely + difflib.get_close_matches(key_of(name), absent, 1, 0.8)), None)


def _unit_doubts(found: Mapping[str, Any]) -> list[str]:
    units: Mapping[str, Sequence[str]] = {
        "quantity": () if "multiplier" in found else ("lots", "contracts", "000", "000s", "kb"),
        "strike": ("cents", "usc", "pence", "bp", "bps"),
    }
    return [
        f"{found[field]!r} was taken as it stands, in the units of the forwards"
        for field, words in units.items()
        if field in found and {*words} & {*words_in(found[field])}
    ]
