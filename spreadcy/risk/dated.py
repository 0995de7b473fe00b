"""Dated trades on named underlyings, bound to one day's `MarketData`."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import rows_alike
from .._dates import Dates
from .._errors import InputError
from .._trade_columns import DATE_FIELDS
from ..copulas import Copula, Independence
from ..copulas.rotated import Exchanged
from ..marginals import Marginal, Normal
from ..pricing import Average, CopulaModel, Market
from ..pricing.average import Fixing
from ..pricing.market_data import MarketData, key_for, years_to, zero_rates
from .groups import Group, Timing, gather
from .trades import Trades
from .valuation import named_in

LONGEST_AVERAGE = np.timedelta64(20 * 365, "D")


class Bound(NamedTuple):
    groups: list[Group]
    problems: dict[int, str]
    models: dict[str, CopulaModel]
    # By pair, what the data calls each part of its model, as {"leg1.": "CL*."}.
    aliases: dict[str, dict[str, str]]
    notes: list[str]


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


def bind(
    table: Trades,
    dates: Mapping[str, Dates],
    pairs: list[str],
    pair_of: NDArray[np.intp],
    data: MarketData,
    keeps_paid: bool = False,
) -> Bound:
    """With `keeps_paid`, a trade that has paid is worth what it paid."""
    trades = copy.copy(table)
    trades.problems, trades.notes = dict(table.problems), []
    payment = years_to(data, dates["payment"])
    if not keeps_paid:
        trades.leave_out(payment < 0.0, lambda row: f"it was paid on {dates['payment'][row]}")
    expiry, payment = np.maximum(years_to(data, dates["expiry"]), 0.0), np.maximum(payment, 0.0)
    days = [dates[key].astype(np.int64) for key in ("first1", "last1", "first2", "last2", "expiry")]
    schedules, schedule_of = rows_alike([pair_of, *days]), np.empty(pair_of.size, np.intp)
    fixings: list[Any] = [None] * len(schedules)
    has_own = [~np.isnan(trades.numbers(f"forward{leg}")) for leg in (1, 2)]
    models, markets, aliases = {}, {}, {}
    for code, rows in enumerate(schedules):
        pair, row, schedule_of[rows] = pairs[pair_of[rows[0]]], rows[0], code
        try:
            if not (names := named_in(pair)):
                raise InputError(
                    f'pair = {pair!r} must name two underlyings, as "BZ Mar25/CL Mar25" does'
                )
            observed = [
                _observed(
                    name,
                    dates[f"first{leg}"][row],
                    dates[f"last{leg}"][row],
                    dates["expiry"][row],
                    data,
                )
                for leg, name in enumerate(names, 1)
            ]
            is_live = [not isinstance(own, Average) or bool(own.times) for own in observed]
            parts = _parts(names, is_live, data)
        except InputError as error:
            trades.problems |= {i: str(error) for i in rows.tolist() if i not in trades.problems}
            continue
        for name, own, live in zip(names, has_own, is_live, strict=True):
            if live and name not in data.forwards:
                lacking = (i for i in rows[~own[rows]].tolist() if i not in trades.problems)
                trades.problems |= dict.fromkeys(lacking, f"there is no forward for {name!r}")
        fixings[code] = None if observed == [None, None] else tuple(observed)
        if pair not in models:
            models[pair], aliases[pair] = parts
            markets[pair] = Market([data.forwards.get(name, 0.0) for name in names])
    timing = Timing(expiry, payment, zero_rates(data, payment), schedule_of, fixings)
    groups = gather(trades, pairs, pair_of, models, markets, timing)
    return Bound(groups, trades.problems, models, aliases, trades.notes)


def _first_given(*choices: Dates) -> Dates:
    dates = choices[0]
    for other in choices[1:]:
        dates = np.where(np.isnat(dates), other, dates)
    return dates


def _observed(name: str, first: Any, last: Any, expiry: Any, data: MarketData) -> Fixing:
    if np.isnat(first) or np.isnat(last) or not first <= last <= first + LONGEST_AVERAGE:
        raise InputError("its dates are not sound")
    known, today = data.fixings.get(name, {}), np.datetime64(data.today)
    if first == last and (first > today or (first == today and data.today not in known)):
        return None if first == expiry else float(years_to(data, first))
    days = np.arange(first, last + np.timedelta64(1, "D"))
    days = days[np.is_busday(days, holidays=data.holidays)] if first < last else days
    if not days.size:
        raise InputError(f"the average from {first} to {last} has no business day")
    is_past = (days < today) | ((days == today) & (data.today in known))
    if missing := [day for day in days[is_past].tolist() if day not in known]:
        others = f", nor on {len(missing) - 1} later days" * (len(missing) > 1)
        raise InputError(f"there is no fixing of {name!r} on {missing[0]}{others}")
    return Average(years_to(data, days[~is_past]), [known[day] for day in days[is_past].tolist()])


def _parts(
    names: list[str], is_live: list[bool], data: MarketData
) -> tuple[CopulaModel, dict[str, str]]:
    """A leg that is wholly fixed needs no marginal, and its pair no copula."""
    legs: list[Marginal] = []
    aliases = {}
    for leg, (name, live) in enumerate(zip(names, is_live, strict=True), 1):
        key = key_for(name, data.marginals, "marginals")
        if key is None and live:
            raise InputError(f"there is no marginal for {name!r}")
        legs.append(Normal(0.0) if key is None else data.marginals[key])
        aliases[f"leg{leg}."] = f"{key or name}."
    pair, reverse = "/".join(names), "/".join(names[::-1])
    is_reversed = pair not in data.copulas and (
        reverse in data.copulas or key_for(pair, data.copulas, "copulas") is None
    )
    key = key_for(reverse if is_reversed else pair, data.copulas, "copulas")
    if key is None and all(is_live):
        raise InputError(f"there is no copula for {pair!r}")
    copula: Copula = Independence() if key is None else data.copulas[key]
    is_wrapped = is_reversed and copula.is_composite  # the others treat their legs alike
    aliases["copula.base." if is_wrapped else "copula."] = f"{key}."
    return CopulaModel(legs[0], legs[1], Exchanged(copula) if is_wrapped else copula), aliases
