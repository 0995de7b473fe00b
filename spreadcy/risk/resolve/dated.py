"""Dated trades on named underlyings, and what one day's `MarketData` says of them."""

import copy
from collections.abc import Mapping
from functools import partial

import numpy as np

from ..._base.arrays import used_codes
from ..._base.errors import InputError
from ..._input.dates import Dates
from ..._input.trade_columns import DATE_FIELDS
from ..._input.vocabulary import listing
from ...marginals.ageing import quoted_expiries
from ...market.market_data import MarketData, discount_curve, years_to
from ..factors import NO_MARGINAL, NONE, Source
from ..pairs import Pair, Pairs
from ..positions import Runs, TradeLegs
from .dated_legs import DatedLegs
from .market_index import MarketIndex
from .quotes import Quoted, Quotes
from .to_factors import OWN_FACTORS
from .to_positions import Resolved, Timing, leave_out_on, to_positions
from .trade_table import Trades

NO_DAY = np.datetime64("NaT", "D")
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
    legs, has_leg = "12", np.ones(trades.size, bool)
    if any("+" in name for name in pairs.names):
        legs, index = "123", MarketIndex(data)
    for leg in legs:
        if leg == "3":
            has_leg = pairs.for_trades(len(index.legs_in(name)) == 3 for name in pairs.names)
        fixing, own = given[f"fixing{leg}"], [given[f"average_{x}{leg}"] for x in ("start", "end")]
        # A leg with a fixing of its own takes no part in an average that would serve both.
        both = [np.where(np.isnat(fixing), given[f"average_{x}"], NO_DAY) for x in ("start", "end")]
        start, end = map(_first_given, own, both)
        first, last = _first_given(start, fixing, expiry), _first_given(end, fixing, expiry)
        faults = {
            "has a fixing and an average": ~np.isnat(fixing) & ~np.isnat(start),
            "has an average with only one end": np.isnat(start) != np.isnat(end),
            "has an average that ends before it starts": last < first,
            "has an average of over 20 years": last - first > LONGEST_AVERAGE,
            "is observed after expiry": last > expiry,
        }
        for fault, rows in faults.items():
            trades.leave_out(rows & has_leg, f"leg {leg} {fault}")
        dates |= {f"first{leg}": first, f"last{leg}": last}
        is_early = trades.says("exercise", "american") & ~trades.is_linear & (first != expiry)
        unfit = "American exercise is not supported with fixings or an average"
        trades.leave_out(is_early & has_leg, unfit)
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


def _check_sole_legs(trades: Trades, pairs: Pairs, index: MarketIndex) -> None:
    """Leave out a trade on one leg, if it looks like a spread that has lost its other."""
    is_sole = pairs.for_trades(len(pair.legs) == 1 for pair in pairs.each)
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
    pairs = _with_legs(trades, pairs, index)
    _check_sole_legs(trades, pairs, index)
    _check_rolls_and_baskets(trades, pairs)
    dated_legs = DatedLegs(trades, pairs, index.calendars)
    legs = [
        dated_legs.add(leg, *(dates[x] for x in (f"first{leg + 1}", f"last{leg + 1}", "expiry")))
        for leg in range(max([2, *(len(pair.legs) for pair in pairs.each)]))
    ]
    names = [name for pair in pairs.each for name in pair.legs]
    trades.notes += [*index.calendars.notes, *index.calendars.idle_keys(names)]
    (runs, schedules), sources = dated_legs.tables(), dated_legs.sources
    quotes = Quotes(
        sources,
        _quoted(trades, pairs, sources, legs, runs, index),
        partial(index.join, pairs),
        discount_curve(data) or data.rate,
        index.calendars.curves(),
    )
    expiry = np.maximum(years_to(data, dates["expiry"]), 0.0)
    timing = Timing(expiry, np.maximum(payment, 0.0), legs, runs, schedules, dated_legs.pasts)
    return _with_pairs_checked(to_positions(trades, pairs, timing, quotes, fx=data.fx), index)


