"""What each column of a table of trades holds, by its name and by its content.

A default must never stand in for something that the table says. So a column that is not read is
refused if it could hold a field that the table lacks, and is otherwise named in a note.
"""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._base.arrays import brief
from .._base.checks import instance, one_of
from .._base.errors import InputError
from .trade_words import TERM_FIELDS, says_linear, terms_in, with_words, without_prose
from .units import heading_of, key_of
from .vocabulary import SHARED_NAMES, kind_in, listing, month_in, ranked, side_in, words_in

_AVERAGE_PARTS = {"start": "start begin from", "end": "end to", "month": "month period"}
DATE_FIELDS = {
    "payment": "payment paymentdate paydate",
    **{f"fixing{leg}": f"fixing{leg} fixingdate{leg}" for leg in (1, 2, 3)},
    **{
        f"average_{part}{leg}": " ".join(
            form.format(f"{average}{word}{date}", leg)
            for average in ("average", "averaging", "avg", "pricing", "asian")
            for word in words.split()
            for date in ("", "date")
            for form in (("{}{}", "{}leg{}", "leg{1}{0}") if leg else ("{}",))
        )
        for part, words in _AVERAGE_PARTS.items()
        for leg in ("", 1, 2, 3)
    },
}
TRADE_HEADINGS = {
    "id": "id tradeid trade dealid deal",
    "pair": "pair underlying",
    **{
        f"leg{leg}": f"leg{leg} underlying{leg} leg{leg}underlying asset{leg} {side}leg {place}leg"
        for leg, side, place in ((1, "long", "first"), (2, "short", "second"))
    },
    "strike": SHARED_NAMES["strike"],
    "expiry": f"{SHARED_NAMES['expiry']} {SHARED_NAMES['days']} monthstoexpiry weekstoexpiry tenor",
    "kind": SHARED_NAMES["kind"],
    "payoff": "payoff",
    "quantity": "quantity qty position",
    "side": "side buysell longshort direction bs action",
    "exercise": "exercise exercisestyle exercisetype optionstyle style",
    "multiplier": "multiplier contractmultiplier",
    "rate": "rate",
    "discount": "discount discountfactor",
    "correlation": "correlation corr",
    **{f"weight{leg}": f"weight{leg} w{leg} leg{leg}weight" for leg in (1, 2, 3)},
    **{f"forward{leg}": f"forward{leg} fwd{leg} leg{leg}forward" for leg in (1, 2)},
    **{f"vol{leg}": f"vol{leg} volatility{leg} sigma{leg} leg{leg}vol" for leg in (1, 2)},
    **DATE_FIELDS,
    "currency": "currency ccy settlementcurrency tradecurrency",
    "trade_price": "tradeprice tradedprice dealprice fixedprice entryprice contractprice "
    "executionprice fillprice price",
}
TRADE_FIELDS = ranked(TRADE_HEADINGS)
LEG_FIELDS = ("leg1", "leg2")
TEXT_FIELDS = ("id", "pair", "currency", *LEG_FIELDS, *TERM_FIELDS)

# No default stands in for a column that is spelt like one of these.
_OPTIONAL = ("payment", "currency", "trade_price")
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
_AMOUNT = re.compile(r"[-+(]? ?\d[\d,.' ]*\)?-? ?[a-z]*( ?(/|per ) ?[a-z]+)?", re.IGNORECASE)
_DESCRIPTION = re.compile(
    r"\b(desc|description|product|instrument)$"
    r"|\b(trade|deal|order|transaction|contract|option|product|instrument|payoff) (type|style)$"
)
# A heading may list its column's codes, or show how its dates are written.
_LEGEND = re.compile(r"\b([bscpl]|buy|sell|long|short|call|put|or|date|[dmy]{2,8})\b|/")


class TradeColumns(NamedTuple):
    """Which column of a table of trades holds each field, as `identify` finds."""

    names: dict[str, Any]  # of the column that holds each field
    settled: set[str]  # the fields that the caller named
    descriptions: list[Any]  # other columns whose words say what the trades are
    notes: list[str]


