"""The one parser of the names and units in a table's headings and cells.

A heading is a name and a unit, and a cell is a number and a unit. A percent sign, a cell's format
and a heading's unit are one fact, which `divisor_for` applies once. Whatever is not understood is
kept as `unread`, so that a reader can use it, refuse it, or name it in a warning.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from .._base.errors import InputError
from .vocabulary import DAYS_PER_YEAR, words_in

# What a reader wants of a column. A "fraction" is a vol, a rate, a correlation or a relative shock.
# A "price" is in the units of the forwards, and a "number", such as a weight, has no unit.
Dimension: TypeAlias = Literal["fraction", "years", "price", "quantity", "number"]


class Unit(NamedTuple):
    """A parsed unit. Each of its numbers is how many of this unit make one plain unit, such as
    100 for percent; or is 0."""

    text: str = ""  # as it was written
    ratio: float = 0.0  # 100 for percent and for vol points, and 10,000 for basis points
    time: float = 0.0  # 12 for months
    money: float = 0.0  # 1 for a currency, and 100 for its cents
    multiple: float = 0.0  # 0.001 for thousands
    currency: str = ""
    measure: str = ""  # of an amount, as "bbl" and "lots" are
    per: str = ""  # a measure or a period that it is divided by
    is_vol_points: bool = False
    unread: str = ""


class Heading(NamedTuple):
    """A column's heading, parsed into a name and a unit."""

    name: str  # without its unit; brackets that hold no unit stay in it, as in "Brent (Dated)"
    key: str  # the words before any bracket or unit, joined, with no case or accents
    unit: Unit  # whose `unread` has the words in brackets that are no unit


NO_UNIT = Unit()
PERIODS = {"day": DAYS_PER_YEAR, "week": DAYS_PER_YEAR / 7, "month": 12.0, "year": 1.0}
_WORDS: dict[str, tuple[str, object]] = {
    word: (field, value)
    for field, value, words in [
        ("ratio", 100.0, "% pct percent percentage"),
        ("ratio", 1e4, "bp bps basispoint basispoints"),
        ("ratio", 1.0, "decimal fraction"),
        ("points", True, "volpoint volpoints volpt volpts vols"),
        ("period", "day", "d day days daily calendardays"),
        ("period", "week", "w wk wks week weeks"),
        ("period", "month", "m mo mos mth mths month months"),
        ("period", "year", "y yr yrs year years annum"),
        ("cents", "", "¢ c ct cts cent cents"),
        ("cents", "USD", "usc usx"),
        ("cents", "GBP", "p pence gbx"),
        ("currency", "USD", "$ usd dollar dollars"),
        ("currency", "EUR", "€ eur euro euros"),
        ("currency", "GBP", "£ gbp"),
        ("multiple", 1e-3, "k 000 000s thousand thousands"),
        ("multiple", 1e-6, "mn mio million millions"),
        ("measure", "bbl", "b bbl bbls barrel barrels"),
        ("measure", "gal", "gal gals gallon gallons"),
        ("measure", "tonne", "t mt ton tons tonne tonnes"),
        ("measure", "bu", "bu bushel bushels"),
        ("measure", "therm", "th therm therms"),
        ("measure", "lots", "lot lots contract contracts"),
        ("measure", "units", "unit units"),
        *(("measure", word, word) for word in ("mwh", "mmbtu", "gj", "lb", "oz", "kg")),
        ("filler", "", "in of us pa annual annualised annualized"),
    ]
    for word in words.split()
}
_CURRENCIES = "chf jpy cny cad aud nzd brl inr sek nok dkk pln zar mxn sgd hkd rub try krw"
_WORDS |= {code: ("currency", code.upper()) for code in _CURRENCIES.split()}
# Out of brackets, these are more likely to be a part of the name, as in "Contract Month".
_NAME_WORDS = {
    "day",
    "daily",
    "week",
    "month",
    "year",
    "contract",
    "lot",
    "unit",
    "vols",
    "of",
    "us",
}
_NAME_WORDS |= {"days", "contracts"}
_PHRASES = re.compile(r"\b(basis|vol|calendar) (points?|pts?|days)\b")
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]?")
_CELL = re.compile(r"([^\d]*?)(\d[\d.,' ]*(?:[eE][-+]?\d+)?|[.,]\d+)([^\d]*)")


@lru_cache(maxsize=1024)
def unit_in(text: str) -> Unit:
    """The unit that a text such as "USD/bbl", "vol pts" or "000 bbl" names."""
    spelt = _PHRASES.sub(r"\1\2", re.sub(r"\bGBp\b", "gbx", text).casefold().replace("p.a.", "pa"))
    fields: dict[str, object] = {}
    unread, divides = [], False
    for word in re.findall(r"[^\W_]+|[^\w\s,.;:'\"()\[\]-]", spelt):
        said = _meaning(word, divides)
        divides = word in ("/", "per")
        if not divides and (said is None or said.keys() & fields.keys()):
            unread.append(word)
        fields = (said or {}) | fields
    return Unit(text.strip(), **fields, unread=" ".join(unread))  # type: ignore[arg-type]


