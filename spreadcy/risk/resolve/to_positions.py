"""Resolve: a table of trades, and what a market says of their legs, give positions and factors.

Both kinds of book come here. The work is by columns, with only a few look-ups for each pair.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array, Mask, distinct_part, picked, repeated
from ..._base.checks import SAME_TIME
from ...contracts.schedules import Schedules
from ...pricing.resolve import ON_FUTURES
from ..factors import Factors
from ..pairs import Pairs
from ..positions import CONTRACTS, Positions, Runs, TradeLegs
from .currencies import currencies_of
from .quotes import Quotes
from .to_factors import to_factors
from .trade_table import Trades

# The columns in which a trade may have its own value.
OWN_PARAMETERS = ("vol1", "vol2", "correlation")
OWN_COLUMNS = ("weight1", "weight2", "forward1", "forward2", "rate", *OWN_PARAMETERS)
LARGEST_POSITION = 1e150  # a total of such positions, or of their gammas, is still finite


class Timing(NamedTuple):
    """When each trade expires and pays, in years, and how its legs fix. The legs' weights are
    their signs alone, and a run's underlying is the place of its source."""

    expiry: Array
    payment: Array
    legs: list[TradeLegs]
    runs: Runs
    schedules: Schedules
    pasts: list[dict[int, float]]


class Resolved(NamedTuple):
    """A book's positions and their market, with the pairs and the table that they came from."""

    positions: Positions
    factors: Factors
    pairs: Pairs
    trades: Trades  # with the reason for each that is left out, and the notes


def to_positions(
    trades: Trades,
    pairs: Pairs,
    timing: Timing,
    quotes: Quotes,
    pair_rates: Array | None = None,
    fx: Mapping[str, float] | None = None,
) -> Resolved:
    """Turn the sound trades into positions, and record in `trades` why each other is left out.
    `pair_rates` has each pair's rate, if the market has none for all."""
    strike = trades.strikes()
    own = {field: trades.numbers(field) for field in OWN_COLUMNS}
    quantity, sign = trades.quantities(), trades.signs()
    contracts, contract_of = trades.contracts()
    blanks = {field: np.isnan(own[field]) for field in OWN_COLUMNS if field in trades.cells}
    is_spot = _in_spots(pairs, quotes)
    if "discount" in trades.cells:
        is_given = _take_discounts(trades, pairs, own, timing, is_spot)
        blanks["discount"] = np.isnan(own["rate"]) & ~is_given
        blanks["rate"] = np.zeros(trades.size, bool)
    _check_weights(trades, pairs, own)
    in_spots = "a trade has its own forward, but the market of {!r} is in spots"
    has_forward = ~(np.isnan(own["forward1"]) & np.isnan(own["forward2"]))
    leave_out_on(trades, pairs, is_spot & has_forward, in_spots)
    rates_of_exchange, currency = currencies_of(trades, fx)
    leg_counts = np.array([max(len(pair.legs), 2) for pair in pairs.each], np.intp)
    leg_count = picked(leg_counts, pairs.code_of)
    weights = [_or_else(own["weight1"], 1.0), _or_else(own["weight2"], 1.0)]
    weights.append(_third_weights(trades, pairs, leg_count == 3, weights))
    rows = np.arange(trades.size)
    positions = Positions(
        table_size=trades.size,
        row=rows,
        pair=pairs.code_of,
        contract=picked(np.array([*map(CONTRACTS.index, contracts)], np.intp), contract_of),
        leg_count=leg_count,
        strike=strike,
        sign=sign,
        quantity=quantity,
        expiry=timing.expiry,
        payment=timing.payment,
        rate=own["rate"] if pair_rates is None else _or_else(own["rate"], pair_rates),
        currency=currency,
        private=rows,
        has_own=repeated(False, trades.size),
        legs=[_weighted(leg, size) for leg, size in zip(timing.legs, weights, strict=False)],
        runs=timing.runs,
        schedules=timing.schedules,
        pasts=timing.pasts,
    )
    positions, factors = to_factors(trades, pairs, positions, quotes, own, rates_of_exchange)
    _check_sizes(trades, positions, factors)
    if "american" in contracts:
        early = positions.contract == CONTRACTS.index("american")
        trades.leave_out(early & is_spot, f"American exercise {ON_FUTURES}")
        is_late = timing.payment > timing.expiry + SAME_TIME
        trades.leave_out(early & is_late, "American exercise is not supported with a later payment")
    is_sound = trades.is_sound
    for field, blank in blanks.items():
        default = "1" if "weight" in field else "that of its pair"
        trades.note_blanks(field, blank & is_sound & _needs(trades, pairs, field), default)
    positions = positions if is_sound.all() else positions.take(is_sound)
    return Resolved(positions, factors, pairs, trades)


