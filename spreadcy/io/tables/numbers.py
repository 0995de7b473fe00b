"""Numbers as people and spreadsheets write them."""

import functools
import math
import re

import numpy as np

from ..._base.arrays import Array
from ..._input.units import split_cell
from ..cells import Column, Stored, Uncomputed

MARKS = (".", ",")
_MISSING = re.compile(
    r"[-.?\u2013\u2014]*|n[/.]?[ad]\.?|nan|null|none|nil|missing|<na>|#n/a.*|#[a-z][a-z/0]*[!?]?",
    re.IGNORECASE,
)
CURRENCY = re.compile(
    r"(?:US|[ACRS]|HK|NZ)?\$|[¢£¥\u20a0-\u20bf]|zł|Kč|kr\.?|(?<![A-Za-z])(?:USD|USc|EUR|GB[PpX]|CHF"
    r"|JPY|CNY|CAD|AUD|NZD|BRL|INR|SEK|NOK|DKK|PLN|ZAR|MXN|SGD|HKD|RUB|TRY|KRW)(?![A-Za-z])"
)
_SPELLING = {
    mark: re.compile(
        # Groups are of three digits, or in India of two before the last three.
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
        rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
        rf"(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_SUFFIXES = {"%": 0.01, "K": 1e3, "M": 1e6, "B": 1e9}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str, suffixes: str = "%KMB") -> bool:
    """Whether a cell is a number under either decimal mark. An uncomputed formula counts, so
    that its column is chosen and the error names that cell."""
    return type(cell) is Uncomputed or any(
        to_number(cell, mark, suffixes) is not None for mark in MARKS
    )


def is_measure(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    if is_number(cell):
        return True
    number, unit = split_cell(cell)
    return not unit.unread and is_number(number)


def to_number(cell: str, mark: str, suffixes: str = "") -> float | None:
    """The finite value of a cell under a decimal mark, if it has one."""
    if type(cell) is Stored:
        mark = "."
    text, scale, spelling = cell, 1.0, _SPELLING[mark]
    if not spelling.fullmatch(text):
        text = CURRENCY.sub("", text.translate(_TYPOGRAPHY), count=1).strip().removeprefix("'")
        if text and text[-1] in suffixes:
            text, scale = text[:-1].strip(), _SUFFIXES[text[-1]]
        # Accountants put a negative number in brackets, or its sign at the end.
        text = re.sub(r"^(?:\( *(.*?) *\)|(.*)-|- +(.*))$", r"-\1\2\3", text)
        if not spelling.fullmatch(text):
            return None
    value = float(re.sub(rf"[^-+eE\d{mark}]", "", text).replace(mark, ".")) * scale
    return value if math.isfinite(value) else None


def to_numbers(cells: Column, mark: str, suffixes: str = "") -> Array:
    """The cells as numbers, under this decimal mark. A missing one is NaN, and one that is no
    number is infinite."""
    plain = cells if mark == "." else Column(cells.text.translate(str.maketrans(".,", ",.")))
    if plain.bare_numbers is not None:
        return plain.bare_numbers.copy()

    @functools.lru_cache(maxsize=None, typed=True)
    def value(cell: str) -> float:
        number = math.nan if is_missing(cell) else to_number(cell, mark, suffixes)
        return math.inf if number is None else number

    return np.fromiter(map(value, cells), float, len(cells))