def is_blank(cell: object) -> bool:
    if isinstance(cell, float | str):
        return cell != cell or cell == ""
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def field_of(name: object) -> tuple[str, int]:
    """The field that a heading names, or "", with its rank among that field's names, where 0 is
    the exact one."""
    return TRADE_FIELDS.get("".join(words_in(name))) or TRADE_FIELDS.get(key_of(name), ("", 0))


def identify(
    names: Collection[Any],
    cells_of: Callable[[Any], Sequence[object]],
    columns: Mapping[Any, str] | None,
    ignore: Iterable[Any] | None,
    levels: Collection[Any] = (),
) -> TradeColumns:
    """Decide which column holds each field of a trade, and note the columns that are not used.

    `cells_of` gives a column's values, and is called only where the heading leaves a doubt.
    `levels` names the columns that came from a DataFrame's index, whose whole numbers are taken as
    labels and not as data.
    """

    def cells(name: object) -> list[object]:
        return _distinct(cells_of(name))

    instance("columns", columns or {}, Mapping, 'a mapping, such as {"Volume bbl": "quantity"}')
    found = {
        one_of(f"columns[{name!r}]", field, TRADE_HEADINGS): _named(name, names, "columns")
        for name, field in (columns or {}).items()
    }
    if len(found) < len(columns or {}):
        raise InputError(f"columns names two columns for one field: {brief(columns)}")
    wanted = [ignore] if isinstance(ignore, str) else ignore or ()
    settled = {*found.values(), *(_named(name, names, "ignore") for name in wanted)}
    ranks: dict[str, int] = dict.fromkeys(found, -1)
    named, doubts = {*found}, []
    known = [(field_of(n), n) for n in names if n not in settled and field_of(n)[0]]
    for (field, rank), name in sorted(known, key=lambda item: item[0]):
        if ranks.get(field) == rank:
            raise InputError(f"the trades have two columns that mean {field!r}; leave one out")
        # A loose name, such as "Type" or "Position", counts only if its content bears it out.
        is_sure = rank == 0 and field not in LEG_FIELDS and "month" not in field
        if field not in found and (is_sure or _bears_out(field, cells(name))):
            found[field], ranks[field] = name, rank
    if "pair" in found or not {*LEG_FIELDS} <= {*found}:
        found = {field: name for field, name in found.items() if field not in LEG_FIELDS}
    unread = [name for name in names if name not in settled | {*found.values()}]
    for name in unread.copy():
        if "exercise" not in found and _holds_styles(name, cells(name)):
            found["exercise"] = name
            unread.remove(name)
    descriptions = [name for name in unread if _describes(name, cells(name))]
    if "trade_price" in found.keys() - named:  # that of an option is its premium, and is not used
        worded = [*descriptions, *(found[field] for field in TERM_FIELDS if field in found)]
        if not any(says_linear(cells_of(name)) for name in worded):
            del found["trade_price"]
            unread = [name for name in names if name not in settled | {*found.values()}]
        elif key_of(found["trade_price"]) == "price":
            doubts.append("took the column 'price' as the trade price of each swap and future")
    present = _fields_said(found, cells) if unread else set()
    for name in unread:
        lacking = _could_hold(name, cells(name), present, name in levels)
        if lacking and (lacking == "kind" or name not in descriptions):
            raise InputError(
                f"the trades have no column {lacking!r}, but the unknown column {brief(name)} may "
                f"hold it. If so, say so with columns={{{brief(name)}: {lacking!r}}}; if not, with "
                f"ignore=[{brief(name)}]"
            )
    for field in ("strike", "expiry"):
        if field not in found and not (field == "strike" and "trade_price" in found):
            raise InputError(
                f"the trades have no column {field!r}; their columns are {brief([*names])}. "
                "Name it with columns="
            )
    unread = [name for name in unread if name not in descriptions]
    notes = [listing("passed over {}", unread, "column"), *doubts] if unread else doubts
    for field, name in found.items():
        words = heading_of(str(name)).unit.unread
        is_name = field in ("id", *named) or "".join(words_in(name)) in TRADE_FIELDS
        if _LEGEND.sub("", words).strip() and not is_name:
            notes.append(f"did not read {words!r} in the heading {name!r}")
    return TradeColumns(found, named, descriptions, notes)


