"""A column of expiries, as dates, tenors or numbers, in years from today."""

import re
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array, brief
from ..._base.errors import InputError
from ..._input.dates import to_day
from ..._input.units import PERIODS, key_of, period_of, split_cell
from ..._input.vocabulary import DAYS_PER_YEAR, listing
from ..cells import Month
from .dates import are_months, parse_dates
from .numbers import is_number
from .table import Table

MAX_YEARS = 15.0  # in a chain, a larger number under "expiry" is a count of days, or a date
MAX_SHEET_YEARS = 60.0  # the vols of swaptions reach further
OVERNIGHT = re.compile(r"(?i)o/?n|overnight")
IN_DAYS = "a column that counts days must be named 'days'"


class Expiries(NamedTuple):
    """A column of expiries in years, with how they were written."""

    years: Array
    are_dates: bool
    has_unit: np.ndarray  # whether each is a date, or its cell or its heading says what it counts


def is_tenor(text: str) -> bool:
    """Whether a cell is a length of time, such as "3M" or "O/N"."""
    unit = split_cell(text)[1]
    return bool(unit.time and not unit.unread) or OVERNIGHT.fullmatch(text) is not None


def read_expiries(table: Table, at: int, today: object) -> Expiries:
    """Read one column of expiries. A cell among dates that is no date is infinite."""
    if not table.holds_dates(at):
        return _lengths_of_time(table, at)
    if today is None:
        raise InputError(
            "the expiries are dates, or Excel's day numbers; give the date from which they "
            "count with today="
        )
    days = table.dates(at) - to_day("today", today)
    years = np.where(np.isnat(days), np.inf, days.astype(float) / DAYS_PER_YEAR)
    return Expiries(years, True, np.ones(years.size, bool))


def chain_expiries(table: Table, at: int, today: object) -> Array:
    """The expiries of an option chain, none of which may have passed."""
    expiries = read_expiries(table, at, today)
    years = expiries.years
    if period_of(table.header[at]) == PERIODS["month"] and is_number(table.cells(at)[0], ""):
        # In a chain, 3 may be the March contract.
        raise InputError(f"{table.label(at)} must be in years or days, or hold dates or tenors")
    if today is not None:
        table.refuse_any(years < 0.0, at, f"on or after {today}")
    is_sound = (years >= 0.0) & (years <= MAX_YEARS)
    table.refuse_any(~is_sound, at, f"from 0 to {MAX_YEARS:g} years away; {IN_DAYS}")
    _doubt_whole_years(table, expiries, 2.0)
    return years


def sheet_expiries(table: Table, at: int, today: object, is_headed: bool) -> Expiries:
    """Read the column of expiries of a sheet of vols. Unlike a chain's, these may be months, and a
    date may already have passed.

    `is_headed` says whether the column's heading names expiries. If it does not, plain numbers are
    refused, and the column must hold tenors, months or dates.
    """
    cells, key = table.text(at), key_of(table.header[at])
    distinct = [] if cells.is_bare and "-" not in cells.text else [*dict.fromkeys(cells)]
    if any(map(is_tenor, distinct)):
        expiries = _lengths_of_time(table, at)
        table.refuse_any(~expiries.has_unit, at, "a tenor, as the others are")
    elif are_months(distinct) or are_months(cells):
        expiries = _first_days(table, at, today)
    elif is_headed or table.holds_dates(at):
        expiries = read_expiries(table, at, today)
        if any(type(cell) is Month for cell in distinct):
            table.notes.append(f"{table.label(at)} shows months; took the days stored with them")
        _doubt_whole_years(
            table, expiries, 2.0 if key in ("tenor", "term", "pillar") else MAX_YEARS
        )
        if key == "month" and is_number(table.cells(at)[0]):
            table.notes.append(f"read {table.label(at)} as months to expiry, not of the calendar")
    else:
        raise InputError(f"has no column of expiries in {brief(table.header)}")
    years = expiries.years
    # A date over a year ago is more likely misread than left over.
    has_expired = (years <= 0.0) & (years > -1.0) & expiries.are_dates & (years > 0.0).any()
    if has_expired.any():
        past = [*dict.fromkeys(table.cells(at)[i] for i in np.flatnonzero(has_expired).tolist())]
        table.notes.append(listing("left out the quotes of {} not after today", past, "date"))
    is_sound = ((years > 0.0) | has_expired) & (years <= MAX_SHEET_YEARS)
    table.refuse_any(~is_sound, at, f"ahead, in years; {IN_DAYS}")
    return expiries


def _lengths_of_time(table: Table, at: int) -> Expiries:
    """Read tenors, or numbers in the unit of their heading, which by default is years."""
    if not table.cells(at).is_bare and any(map(OVERNIGHT.fullmatch, {*table.cells(at)})):
        table.replace(at, lambda cell: "1D" if OVERNIGHT.fullmatch(cell) else cell)
    years, has_unit, _ = table.measured(at, "years")
    return Expiries(years, False, has_unit)


def _first_days(table: Table, at: int, today: object) -> Expiries:
    if today is None:
        raise InputError("the expiries are months; give the date of the quotes with today=")
    table.notes.append("took each month's expiry to be its first day")
    days = parse_dates(table.text(at), table.where, None, True) - to_day("today", today)
    return Expiries(days.astype(float) / DAYS_PER_YEAR, False, np.ones(days.size, bool))


def _doubt_whole_years(table: Table, expiries: Expiries, longest: float) -> None:
    """Note whole numbers with no unit that go beyond `longest`, as they may count days."""
    years = expiries.years
    if not expiries.has_unit.any() and years.max() > longest and np.all(years == years.round()):
        note = f"read the expiries, up to {years.max():g}, as years, and not as days or months"
        table.notes.append(note)
