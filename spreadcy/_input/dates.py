"""A user's dates: as arguments, in columns of trades, and as the index of a Series."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import brief
from .._base.errors import InputError
from .vocabulary import listing, month_in

Dates: TypeAlias = NDArray[np.datetime64]

EXCEL_EPOCH = np.datetime64("1899-12-30")
# From 1954 to 2091. No count of years or of days to expiry is so large.
EXCEL_DAYS = (20_000, 70_000)


def spans_days(dtype: np.dtype[Any]) -> bool:
    """Whether a datetime64 counts years, months or weeks, and so names no one day."""
    return dtype.kind == "M" and np.datetime_data(dtype)[0] in ("Y", "M", "W")


def date_text(value: object) -> str:
    """A date as text, as `str` gives it. A NumPy week, which would print as its first day, shows
    both its ends."""
    if type(value) is np.datetime64 and np.datetime_data(value.dtype)[0] == "W":
        return "NaT" if np.isnat(value) else f"{value}/{value + np.timedelta64(6, 'D')}"
    return str(value)


def day_or_none(value: object) -> np.datetime64 | None:
    """The day of a date, or of a time stamp in its own zone, either of which may be text with the
    year first.

    Anything else gives None, including a year, a month or a range of days.
    """
    if match := re.match(r"\d{4}-\d\d-\d\d(?!\d|/\d{4}-)", date_text(value)):
        with contextlib.suppress(ValueError):
            return np.datetime64(match[0], "D")
    return None


def to_day(name: str, value: object) -> np.datetime64:
    if (day := day_or_none(value)) is None:
        raise InputError(f"{name} = {brief(value)} must be a date, such as 2024-03-15")
    return day


def to_days(name: str, values: Any) -> Dates:
    """Convert one date, or a sequence of them, to an array of days."""
    several = np.iterable(values) and not isinstance(values, str)
    return np.array([to_day(name, x) for x in (values if several else [values])], "datetime64[D]")


def joined_by_date(series: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """If all these Series are indexed by date, keep their values on the common dates, oldest first.

    Other inputs are returned as they are. Notes are returned too, which say what was reordered or
    dropped.
    """
    stamps = {name: _stamps(values) for name, values in series.items()}
    dated = {name: index for name, index in stamps.items() if index is not None}
    if len(dated) < len(series):
        return dict(series), []
    # Two exchanges stamp one day's close with different times, so the day is the key if it can be.
    days = {name: np.array([stamp[:10] for stamp in index]) for name, index in dated.items()}
    daily = all(np.unique(index).size == index.size for index in days.values())
    keys = days if daily else {name: np.array(index) for name, index in dated.items()}
    common = sorted(set.intersection(*({*index.tolist()} for index in keys.values())))
    joined, notes = {}, []
    for name, index in keys.items():
        if np.unique(index).size < index.size:
            raise InputError(f"{name} has a date twice, so its order is not known")
        rows = np.intersect1d(index, common, return_indices=True)[1]
        joined[name] = series[name].iloc[rows]
        if np.any(np.diff(rows) < 0):
            notes.append(f"{name} was put in order of date, oldest first")
        if lost := np.setdiff1d(index, common).tolist():
            notes.append(listing(f"joined by date, which dropped {{}} of {name}", lost, "date"))
    return joined, notes


def _stamps(values: Any) -> list[str] | None:
    if not hasattr(values, "iloc") or not len(values) or day_or_none(values.index[0]) is None:
        return None
    stamps = [str(stamp) for stamp in values.index.astype(str)]
    return stamps if all(stamp[:4].isdigit() for stamp in stamps) else None


def day_of_month(field: str, cell: str) -> str:
    """Turn a month, such as "Feb25", into a date, if `field` is one of the dates of an average.

    The start of an average takes the month's first day, and its end takes the last weekday. In the
    field ``average_month``, a date such as 2025-02-01 also means the whole month. Any other cell is
    returned as it is.
    """
    is_first = "month" in field and re.fullmatch(r"\d{4}-\d\d-01([ T]00:00[:.0]*)?", cell)
    if not field.startswith("average") or not (month := month_in(cell[:7] if is_first else cell)):
        return cell
    if "end" not in field:
        return f"{month}-01"
    following = np.datetime64(month, "M") + np.timedelta64(1, "M")
    return str(np.busday_offset(following.astype("datetime64[D]"), -1, "forward"))