def _fields_said(found: Mapping[str, Any], cells: Callable[[Any], list[object]]) -> set[str]:
    """The fields that a table gives for every trade, in a column of their own or within another.
    A negative quantity gives the side, for example, and "Buy Put" gives the kind."""
    present = {*found}
    if "quantity" in found and any(map(_is_negative, cells(found["quantity"]))):
        present.add("side")
    for field in found.keys() & TERM_FIELDS:
        said = [terms_in(str(cell), field).topics() for cell in cells(found[field])]
        if said:
            present |= set.intersection(*(x | {"kind"} if "linear" in x else x for x in said))
    return present


def texts_of(cells: Iterable[object]) -> list[str]:
    return [x if type(x) is str else "" if is_blank(x) else str(x) for x in cells]


def derived_fields(
    layout: TradeColumns, cells_of: Callable[[Any], Sequence[object]]
) -> dict[str, list[str]]:
    """Make the fields that a table gives only through other columns: the pair from its two legs,
    and the kind or the side from a description.

    In a description, unknown words are passed over with a note. The same holds in a column of kinds
    or sides that the caller chose with `columns`.
    """
    made: dict[str, list[str]] = {}
    names, notes = layout.names, layout.notes

    def texts(name: object) -> list[str]:
        return texts_of(cells_of(name))

    if "leg1" in names:
        legs = [*zip(*(texts(names[leg]) for leg in LEG_FIELDS), strict=True)]
        pairs = {x: "/".join(map(str.strip, x)) if all(map(str.strip, x)) else "" for x in {*legs}}
        made["pair"] = [pairs[own] for own in legs]
    for field in (field for field in TERM_FIELDS if field in layout.settled):
        words = without_prose(cells := texts(names[field]), field, names[field], notes)
        plain = {x: " ".join(own) for x, own in words.items() if own and terms_in(x, field).unread}
        made[field] = [plain.get(cell, cell) for cell in cells]
    host = next((field for field in TERM_FIELDS if field in names), "exercise")
    for name in layout.descriptions:
        words = without_prose(cells := texts(name), field_of(name)[0], name, notes)
        own = made.get(host) or (texts(names[host]) if host in names else ["European"] * len(cells))
        rows = [*zip(own, cells, strict=True)]
        joined = {row: with_words(row[0], host, words[row[1]]) for row in {*rows}}
        made[host] = [joined[row] for row in rows]
    return made


def _named(name: object, names: Collection[Any], argument: str) -> Any:
    matches = [other for other in names if words_in(other) == words_in(name)]
    if name not in names and len(matches) != 1:
        raise InputError(f"{argument} names {brief(name)}, which is not one of {brief([*names])}")
    return name if name in names else matches[0]


