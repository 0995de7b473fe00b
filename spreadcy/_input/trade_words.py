"""What the words of a trade say about its side, kind, payoff and style, in whichever column.

"Short Put", for example, is a side and a kind. A trade with a word that is not understood is left
out. In a column of free text, such as a description, that word is only named in a note.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from .._base.checks import one_of
from .._base.errors import InputError
from .vocabulary import KINDS, SIDES, kind_in, listing, words_in

# By topic, each meaning's words, which count anywhere, and codes, which count alone in its column.
_MEANINGS: Mapping[str, Mapping[str, tuple[str, str]]] = {
    "kind": KINDS,
    "side": SIDES,
    "payoff": {
        "vanilla": ("vanilla", ""),
        "cash": ("cashornothing", "cash"),
        **{name: (name, "") for name in ("asset1", "asset2")},
    },
    "exercise": {
        "european": ("european euro eur eu", "e"),
        "american": ("american", "a"),
        "bermudan": ("bermudan", ""),
    },
    "digital": {"digital": ("digital digitals digi binary", "")},
    "average": {"asian": ("asian apo averageprice", "")},
    "linear": {
        "swap": ("swap swaps forward forwards fwd", ""),
        "future": ("future futures fut", ""),
    },
}
TERM_FIELDS = ("kind", "side", "payoff", "exercise")
_WORDS, _CODES = (
    {
        word: (topic, meaning)
        for topic, meanings in _MEANINGS.items()
        for meaning, spellings in meanings.items()
        for word in spellings[which].split()
    }
    for which in (0, 1)
)
_PHRASES = {
    r"\bcash or nothing\b": "cashornothing",
    r"\b(?:average|avg) (?:price|rate)\b": "averageprice",
    r"\b(buy|sell|bought|sold) (?:to )?(?:close|cover)\b": r"\1",
    r"\b(?:cash|physically|financially) settled\b": "",
    r"\b(long|short) (dated|term)\b": r"\1\2",
    r"\b(knock|up and|down and) (in|out)\b": r"\1-\2",
}
# These say nothing that a spread option does not say already.
_FILLER = re.compile(
    r"options?|opt|spreads?|calendar|crack|spark|cso|plain|style|exercise|otc|listed|to|open|on"
)
# Beside one of these, a swap or a future is only what an option is written on.
_OPTION = re.compile(r"options?|opt|cso|apo|digitals?|digi|binary")
# Even prose cannot be passed over if it names another contract.
_OTHER_CONTRACT = re.compile(
    r"knock.*|.*-(in|out)|ko|ki|barrier|touch|lookback|chooser|compound|cliquet|quanto|swaption"
    r"|straddle|strangle|collar|nothing"
)


class TradeWords(NamedTuple):
    """What one cell says of a trade, and the words in it that were not understood."""

    said: tuple[tuple[str, str], ...]  # each topic with its meaning, as ("side", "sell")
    unread: tuple[str, ...]
    is_symbol: bool = False  # as "CLH5 C7500" is, whose other parts name the contract

    def topics(self) -> set[str]:
        return {topic for topic, _ in self.said}

    def other_contract(self) -> list[str]:
        return [*filter(_OTHER_CONTRACT.fullmatch, self.unread)]

    def spelt(self) -> list[str]:
        """The cell's meaning in standard words, such as "buy" and "put", which mean the same in
        any column."""
        known = (_MEANINGS[topic][meaning][0].split()[0] for topic, meaning in self.said)
        return [*known, *self.other_contract()]


@lru_cache(maxsize=4096)
def terms_in(cell: str, field: str = "") -> TradeWords:
    """What a cell says of a trade's side, kind, payoff and style, when it stands in the column
    of `field`."""
    code = cell.strip().lower().removesuffix(".0")
    if (coded := _CODES.get(code.removeprefix("+") or code)) and coded[0] == field:
        return TradeWords((coded,), ())
    text = " ".join(words_in(cell))
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, word, text)
    words = [word for word in text.split() if not _FILLER.fullmatch(word)]
    known = {word: _WORDS[word] for word in words if word in _WORDS}
    if any(map(_OPTION.fullmatch, text.split())) or "kind" in dict(known.values()):
        known = {word: own for word, own in known.items() if own[0] != "linear"}
    said = dict.fromkeys(known.values())
    spare = {"cash"} if ("digital", "digital") in said else {*""}
    unread = tuple(word for word in words if word not in known and word not in spare)
    if (
        field == "kind"
        and not {"kind", "linear"} & {*dict(said.keys())}
        and (kind := kind_in(cell))
    ):
        return TradeWords((*said, ("kind", kind)), unread, is_symbol=True)
    return TradeWords(tuple(said), unread)


def meaning_of(cells: Mapping[str, str], names: Collection[str]) -> dict[str, str]:
    """What one trade's cells say together, by topic. `names` are the words of the underlyings."""
    meaning: dict[str, str] = {}
    sources: dict[str, str] = {}
    for field, cell in cells.items():
        terms = terms_in(cell, field)
        unread = terms.other_contract() or [
            word for word in terms.unread if word not in names and not terms.is_symbol
        ]
        if field != "exercise" and cell.strip() and not terms.said:
            one_of(
                field,
                cell,
                {**_MEANINGS[field], **(_MEANINGS["linear"] if field == "kind" else {})},
            )
        if unread:
            raise InputError(
                f"{field} = {cell!r} says {' '.join(unread)!r}, which is not understood: only "
                "calls, puts, digitals, swaps and futures are priced"
            )
        for topic, value in terms.said:
            if value == "bermudan":
                raise InputError(f"{cell!r} is not priced: exercise is European or American")
            if meaning.setdefault(topic, value) != value:
                both = " and ".join(map(repr, dict.fromkeys((sources[topic], cell))))
                raise InputError(f"its {topic} is both {meaning[topic]} and {value}, in {both}")
            sources[topic] = cell
    if "digital" in meaning and meaning.setdefault("payoff", "cash") == "vanilla":
        raise InputError(f"its payoff is both vanilla and digital, in {sources['digital']!r}")
    if "linear" in meaning and ("kind" in meaning or meaning.get("payoff", "vanilla") != "vanilla"):
        other = sources.get("kind") or sources.get("payoff") or sources["digital"]
        raise InputError(f"it is both an option and not, in {other!r} and {sources['linear']!r}")
    return meaning


