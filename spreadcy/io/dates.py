"""Dates as people and spreadsheets write them. The whole column decides day or month."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import brief
from .._errors import InputError
from .._extras import require
from .rows import Cell

Dates: TypeAlias = NDArray[np.datetime64]
ORDERS = ("dmy", "mdy", "ymd")

# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "fe[bv]", "mar|mr[zt]|maa", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckut]t", "nov", "d[ei][cz]",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_TIME = re.compile(
    r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]\.?m\.?)? *[a-z]{0,4} *(?:[-+][\d:]+)?$"
)
_PART = r"(\d{1,4}(?!\d)|[a-z]{3,10}(?![a-z]))(?:st|nd|rd|th)?"
_GAP = r"(?: de |[-/., 年月년월]{0,3})"
_DATE = re.compile(rf"'?{_PART}{_GAP}{_PART}{_GAP}(\d{{1,4}})[.日일]?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)", re.ASCII)
_ENOUGH_TO_SORT = 10  # fewer dates may be in order by chance


def split_date(cell: Cell, given: str | None = None) -> dict[str, str]:
    """By each order in which a cell might be read, its "year-month-day". Empty if it is no date."""
    text = f"{cell:.12g}" if isinstance(cell, float) else cell.lower()
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
        text = unicodedata.normalize("NFC", text)
    text = _TIME.sub("", _WEEKDAY.sub("", text))
    if not (match := _COMPACT.fullmatch(text) or _DATE.fullmatch(text)):
        return {}
    a, b, c = match.groups()
    if a.isalpha():
        readings = dict.fromkeys(ORDERS, (c, _month(a), b))
    elif len(a) == 4:
        readings = dict.fromkeys(ORDERS, (a, _month(b), c))
    elif b.isalpha() and given == "ymd" and len(c) <= 2:  # 24-Mar-15, only when told
        readings = {given: (a, _month(b), c)}
    elif b.isalpha():
        readings = dict.fromkeys(ORDERS, (c, _month(b), a))
    else:
        readings = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    return {
        # Two-digit years run from 1969 to 2068, as in POSIX.
        order: f"{'' if len(y) == 4 else '19' if y > '68' else '20'}{y}-{m:0>2}-{d:0>2}"
        for order, (y, m, d) in readings.items()
        if len(y) in (2, 4) and m.isdigit() and d.isdigit() and len(m) <= 2 and len(d) <= 2
    }


def from_count(cell: Cell) -> Cell:
    """An Excel day number or a Unix time as a date; any other cell as it is."""
    text = f"{cell:.0f}" if isinstance(cell, float) and cell % 1 == 0 else str(cell)
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text, re.ASCII):
        return str(np.datetime64("1899-12-30") + np.timedelta64(int(text[:5]), "D"))
    if re.fullmatch(r"\d{9,10}(\d{3})?", text, re.ASCII):
        return str(np.datetime64(int(text[:-3] if len(text) > 10 else text), "s"))[:10]
    return cell


def parse_dates(cells: Sequence[Cell], lines: Sequence[int], order: str | None) -> Dates:
    """Read every cell in the one order of day, month and year that suits them all."""
    pandas = require("pandas", "data")
    splits = [split_date(cell, order) for cell in cells]
    readings: dict[str, Dates] = {}
    for name in [order] if order else ORDERS:
        spelt = [split.get(name, "") for split in splits]
        parsed = pandas.to_datetime(spelt, format="%Y-%m-%d", errors="coerce")
        dates = parsed.to_numpy().astype("datetime64[D]")
        if not any(np.array_equal(dates, other) for other in readings.values()):
            readings[name] = dates
    sound = {name: dates for name, dates in readings.items() if not np.isnat(dates).any()}
    if not sound:
        name = min(readings, key=lambda name: np.isnat(readings[name]).sum())
        bad = int(np.isnat(readings[name]).argmax())
        how = f" in the order {name}" if len(set(splits[bad].values())) > 1 else ""
        raise InputError(f"line {lines[bad]}: {cells[bad]!r} is not a date{how}")
    in_order = {name: dates for name, dates in sound.items() if _is_sorted(dates)}
    if len(sound) > 1 and len(in_order) == 1 and len(set(cells)) >= _ENOUGH_TO_SORT:
        sound = in_order
    first, *others = sound.values()
    if others:
        at = int((first != others[0]).argmax())
        choices = " or ".join(f"{dates[at]} ({name})" for name, dates in sound.items())
        raise InputError(
            f"line {lines[at]}: {cells[at]!r} may be {choices}, and no other date decides; "
            "say which with date_order (--date-order)"
        )
    is_open = [len(split) < 3 or len(set(split.values())) > 1 for split in splits]
    if not in_order and 0 < sum(is_open) < len(cells) and _mends_by_swapping(first, is_open):
        raise InputError(
            "some dates have day and month swapped, as when a spreadsheet of another country "
            "opens and saves a file; use the file as it was downloaded"
        )
    return first


def to_day(name: str, value: object) -> np.datetime64:
    """An argument that is a date, or its text with the year first."""
    if match := re.match(r"\d{4}-\d\d-\d\d(?!\d)", str(value)):
        with contextlib.suppress(ValueError):
            return np.datetime64(match[0], "D")
    raise InputError(f"{name} = {brief(value)} must be a date, such as 2024-03-15")


def _month(word: str) -> str:
    return next((str(n) for n, start in enumerate(_MONTHS, 1) if re.match(start, word)), word)


def _is_sorted(dates: NDArray[np.generic]) -> bool:
    steps = np.diff(dates.astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def _mends_by_swapping(dates: Dates, is_open: Sequence[bool]) -> bool:
    """Whether swapping day and month, in the cells that seemed certain, sorts the column."""
    parts = (str(date).split("-") for date in dates)
    keys = [
        y + m + d if keep else y + d + m for (y, m, d), keep in zip(parts, is_open, strict=True)
    ]
    return _is_sorted(np.array(keys))