def _with_legs(trades: Trades, pairs: Pairs, index: MarketIndex) -> Pairs:
    """Split each pair's name into its legs, and leave out the trades on a name that has none."""
    each, reasons = [], {}
    for code, name in enumerate(pairs.names):
        try:
            each.append(index.pair(name))
        except InputError as error:
            each.append(Pair(is_modelled=False))
            reasons[code] = str(error)
    trades.leave_out(np.isin(pairs.code_of, [*reasons]), lambda row: reasons[pairs.code_of[row]])
    return pairs._replace(each=each)


def _check_rolls_and_baskets(trades: Trades, pairs: Pairs) -> None:
    """Leave out a basket, or a trade on a nearby leg, that asks for what only a plain pair has."""
    is_plain = pairs.for_trades(pair.is_plain for pair in pairs.each)
    if is_plain.all():
        return
    has_three_legs = pairs.for_trades(len(pair.legs) == 3 for pair in pairs.each)
    for field in OWN_FACTORS:
        is_unfit = has_three_legs if field == "correlation" else ~is_plain
        unfit = f"{field} is given, but {{!r}} takes all its contracts' numbers from the market"
        leave_out_on(trades, pairs, is_unfit & ~np.isnan(trades.numbers(field)), unfit)
    is_early = ~is_plain & trades.says("exercise", "american") & ~trades.is_linear
    trades.leave_out(is_early, "American exercise is not supported on a nearby leg, or a basket")
    is_basket = pairs.for_trades([*pair.signs] != [1.0, -1.0] for pair in pairs.each)
    for payoff in ("asset1", "asset2"):
        unfit = f"payoff = {payoff!r} is not supported on a basket"
        trades.leave_out(is_basket & trades.says("payoff", payoff), unfit)


def _quoted(
    trades: Trades,
    pairs: Pairs,
    sources: list[Source],
    legs: list[TradeLegs],
    runs: Runs,
    index: MarketIndex,
) -> list[Quoted]:
    """What the market says of each source. A contract that is only in swaps on a nearby leg or on a
    basket takes no marginal, so that a shock to its vols is seen to move nothing."""
    is_in_option = np.zeros(len(sources), bool)
    for leg in legs:
        for _, each in leg.each_run():
            is_in_option[runs.underlying[each[~trades.is_linear]]] = True
    quoted = [Quoted()]
    for source, needs_marginal in zip(sources[1:], is_in_option[1:].tolist(), strict=True):
        whole, is_plain = index.quoted(source.name), pairs.each[source.pair].is_plain
        quoted.append(whole if needs_marginal or is_plain else Quoted(whole.price))
    return quoted


def _with_pairs_checked(resolved: Resolved, index: MarketIndex) -> Resolved:
    """Note the plain pairs whose legs share one smile. Mark as not modelled those that lack a part
    of their model, unless some trade can do without it."""
    positions, factors, pairs, trades = resolved
    used = {*used_codes(positions.pair).tolist()}
    in_options = {*used_codes(positions.pair[~positions.is_linear]).tolist()}
    seconds = np.flatnonzero([source.leg == 1 for source in factors.sources])
    links = factors.link_between(seconds - 1, seconds)
    lack_copulas = {factors.sources[x].pair for x in seconds[factors.links.copula[links] == NONE]}
    each, shared = [*pairs.each], []
    for code, pair in enumerate(pairs.each):
        if pair.is_plain and pair.is_modelled:
            quoted = [*map(index.quoted, pair.legs)]
            if code not in used:
                lacks = code in lack_copulas or any(x.marginal is NO_MARGINAL for x in quoted)
                each[code] = pair._replace(is_modelled=not lacks)
            elif code in in_options and len({*pair.legs}) == 2 and _share_a_smile(*quoted):
                shared.append(pairs.names[code])
    if shared:
        trades.notes.append(listing(SHARED_SMILE, shared, "pair"))
    return resolved._replace(pairs=pairs._replace(each=each))


def _share_a_smile(first: Quoted, second: Quoted) -> bool:
    """Whether two legs take their smiles from one surface at the same time."""
    return (
        first.marginal.key == second.marginal.key
        and len(quoted_expiries(first.marginal.model)) > 1
        and bool(np.isnan([first.option_expiry, second.option_expiry]).any())
    )


def _first_given(*choices: Dates) -> Dates:
    dates = choices[0]
    for other in choices[1:]:
        dates = np.where(np.isnat(dates), other, dates)
    return dates
