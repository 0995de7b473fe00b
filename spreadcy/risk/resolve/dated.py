"""Dated trades on named underlyings, and what one day's `MarketData` says of them."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._base.arrays import distinct_rows
from ..._base.errors import InputError
from ..._input.dates import Dates
from ..._input.trade_columns import DATE_FIELDS
from ..._input.vocabulary import listing
from ...contracts.average import AT_EXPIRY, NOTHING_TO_COME, Schedule
from ...market.market_data import MarketData, discount_curve, years_to
from ..pairs import Pairs
from ..positions import NO_ROLL, OWN_PARAMETERS
from ..rolls import Roll
from .fixing_days import Calendars
from .market_index import Found, MarketIndex
from .to_positions import Resolved, Timing, leave_out_on, to_positions
from .trade_table import Trades

LONGEST_AVERAGE = np.timedelta64(20 * 365, "D")
SHARED_SMILE = (
    "both legs take the same smile from one Surface of several expiries, so the later future has "
    "the earlier one's vol. For each to have its own, give contracts in the market, with each "
    "name's curve and last_trade. This is so in {}"
)


def checked_dates(trades: Trades, pairs: Pairs, data: MarketData) -> dict[str, Dates]:
    """The expiry, the payment, and the first and last days on which each leg is observed."""
    given = {field: trades.dates(field) for field in ("expiry", *DATE_FIELDS)}
    expiry = given["expiry"]
    if (is_open := np.isnat(expiry) & trades.says("linear", "future")).any():
        expiry = np.where(is_open, _last_trades(pairs, data)[pairs.code_of], expiry)
    trades.note_blanks("expiry", np.isnat(expiry), "")
    dates = {"expiry": expiry, "payment": _first_given(given["payment"], expiry)}
    trades.leave_out(dates["payment"] < expiry, "payment is before expiry")
    legs = "123" if any("+" in name for name in pairs.names) else "12"
    for leg in legs:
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
        is_early = trades.says("exercise", "american") & ~trades.is_linear & (first != expiry)
        trades.leave_out(is_early, "American exercise is not supported with fixings or an average")
    return dates


def _last_trades(pairs: Pairs, data: MarketData) -> Dates:
    """For each pair, the expiry of a future that is given none: its last trading day. If the
    market lists none, any far day serves, as a future's value does not depend on it. A nearby
    leg has no such day."""
    index, far = MarketIndex(data), np.datetime64(data.today) + LONGEST_AVERAGE
    listings, days = index.calendars.listings, []
    for pair in pairs.names:
        names = [name for name, _ in index.legs_in(pair)]
        last = min(
            (np.datetime64(listings[x].last_trade) for x in names if x in listings), default=far
        )
        days.append("NaT" if any(map(index.calendars.nearby, names)) else last)
    return np.array(days, "datetime64[D]")


def _check_sole_legs(trades: Trades, pairs: Pairs, found: list[Found], index: MarketIndex) -> None:
    """Leave out a trade on one leg, if it looks like a spread that has lost its other."""
    is_sole = pairs.for_trades(len(own.names) == 1 for own in found)
    if not is_sole.any():
        return
    lost = "{} is given, but pair = {{!r}} does not name two underlyings"
    for field in ("forward2", "vol2", "correlation", "weight2"):
        given = trades.numbers(field)
        is_given = ~np.isnan(given) & (given != 1.0 if field == "weight2" else True)
        leave_out_on(trades, pairs, is_sole & is_given, lost.format(field))
    is_unsaid = trades.says("kind", "") & ~trades.is_linear
    is_unlisted = ~pairs.for_trades(map(index.is_listed, pairs.names))
    unsaid = (
        "pair = {!r} must name two underlyings, unless a column says its kind, such as 'future'"
    )
    leave_out_on(trades, pairs, is_sole & is_unsaid & is_unlisted, unsaid)


def resolve_dated(
    table: Trades, dates: Mapping[str, Dates], pairs: Pairs, data: MarketData, keeps_paid: bool
) -> Resolved:
    """Turn dated trades into positions in one day's market.

    With `keeps_paid`, a trade that has paid is worth what it paid.
    """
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
        lacks = pairs.for_trades(lack in own.lacks for own in found)
        trades.leave_out(rows & lacks, lambda row: found[pairs.code_of[row]].lacks[lack])

    leave_out(True, "name")
    _check_sole_legs(trades, pairs, found, index)
    schedules: dict[Any, tuple[int, Schedule]] = {None: (0, NOTHING_TO_COME)}
    legs = [
        _fixings(trades, dates, leg, found, pairs, index.calendars, schedules) for leg in (0, 1)
    ]
    rolls, roll_of, on_rolls = _rolls(trades, dates, found, pairs, index)
    places = [place for place, _ in legs]
    known = [own + on_roll for (_, own), on_roll in zip(legs, on_rolls[:2], strict=True)]
    if any(len(own.names) == 3 for own in found):
        known.append(on_rolls[2])
    trades.notes += [
        *index.calendars.notes,
        *index.calendars.idle_keys([x for own in found for x in own.names]),
    ]
    listed = [schedule for _, schedule in schedules.values()]
    has_more = np.array([*(own.times.size > 0 for own in listed), True])
    # A leg that is wholly fixed needs no marginal and no forward, and its pair no copula.
    is_live = [has_more[place] for place in places]
    forwards = [trades.numbers(f"forward{leg}") for leg in "12"]
    is_tied = _is_tied(trades, found, pairs, forwards)
    for leg in (0, 1):
        leave_out(is_live[leg] & ~trades.is_linear, f"marginal{leg + 1}")
    leave_out(is_live[0] & is_live[1] & ~is_tied & ~trades.is_linear, "copula")
    for leg in (0, 1):
        leave_out(is_live[leg] & np.isnan(forwards[leg]), f"forward{leg + 1}")
    expiry = np.maximum(years_to(data, dates["expiry"]), 0.0)
    timing = Timing(expiry, np.maximum(payment, 0.0), listed, places, known, rolls, roll_of)
    # A pair that lacks a part of its model is in the book only if some trade can do without it.
    is_used = np.isin(np.arange(len(found)), np.delete(pairs.code_of, [*trades.problems]))
    options = np.delete(pairs.code_of, [*trades.problems, *np.flatnonzero(trades.is_linear)])
    used = {pairs.names[code] for code in np.unique(options).tolist()}
    if shared := [name for name in index.shared_smiles if name in used]:
        trades.notes.append(listing(SHARED_SMILE, shared, "pair"))
    is_whole = [all(lack.startswith("forward") for lack in own.lacks) for own in found]
    kept = zip(found, is_used | np.array(is_whole, bool), strict=True)
    pairs = pairs._replace(found=[own.pair if is_kept else None for own, is_kept in kept])
    pairs = pairs._replace(curves=index.calendars.curves(), legs=[own.names for own in found])
    return to_positions(trades, pairs, timing, discount_curve(data), is_tied, data.fx)


def _is_tied(trades: Trades, found: list[Found], pairs: Pairs, forwards: list[Any]) -> Any:
    """Whether each trade's two legs are one underlying, which is perfectly tied to itself.

    Two legs with one name can still differ, as two months of one product do. They are taken to
    differ if the trade has its own correlation. They also differ if it has its own forwards, unless
    those are equal and the market quotes that name too.
    """
    is_one_name = pairs.for_trades(own.names[:1] == own.names[1:] for own in found)
    is_quoted = pairs.for_trades("forward1" not in own.lacks for own in found)
    first, second = forwards
    is_one_price = (np.isnan(first) & np.isnan(second)) | ((first == second) & is_quoted)
    return is_one_name & is_one_price & np.isnan(trades.numbers("correlation"))


def _fixings(
    trades: Trades,
    dates: Mapping[str, Dates],
    leg: int,
    found: list[Found],
    pairs: Pairs,
    calendars: Calendars,
    schedules: dict[Any, tuple[int, Schedule]],
) -> tuple[Any, Any]:
    """Find one leg's fixings for each trade. Return the index of its schedule of fixings to come,
    and the amount that its past fixings add to it.

    Each new schedule is added to `schedules`, with its index. The first schedule is empty, and
    serves a leg that is absent or whose fixings are held in a `Roll`.
    """
    data, names = calendars.data, [[*own.names, ""][leg] for own in found]
    first, last = dates[f"first{leg + 1}"], dates[f"last{leg + 1}"]
    today, code_of = np.datetime64(data.today), pairs.code_of
    has_today = pairs.for_trades(data.today in data.fixings.get(name, ()) for name in names)
    is_empty = pairs.for_trades(bool(own.pair.roll) or leg >= len(own.names) for own in found)
    has_past = (first < today) | ((first == today) & has_today)
    is_plain = ~has_past & (first == dates["expiry"])
    # Until a leg has begun to fix, its schedule depends on its name only through its calendar.
    name_of = np.unique(names, return_inverse=True)[1][code_of]
    keys = [first, last, np.where(has_past | calendars.go_by_name, name_of, -1)]

    def observe(row: int) -> tuple[int, float]:
        known, days, _, count = calendars.days(names[code_of[row]], first[row], last[row])
        if (key := (days.tobytes(), count)) not in schedules:
            schedule = Schedule(years_to(data, days), np.full(days.size, 1.0 / count))
            schedules[key] = len(schedules), schedule
        return schedules[key][0], known

    is_wanted = ~is_empty & (~is_plain | bool(calendars.listings))  # a contract may have expired
    places, known = _by_case(trades, is_wanted, keys, observe, (AT_EXPIRY, 0.0))
    return np.where(is_empty, 0, np.where(is_plain, AT_EXPIRY, places)).astype(np.intp), known


def _rolls(
    trades: Trades, dates: Mapping[str, Dates], found: list[Found], pairs: Pairs, index: MarketIndex
) -> tuple[list[Roll], Any, Any]:
    """Build a `Roll` for each distinct basket, or trade on nearby legs. Return the rolls, the index
    of each trade's roll, and the amounts that its legs have already fixed.

    The pairs in `found` are updated too, so that each has the prices and models of all the
    contracts that its trades fix on.
    """
    is_wanted = pairs.for_trades(bool(own.pair.roll) for own in found)
    if is_wanted.any():
        _check_rolling_trades(trades, pairs, found, is_wanted)
    spans = [(dates[f"first{leg}"], dates[f"last{leg}"]) for leg in "123" if f"first{leg}" in dates]
    rolls: list[Roll] = []

    def observe(row: int) -> tuple[float, ...]:
        own = found[code := pairs.code_of[row]]
        named = zip(own.names, spans, strict=False)
        legs = [index.calendars.days(name, first[row], last[row]) for name, (first, last) in named]
        rolls.append(index.roll(legs, own.pair.roll or Roll(), not trades.is_linear[row]))
        merged = (own.pair.roll or Roll()).taking(rolls[-1])
        found[code] = own._replace(pair=own.pair._replace(roll=merged))
        return len(rolls) - 1, *[*(leg.known for leg in legs), 0.0, 0.0][:3]

    keys = [pairs.code_of, trades.is_linear, *(days for span in spans for days in span)]
    roll_of, *known = _by_case(trades, is_wanted, keys, observe, (NO_ROLL, 0.0, 0.0, 0.0))
    return rolls, roll_of.astype(np.intp), known


def _check_rolling_trades(trades: Trades, pairs: Pairs, found: list[Found], has_roll: Any) -> None:
    """Leave out a basket, or a trade on a nearby leg, that asks for what a roll cannot give."""
    for field in (*OWN_PARAMETERS, "forward1", "forward2"):
        unfit = f"{field} is given, but {{!r}} takes all its contracts' numbers from the market"
        leave_out_on(trades, pairs, has_roll & ~np.isnan(trades.numbers(field)), unfit)
    is_early = has_roll & trades.says("exercise", "american") & ~trades.is_linear
    trades.leave_out(is_early, "American exercise is not supported on a nearby leg, or a basket")
    is_basket = pairs.for_trades(bool(own.pair.roll and own.pair.roll.signs) for own in found)
    for payoff in ("asset1", "asset2"):
        unfit = f"payoff = {payoff!r} is not supported on a basket"
        trades.leave_out(is_basket & trades.says("payoff", payoff), unfit)


def _by_case(
    trades: Trades, is_wanted: Any, keys: list[Any], compute: Callable[[int], Any], usual: Any
) -> Any:
    """Call `compute` once for each distinct set of `keys`, and give its numbers to every trade with
    those keys.

    A trade that is not marked as wanted gets the numbers `usual`. If `compute` raises an error, the
    trades with those keys are left out of the book.
    """
    is_wanted = is_wanted.copy()
    is_wanted[[*trades.problems]] = False
    rows = np.flatnonzero(is_wanted)
    examples, case_of = distinct_rows([key[rows].astype(np.int64) for key in keys])
    found, reasons = np.tile(np.array(usual, float), (examples.size + 1, 1)), {}
    for case, row in enumerate(rows[examples].tolist()):
        try:
            found[case] = compute(row)
        except InputError as error:
            reasons[case] = str(error)
    cases = np.full(trades.size, -1)
    cases[rows] = case_of
    trades.leave_out(np.isin(cases, [*reasons]), lambda row: reasons[cases[row]])
    return found[cases].T


def _first_given(*choices: Dates) -> Dates:
    dates = choices[0]
    for other in choices[1:]:
        dates = np.where(np.isnat(dates), other, dates)
    return dates
