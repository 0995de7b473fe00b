"""Dated trades on named underlyings, and what one day's `MarketData` says of them."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import distinct_rows
from .._dates import Dates
from .._errors import InputError
from .._trade_columns import DATE_FIELDS
from ..pricing.average import AT_EXPIRY, Schedule
from ..pricing.market_data import MarketData, discount_curve, years_to
from .look_up import MarketIndex
from .resolve import Pairs, Resolved, Timing, resolve
from .trades import Trades

LONGEST_AVERAGE = np.timedelta64(20 * 365, "D")


def checked_dates(trades: Trades) -> dict[str, Dates]:
    """The expiry, the payment, and the first and last days on which each leg is observed."""
    given = {field: trades.dates(field) for field in ("expiry", *DATE_FIELDS)}
    expiry = given["expiry"]
    trades.note_blanks("expiry", np.isnat(expiry), "")
    dates = {"expiry": expiry, "payment": _first_given(given["payment"], expiry)}
    trades.leave_out(dates["payment"] < expiry, "payment is before expiry")
    for leg in "12":
        fixing, own = given[f"fixing{leg}"], [given[f"average_{x}{leg}"] for x in ("start", "end")]
        # A leg with a fixing of its own takes no part in an average that would serve both.
        start, end = (
            _first_given(
                days, np.where(np.isnat(fixing), given[f"average_{x}"], np.datetime64("NaT", "D"))
            )
            for days, x in zip(own, ("start", "end"), strict=True)
        )
        first, last = _first_given(start, fixing, expiry), _first_given(end, fixing, expiry)
        faults = {
            "has a fixing and an average": ~np.isnat(fixing) & ~np.isnat(start),
            "has an average with only one end": np.isnat(start) != np.isnat(end),
            "has an average that ends before it starts": last < first,
            "has an average of over 20 years": last - first > LONGEST_AVERAGE,
            "is observed after expiry": last > expiry,
        }
        for fault, rows in faults.items():
            trades.leave_out(rows, f"leg {leg} {fault}")
        dates |= {f"first{leg}": first, f"last{leg}": last}
    return dates


def resolve_dated(
    table: Trades, dates: Mapping[str, Dates], pairs: Pairs, data: MarketData, keeps_paid: bool
) -> Resolved:
    """With `keeps_paid`, a trade that has paid is worth what it paid."""
    trades = copy.copy(table)
    trades.problems, trades.notes = dict(table.problems), [*table.notes]
    payment = years_to(data, dates["payment"])
    if keeps_paid and "discount" in trades.cells:
        factors = trades.numbers("discount")
        factors[(payment <= 0.0) & ~np.isnan(factors)] = 1.0
        trades.cells = trades.cells | {"discount": factors}
    elif not keeps_paid:
        trades.leave_out(payment < 0.0, lambda row: f"it was paid on {dates['payment'][row]}")
    index = MarketIndex(data)
    found = [index.pair(name) for name in pairs.names]

    def leave_out(rows: Any, lack: str) -> None:
        lacks = np.array([lack in own.lacks for own in found], bool)[pairs.code_of]
        trades.leave_out(rows & lacks, lambda row: found[pairs.code_of[row]].lacks[lack])

    leave_out(True, "name")
    schedules: dict[Any, tuple[int, Schedule]] = {}
    places, known = zip(
        *(
            _fixings(trades, dates, leg, [own.names[leg] for own in found], pairs, data, schedules)
            for leg in (0, 1)
        ),
        strict=True,
    )
    listed = [schedule for _, schedule in schedules.values()]
    has_more = np.array([*(own.times.size > 0 for own in listed), True])
    # A leg that is wholly fixed needs no marginal and no forward, and its pair no copula.
    is_live = [has_more[place] for place in places]
    forwards = [trades.numbers(f"forward{leg}") for leg in "12"]
    is_tied = _is_tied(trades, found, pairs, forwards)
    for leg in (0, 1):
        leave_out(is_live[leg], f"marginal{leg + 1}")
    leave_out(is_live[0] & is_live[1] & ~is_tied, "copula")
    for leg in (0, 1):
        leave_out(is_live[leg] & np.isnan(forwards[leg]), f"forward{leg + 1}")
    expiry = np.maximum(years_to(data, dates["expiry"]), 0.0)
    timing = Timing(expiry, np.maximum(payment, 0.0), listed, places, known)
    # A pair that lacks a part of its model is in the book only if some trade can do without it.
    is_used = np.isin(np.arange(len(found)), np.delete(pairs.code_of, [*trades.problems]))
    is_whole = [all(lack.startswith("forward") for lack in own.lacks) for own in found]
    kept = zip(found, is_used | np.array(is_whole, bool), strict=True)
    pairs = pairs._replace(found=[own.pair if is_kept else None for own, is_kept in kept])
    return resolve(trades, pairs, timing, discount_curve(data), is_tied)


def _is_tied(trades: Trades, found: list[Any], pairs: Pairs, forwards: list[Any]) -> Any:
    """An underlying is perfectly tied to itself. But a trade's own correlation says that its legs
    differ, as two months under one name do. So do its own forwards, unless they are one price, of a
    name that the market has too."""
    is_one_name = np.array([own.names[0] == own.names[1] for own in found], bool)[pairs.code_of]
    is_quoted = np.array(["forward1" not in own.lacks for own in found], bool)[pairs.code_of]
    first, second = forwards
    is_one_price = (np.isnan(first) & np.isnan(second)) | ((first == second) & is_quoted)
    return is_one_name & is_one_price & np.isnan(trades.numbers("correlation"))


def _fixings(
    trades: Trades,
    dates: Mapping[str, Dates],
    leg: int,
    names: list[str],
    pairs: Pairs,
    data: MarketData,
    schedules: dict[Any, tuple[int, Schedule]],
) -> tuple[Any, Any]:
    """For one leg of each trade, the place of its schedule, and its known part.

    `names` are the leg's in each pair. `schedules` gains each new one, with its place.
    """
    first, last, today = (
        dates[f"first{leg + 1}"],
        dates[f"last{leg + 1}"],
        np.datetime64(data.today),
    )
    has_today = np.array([data.today in data.fixings.get(x, ()) for x in names], bool)
    has_past = (first < today) | ((first == today) & has_today[pairs.code_of])
    is_wanted = has_past | (first != dates["expiry"])
    is_wanted[[*trades.problems]] = False
    rows = np.flatnonzero(is_wanted)
    # Until a leg has begun to fix, its schedule does not depend on its name.
    name_of = np.where(has_past, np.unique(names, return_inverse=True)[1][pairs.code_of], -1)
    examples, case_of = distinct_rows([x[rows].astype(int) for x in (first, last, name_of)])
    found, reasons = np.zeros((2, examples.size)), {}
    for case, row in enumerate(rows[examples].tolist()):
        try:
            known, days, count = _observed(names[pairs.code_of[row]], first[row], last[row], data)
        except InputError as error:
            reasons[case] = str(error)
            continue
        if (key := (days.tobytes(), count)) not in schedules:
            schedule = Schedule(years_to(data, days), np.full(days.size, 1.0 / count))
            schedules[key] = len(schedules), schedule
        found[:, case] = schedules[key][0], known
    places, known_parts = np.full(trades.size, AT_EXPIRY), np.zeros(trades.size)
    cases = np.full(trades.size, -1)
    cases[rows], (places[rows], known_parts[rows]) = case_of, found[:, case_of]
    is_unsound = np.isin(cases, [*reasons])
    trades.leave_out(is_unsound, lambda row: reasons[cases[row]])
    return np.where(is_unsound, AT_EXPIRY, places), known_parts


def _observed(name: str, first: Any, last: Any, data: MarketData) -> tuple[float, Dates, int]:
    """What the past adds to a leg, its days to come, and the number of all its days. A fixing that
    is dated after today is never looked at."""
    history, today = data.fixings.get(name, {}), np.datetime64(data.today)
    days = np.arange(first, last + np.timedelta64(1, "D"))
    days = days[np.is_busday(days, holidays=data.holidays)] if first < last else days
    if not days.size:
        raise InputError(f"the average from {first} to {last} has no business day")
    is_past = (days < today) | ((days == today) & (data.today in history))
    past = days[is_past].tolist()
    if missing := [day for day in past if day not in history]:
        others = f", nor on {len(missing) - 1} later days" * (len(missing) > 1)
        raise InputError(f"there is no fixing of {name!r} on {missing[0]}{others}")
    known = math.fsum(history[day] * (1.0 / days.size) for day in past)
    return known, days[~is_past], days.size


def _first_given(*choices: Dates) -> Dates:
    dates = choices[0]
    for other in choices[1:]:
        dates = np.where(np.isnat(dates), other, dates)
    return dates
