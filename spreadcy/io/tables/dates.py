"""Dates as people and spreadsheets write them. The whole column decides day or month.

A column has only a few *shapes*, such as "11/11/1111", so each is matched once, and the digits of
all its cells are then read together.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._input.dates import Dates
from ..._input.vocabulary import MONTHS
from ..cells import Column

ORDERS = ("dmy", "mdy", "ymd")

Field = slice | int  # where its digits are, or its value
# For each order that a shape may be read in, its year, its month and its day.
DateFields = dict[str, tuple[Field, Field, Field]]

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *)?"
_PART = r"(\d{1,4}(?!\d)|[a-z]{3,10}(?![a-z]))(?:st|nd|rd|th)?"
_GAP = r"(?: de |[-/., 年月년월]{0,3})"
# A time, with whatever follows it: a zone, or the end of an interval, which is dated by its start.
_TIME = r"(?:(?:t|,? +)\d\d?:\d\d(?!\d).*)?"
_DATE = re.compile(rf"{_WEEKDAY}'?{_PART}{_GAP}{_PART}{_GAP}(\d{{1,4}})[.日일]?{_TIME}", re.ASCII)
_COMPACT = re.compile(rf"(\d{{4}})(\d\d)(\d\d){_TIME}", re.ASCII)
_YEAR_MONTH = re.compile(r"(\d{4})[-/. m年]?(\d\d?|[a-z]{3,10})月?", re.ASCII)
_MONTH_YEAR = re.compile(r"([a-z]{3,10}|\d\d?(?=\D+\d{4}))[-/. ']{0,2}(\d{4}|\d\d)", re.ASCII)
_TO_SHAPE = str.maketrans("0123456789", "1" * 10)
_ENOUGH_TO_SORT = 10  # fewer dates may be in order by chance


def is_date(cell: str) -> bool:
    """Whether a cell is written as a date, even if there is no such day."""
    if len(cell) == 8 and cell.isdigit():
        return re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", cell) is not None
    return bool(_layout(_plain(cell).translate(_TO_SHAPE), None, False))


def are_months(cells: Sequence[str]) -> bool:
    """Whether some cells are a run of months, such as "Dec 2023". Only the steps between three
    or more tell that "Dec 23" is not a day."""
    months = readings(cells, None, True)[1]["ymd"].astype("datetime64[M]")
    steps = np.abs(np.diff(months[~np.isnat(months)]).astype(int))
    return steps.size >= max(2, len(cells) // 2) and bool(1 <= np.median(steps) <= 3)


def from_count(cell: str, epoch: np.datetime64) -> str:
    """A spreadsheet's day number or a Unix time as a date; any other cell as it is."""
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", cell, re.ASCII):
        return str(epoch + np.timedelta64(int(cell[:5]), "D"))
    if re.fullmatch(r"\d{9,10}(\d{3})?", cell, re.ASCII):
        return str(np.datetime64(int(cell[:-3] if len(cell) > 10 else cell), "s"))[:10]
    return cell


def readings(
    cells: Sequence[str], order: str | None, monthly: bool = False
) -> tuple[NDArray[np.int_], dict[str, Dates]]:
    """Read every cell as a date in each order of day, month and year. Return how many different
    readings each cell has, and the dates for each order."""
    text = _plain(cells.text if isinstance(cells, Column) else "\n".join(cells))
    shapes, shape_of = _shapes(text.translate(_TO_SHAPE), len(cells))
    lengths = np.array([len(shape) + 1 for shape in shapes], int)[shape_of]
    starts = np.cumsum(lengths) - lengths
    digits = np.frombuffer(text.encode("ascii", "replace"), "u1")
    ways = np.zeros(len(cells), int)
    found = {name: np.full(len(cells), "NaT", "datetime64[D]") for name in ORDERS}
    groups = np.split(np.argsort(shape_of, kind="stable"), np.cumsum(np.bincount(shape_of)))
    for shape, rows in zip(shapes, groups, strict=False):
        layout, read = _layout(shape, order, monthly), {}
        for name, fields in layout.items():
            if str(fields) not in read:
                read[str(fields)] = _dates(digits, starts[rows], fields)
            found[name][rows] = read[str(fields)]
        ways[rows] = len(read) + (0 < len(layout) < len(ORDERS))
    return ways, found


def orders_of(cells: Iterable[str]) -> set[str]:
    """The orders in which all the dates among some cells can be read."""
    if not (distinct := [*{*cells}]):
        return {*ORDERS}
    ways, found = readings(distinct, None)
    return {name for name, dates in found.items() if not np.isnat(dates[ways > 1]).any()}