def _in_spots(pairs: Pairs, quotes: Quotes) -> Mask:
    """Whether each trade's market quotes spot prices."""
    is_spot = np.zeros(len(pairs.names) + 1, bool)
    for source, quoted in zip(quotes.sources, quotes.quoted, strict=True):
        is_spot[source.pair] = quoted.dividend == quoted.dividend
    return picked(is_spot[:-1], pairs.code_of)


def _weighted(leg: TradeLegs, sizes: Array) -> TradeLegs:
    weights = distinct_part(leg.weight) * distinct_part(sizes)
    return leg._replace(weight=np.broadcast_to(weights, sizes.shape))


def _third_weights(trades: Trades, pairs: Pairs, has_third: Mask, others: list[Array]) -> Array:
    weights = trades.numbers("weight3")
    if "weight3" in trades.cells or has_third.any():
        is_blank = np.isnan(weights)
        unfit = "weight3 is given, but {!r} has no third leg"
        leave_out_on(trades, pairs, ~has_third & ~is_blank & (weights != 1.0), unfit)
        # Three legs seldom have one unit. So beside any other weight, a missing one is a gap.
        is_weighted = (others[0] != 1.0) | (others[1] != 1.0)
        missing = "weight3 is missing for {!r}"
        leave_out_on(trades, pairs, has_third & is_blank & is_weighted, missing)
    return _or_else(weights, 1.0)


def _needs(trades: Trades, pairs: Pairs, field: str) -> Any:
    """Whether each trade uses a field, so that a blank in it is worth a note."""
    needs = ~trades.is_linear if field in OWN_PARAMETERS else True
    if field.endswith("2") or field == "correlation":
        needs = needs & pairs.for_trades(len(pair.legs) > 1 for pair in pairs.each)
    return needs


def leave_out_on(trades: Trades, pairs: Pairs, rows: Any, reason: str) -> None:
    """Leave some trades out of the book. The ``{}`` in `reason` is filled with each one's pair."""
    trades.leave_out(rows, lambda row: reason.format(pairs.names[pairs.code_of[row]]))


def _or_else(own: Array, default: Any) -> Array:
    is_blank = np.isnan(distinct_part(own))
    if is_blank.all():
        return default if np.ndim(default) else repeated(default, own.size)
    return np.where(is_blank, default, own) if is_blank.any() else own


def _take_discounts(
    trades: Trades, pairs: Pairs, own: dict[str, Array], timing: Timing, is_spot: Mask
) -> Mask:
    """Turn each trade's own discount factor into its rate, and say which trades have one."""
    factors, rates = trades.numbers("discount"), own["rate"].copy()
    given, is_due = ~np.isnan(factors), timing.payment == 0.0
    trades.leave_out(given & ~np.isnan(rates), "it has both a rate and a discount")
    trades.leave_out(given & is_due & (factors != 1.0), "it pays today, but discount is not 1")
    in_spots = "a trade has a discount factor, but the market of {!r} is in spots"
    leave_out_on(trades, pairs, given & is_spot, in_spots)
    rates[given] = -np.log(factors[given]) / np.where(is_due, 1.0, timing.payment)[given]
    own["rate"] = rates
    return given


def _check_weights(trades: Trades, pairs: Pairs, own: Mapping[str, Array]) -> None:
    """Leave out a trade whose weight is blank, if other trades on the same forward have one.

    A weight converts the forward's unit, as 42 does from gallons to barrels. So such a blank is
    probably missing data, and the default of 1 would be wrong.
    """
    for leg in "12":
        if f"weight{leg}" in trades.cells:
            is_weighted = ~np.isnan(own[f"weight{leg}"])
            forward = 2 * pairs.code_of + np.isnan(own[f"forward{leg}"])
            needs_one = np.bincount(forward, is_weighted)[forward] > 0
            gap = f"weight{leg} is blank, but other trades on {{!r}} have one"
            leave_out_on(trades, pairs, needs_one & ~is_weighted, gap)


def _check_sizes(trades: Trades, positions: Positions, factors: Factors) -> None:
    quantity = positions.quantity
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.abs(quantity) * (1.0 + positions.scales(factors))
    too_large = "quantity = {:g} times the trade's size could overflow a total"
    trades.leave_out(size >= LARGEST_POSITION, lambda row: too_large.format(quantity[row]))