def _meaning(word: str, divides: bool) -> dict[str, object] | None:
    """The fields of a `Unit` that one word sets; None if it is not understood."""
    if word not in _WORDS:  # "kbbl" and "kt" are thousands. An "m" may be either, so it is unread.
        measure = _WORDS.get(word[1:], ("", ""))
        is_thousands = word.startswith("k") and measure[0] == "measure" and not divides
        return {"multiple": 1e-3, "measure": measure[1]} if is_thousands else None
    field, value = _WORDS[word]
    if divides:
        return {"per": value} if field in ("measure", "period") else None
    meanings: dict[str, dict[str, object]] = {
        "points": {"ratio": 100.0, "is_vol_points": True},
        "period": {"time": PERIODS.get(str(value))},
        "cents": {"money": 100.0, "currency": value},
        "currency": {"money": 1.0, "currency": value},
        "filler": {},
    }
    return meanings.get(field, {field: value})


@lru_cache(maxsize=4096)
def heading_of(heading: object) -> Heading:
    """A column's name and unit. The unit may be in brackets, or follow the name."""
    text = str(heading).strip()
    units = []

    def without_unit(brackets: re.Match[str]) -> str:
        units.append(brackets[1])
        return "" if brackets.start() and not unit_in(brackets[1]).unread else brackets[0]

    name = _BRACKETS.sub(without_unit, text) if re.match(r"[^(\[]", text) else text
    stem = re.sub(r"(?<=[^\s(\[])\s*[(\[].*", "", text)
    # Of the ways to cut the rest in two, take that with the longest unit.
    for cut in re.finditer(r"(?<=[^\s_])(?:[\s_,]+|(?<=[a-z])(?=[A-Z])|(?=[%$€£¢]))", stem):
        tail = stem[cut.end() :]
        words = words_in(tail)
        is_name = not re.search(r"[/%$€£¢]|\bper\b", tail) and (
            {*words} & _NAME_WORDS or all(len(word) < 2 or word == "in" for word in words)
        )
        if not is_name and not unit_in(tail).unread and unit_in(tail)[1:] != NO_UNIT[1:]:
            name, stem = name.replace(stem, stem[: cut.start()], 1), stem[: cut.start()]
            units.insert(0, tail)
            break
    if stem.startswith("%") and len(stem) > 1:
        units.append("%")
    return Heading(name, "".join(words_in(stem)), unit_in(" ".join(units)))


def period_of(name: object) -> float:
    """The number of a column's units of time in a year, such as 365 for days. It is 0 if neither
    the heading's unit nor its name says."""
    named = [PERIODS[x] for x in PERIODS if x in key_of(name).replace("dte", "day")]
    return heading_of(str(name)).unit.time or next(iter(named), 0.0)


def key_of(name: object) -> str:
    """A column's name with no case, accents, punctuation or unit."""
    return heading_of(str(name)).key


def split_cell(cell: str) -> tuple[str, Unit]:
    """A cell such as "-$0.25" or "(5 kbbl)", as its number with any sign, and its unit."""
    if not (parts := _CELL.fullmatch(cell)):
        return cell, NO_UNIT
    signs = r"[-+()\u2212\u2013]"
    before, after = ("".join(re.findall(signs, parts[side])) for side in (1, 3))
    text = re.sub(signs, "", f"{parts[1]} {parts[3]}").strip(" '")
    return before + parts[2].strip() + after, unit_in(text) if text else NO_UNIT


def divisor_for(dimension: Dimension, heading: Unit, cell: Unit = NO_UNIT) -> float:
    """What a number must be divided by to be a fraction, years, a price, or units of the spread.

    If a cell and its heading both have a unit, the two must agree, and the unit is applied once. A
    price is never converted here, because the unit of the forwards is not known: see
    `taken_as_it_stands`.
    """
    if cell.unread:
        raise InputError(f"{cell.text!r} is not a unit that is known")
    numbers = {}
    for field in ("ratio", "time", "money", "multiple"):
        first, second = getattr(heading, field), getattr(cell, field)
        if first and second and first != second and field != "time":
            raise InputError(f"its unit, {cell.text!r}, is not its heading's, {heading.text!r}")
        numbers[field] = second or first
    allowed = {
        "fraction": ["ratio"],
        "years": ["time"],
        "price": ["money"],
        "quantity": ["multiple"],
        "number": [],
    }[dimension]
    is_flow = {heading.per, cell.per} & (
        {*PERIODS} - ({"year"} if dimension == "fraction" else {*""})
    )
    is_amount = (heading.measure or cell.measure) and dimension in ("fraction", "years")
    if (
        is_flow
        or is_amount
        or any(value for field, value in numbers.items() if field not in allowed)
    ):
        raise InputError(f"{(cell.text or heading.text)!r} {_MISFITS[dimension]}")
    return 1.0 if dimension in ("price", "number") else numbers[allowed[0]] or 1.0


_MISFITS = {
    "fraction": "is not a unit of a fraction: write it plainly, in percent or in basis points",
    "years": "is not a unit of time: give years, months, weeks, days or dates",
    "price": "is not a unit of price: give it in the units of the forwards",
    "quantity": "is not a unit of quantity: give the whole amount, in units of the spread",
    "number": "is a unit, but this is a plain number",
}


def taken_as_it_stands(dimension: Dimension, unit: Unit) -> bool:
    """Whether a column is in cents or in lots, which cannot be converted without the unit of the
    forwards or the size of a lot."""
    return (dimension, unit.money) == ("price", 100.0) or unit.measure == "lots"