def _distinct(cells: Sequence[object]) -> list[object]:
    """A column's distinct values that are not blank. If there are many, a few hundred serve to
    tell what it holds."""
    try:
        values = [*dict.fromkeys(cells)]
    except TypeError:  # lists, which are no field's values
        return []
    return [cell for cell in values[:: len(values) // 500 + 1] if not is_blank(cell)]


def _is_amount(cell: object) -> bool:
    return not isinstance(cell, bool) and _AMOUNT.fullmatch(str(cell)) is not None


def _is_negative(cell: object) -> bool:
    return _is_amount(cell) and re.search(r"^[-(]|-$", str(cell)) is not None


def _is_time(cell: object) -> bool:
    return bool(month_in(str(cell)) or re.match(r"\d+[-/. ]\w+[-/. ]\d+", str(cell)))


def _bears_out(field: str, cells: Collection[object]) -> bool:
    if field in TERM_FIELDS:
        topics = {field, {"exercise": "average", "kind": "linear"}.get(field, field)}
        return any(topics & terms_in(str(cell), field).topics() for cell in cells)
    if field in LEG_FIELDS:  # and not their prices
        return any(isinstance(x, str) and re.search(r"^\W*[^\W\d]|[A-Z]{2}", x) for x in cells)
    reader = _is_time if "month" in field else _is_amount if field == "quantity" else None
    return reader is None or any(map(reader, cells))


def _holds_styles(name: object, cells: Collection[object]) -> bool:
    texts = {cell.strip().lower() for cell in cells if isinstance(cell, str)}
    is_place = {"region", "desk", "market", "book", "office"} & {*words_in(name)}
    return bool(texts) and texts <= {"european", "american", "bermudan", "asian"} and not is_place


def _describes(name: object, cells: Collection[object]) -> bool:
    """Whether a column describes its own trades. A comment or a strategy does not, as it may
    speak of others."""
    field = field_of(name)[0]
    if field not in TERM_FIELDS and not _DESCRIPTION.search(" ".join(words_in(name))):
        return False
    terms = [terms_in(cell, field) for cell in cells if isinstance(cell, str)]
    # "Asian naphtha" and "Long Beach" are no terms.
    return any(
        x.other_contract()
        or {"kind", "digital", "linear"} & x.topics()
        or (x.said and not x.unread)
        for x in terms
    )


def _could_hold(
    name: object, cells: Collection[object], present: Collection[str], is_level: bool
) -> str | None:
    """A field that the table lacks and that this unknown column may hold, so that its default
    would be unsafe; or None."""
    label = " ".join(words_in(name))
    terms = [terms_in(cell) for cell in cells if isinstance(cell, str)]
    options = [own for own in terms if "kind" in own.topics()]
    amounts = [str(cell) for cell in cells if _is_amount(cell)]
    is_numeric = 2 * len(amounts) > len(cells) and not {*amounts} <= {"1", "1.0"}
    is_whole = not is_level and all(
        re.fullmatch(r"\D*\d{1,9}([,.' ]\d{3})*([.,]0*)?\D*", x) for x in amounts
    )

    def mostly_says(reader: Any, word: str) -> bool:
        # One "Long Island Power" among counterparties says nothing.
        said = [reader(cell) for cell in cells]
        return word in said and 3 * sum(map(bool, said)) >= 2 * len(said)

    has_average = any(field.startswith("average") for field in present)
    suspects = {
        "side": mostly_says(side_in, "sell")
        or (len(cells) <= 2 and re.search(r"\b(side|buy|sell|long|short|sign)\b", label)
            and any(side_in(cell) != "buy" for cell in cells)),
        "kind": mostly_says(kind_in, "put")
        or (any("linear" in x.topics() and not x.unread for x in terms)
            and not _describes(name, cells))
        or (len(cells) <= 2 and re.search(r"\b(call|put)\b", label)
            and any(kind_in(cell) != "call" for cell in cells)),
        "payoff": any("digital" in x.topics() and (x in options or not x.unread) for x in terms),
        "exercise": any({"american", "bermudan"} & {*x.spelt()} or x.other_contract()
            or ("asian" in x.spelt() and not has_average) for x in options),
        "average_" + next((x for x in ("start", "end") if x in label), "month"): not has_average
        and re.search(r"\b(averag|avg)", label) and any(map(_is_time, cells)),
        "weight1" if "1" in label else "weight2": is_numeric and _WEIGHT.search(label)
        and "discount" not in label,
        "quantity": is_numeric
        and (_QUANTITY.search(label) or (is_whole and label and not _NO_QUANTITY.search(label))),
    }  # fmt: skip
    likely = [field for field, fits in suspects.items() if fits and field not in present]
    # Short names are all near one another, so only the longer ones can be told to be misspelt.
    absent = [
        field for field in TRADE_HEADINGS if len(field) > 4 and field not in {*present, *_OPTIONAL}
    ]
    absent = [field for field in absent if "month" not in field and field[-1] != "3"]
    return next(iter(likely + difflib.get_close_matches(key_of(name), absent, 1, 0.8)), None)