def parse_dates(
    cells: Sequence[str], where: Callable[[int], str], order: str | None, monthly: bool = False
) -> Dates:
    """Read every cell in the one order of day, month and year that suits them all."""
    ways, found = readings(cells, order, monthly)
    distinct: dict[str, Dates] = {}
    for name in [order] if order else ORDERS:
        if not any(np.array_equal(found[name], other) for other in distinct.values()):
            distinct[name] = found[name]
    sound = {name: dates for name, dates in distinct.items() if not np.isnat(dates).any()}
    if not sound:
        name = min(distinct, key=lambda name: np.isnat(distinct[name]).sum())
        bad = int(np.isnat(distinct[name]).argmax())
        how = f" in the order {name}" if ways[bad] > 1 else ""
        raise InputError(f"{where(bad)}: {cells[bad]!r} is not a date{how}")
    in_order = {name: dates for name, dates in sound.items() if _is_sorted(dates)}
    if len(sound) > 1 and len(in_order) == 1 and len(set(cells)) >= _ENOUGH_TO_SORT:
        sound = in_order
    first, *others = sound.values()
    if others:
        at = int((first != others[0]).argmax())
        choices = " or ".join(f"{dates[at]} ({name})" for name, dates in sound.items())
        raise InputError(
            f"{where(at)}: {cells[at]!r} may be {choices}, and no other date decides; say which "
            "with date_order="
        )
    if not in_order and 0 < np.sum(ways > 1) < len(cells) and _mends_by_swapping(first, ways > 1):
        raise InputError(
            "some dates have day and month swapped, as when a spreadsheet of another country "
            "opens and saves a file; use the file as it was downloaded"
        )
    return first


def _shapes(text: str, count: int) -> tuple[list[str], NDArray[np.int_]]:
    """The distinct lines of a text, and which of them each line is."""
    first = text.partition("\n")[0]
    if f"{text}\n" == f"{first}\n" * count:
        return [first], np.zeros(count, int)
    lines = text.split("\n")[:count]
    codes = {shape: code for code, shape in enumerate(dict.fromkeys(lines))}
    return [*codes], np.fromiter(map(codes.__getitem__, lines), int, len(lines))


def _plain(text: str) -> str:
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
        text = unicodedata.normalize("NFC", text)
    return text.lower()


@lru_cache(maxsize=1024)
def _layout(shape: str, given: str | None, monthly: bool) -> DateFields:
    """Find the year, the month and the day in a cell's shape, which is its text with every digit
    made a 1. There is an entry for each order of the three, or none if the cell is no date."""
    patterns = (_YEAR_MONTH, _MONTH_YEAR) if monthly else (_COMPACT, _DATE)
    if not (match := patterns[0].fullmatch(shape) or patterns[1].fullmatch(shape)):
        return {}
    a, b, c = match[1], match[2], match[match.re.groups]
    # Which of the groups are the year, the month and the day. A month is dated by its first day.
    if monthly:
        orders = dict.fromkeys(ORDERS, (1, 2, 0) if match.re is _YEAR_MONTH else (2, 1, 0))
    elif a.isalpha():
        orders = dict.fromkeys(ORDERS, (3, 1, 2))
    elif len(a) == 4 or (b.isalpha() and given == "ymd" and len(c) <= 2):  # 24-Mar-15 when told
        orders = dict.fromkeys(ORDERS, (1, 2, 3))
    elif b.isalpha():
        orders = dict.fromkeys(ORDERS, (3, 2, 1))
    else:
        orders = {"dmy": (3, 2, 1), "mdy": (3, 1, 2), "ymd": (1, 2, 3)}
    layout: DateFields = {}
    for name, (y, m, d) in orders.items():
        named = [n for n, start in enumerate(MONTHS, 1) if re.match(start, match[m])]
        has_day = d == 0 or match[d] in ("1", "11")
        if match[y] in ("11", "1111") and (named or match[m] in ("1", "11")) and has_day:
            month = named[0] if named else slice(*match.span(m))
            layout[name] = slice(*match.span(y)), month, slice(*match.span(d)) if d else 1
    return layout


def _dates(digits: NDArray[np.uint8], starts: NDArray[np.int_], fields: Sequence[Field]) -> Dates:
    def number(field: Field) -> NDArray[np.int_]:
        if not isinstance(field, slice):
            return np.full(starts.size, field)
        total = np.zeros(starts.size, int)
        for place in range(field.start, field.stop):
            total = 10 * total + digits[starts + place] - ord("0")
        return total

    year, month, day = map(number, fields)
    if isinstance(fields[0], slice) and fields[0].stop - fields[0].start == 2:
        year += np.where(year > 68, 1900, 2000)  # from 1969 to 2068, as in POSIX
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    sound = (month >= 1) & (month <= 12) & (year >= 1678) & (year <= 2261)  # as pandas can hold
    return np.where(
        sound & (dates.astype("datetime64[M]") == months), dates, np.datetime64("NaT", "D")
    )


def _is_sorted(dates: NDArray[np.generic]) -> bool:
    steps = np.diff(dates.astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def _mends_by_swapping(dates: Dates, is_open: NDArray[np.bool_]) -> bool:
    """Whether swapping day and month, in the cells that seemed certain, sorts the column."""
    parts = (str(date).split("-") for date in dates)
    keys = [
        y + m + d if keep else y + d + m for (y, m, d), keep in zip(parts, is_open, strict=True)
    ]
    return _is_sorted(np.array(keys))