def says_linear(cells: Iterable[object]) -> bool:
    """Whether any of these cells names a swap or a future."""
    return any("linear" in terms_in(cell).topics() for cell in cells if isinstance(cell, str))


def without_prose(
    cells: Sequence[str], field: str, name: object, notes: list[str]
) -> dict[str, list[str]]:
    """For each distinct cell of a column of free text, the standard words that it says about its
    trade. A note lists the words that were passed over."""
    terms = {cell: terms_in(cell, field) for cell in dict.fromkeys(cells)}
    lost = {x: None for own in terms.values() for x in own.unread if x not in own.other_contract()}
    if lost:
        notes.append(listing(f"passed over {{}} in the column {name!r}", [*lost], "word"))
    return {cell: own.spelt() for cell, own in terms.items()}


def with_words(cell: str, field: str, words: Iterable[str]) -> str:
    """Add some words to a cell of the column `field`, unless it already says them."""
    terms = terms_in(cell, field)
    more = [word for word in words if word not in terms.spelt()]
    if "kind" in terms.topics():  # the product of a call or a put may be a future or a swap
        more = [word for word in more if word not in _MEANINGS["linear"]]
    if not more:
        return cell
    own = terms.spelt() if terms.is_symbol or not terms.unread else [cell]
    return " ".join(dict.fromkeys([*own, *more]))
