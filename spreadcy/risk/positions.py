"""Resolved trades, by columns. They hold no market, and refer to its `Factors` by number."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.arrays import (
    Array,
    Mask,
    Places,
    Values,
    as_slice,
    distinct_part,
    has_nan,
    picked,
    repeated,
)
from ..contracts.payoffs import AMERICAN, PAYOFFS
from ..contracts.schedules import AT_EXPIRY, NOTHING_TO_COME, Schedules, time_left
from ..market.discounting import DiscountCurve
from .factors import NONE, Factors, rows_of

OPTIONS = {**PAYOFFS, "american": AMERICAN}
CONTRACTS = (*OPTIONS, "swap", "future")


class Runs(NamedTuple):
    """A run is a leg's fixings to come on one contract. Trades with the same leg share its runs.
    The run NONE has no fixings, and serves a leg that is absent or is on no contract any more."""

    underlying: Places
    schedule: Places


class TradeLegs(NamedTuple):
    """One leg of every trade. Its runs follow each other, in order of time."""

    first_run: Places
    run_count: Places
    weight: Array  # negative for a leg that is subtracted
    known: Array  # what the past adds to the leg
    past: Places  # the place of its past fixings

    @property
    def last_run(self) -> Places:
        return self.first_run + self.run_count - 1

    def each_run(self) -> Iterator[tuple[Mask, Places]]:
        """For each k in turn, which trades have a k-th run, and that run or else their last."""
        for k in range(int(distinct_part(self.run_count).max(initial=1))):
            yield k < self.run_count, self.first_run + np.minimum(k, self.run_count - 1)

    def has_any(self, by_run: Mask) -> Mask:
        """Whether any of each trade's runs is flagged."""
        before = np.concatenate([[0], by_run.cumsum()])
        return np.asarray(before[self.first_run + self.run_count] > before[self.first_run])


@dataclass(frozen=True)
class Positions:
    """The trades that can be valued. Times are in years."""

    table_size: int  # the number of rows in the table of trades
    row: Places  # in that table
    pair: Places
    contract: Places  # in CONTRACTS
    leg_count: Places  # 2 or 3; an option on one leg has an absent second
    strike: Array
    sign: Array
    quantity: Array
    expiry: Array
    payment: Array
    rate: Array  # the trade's own or its pair's; NaN where the market's serves
    currency: Places
    private: Places  # its row in `Factors.own`
    has_own: Mask  # whether that row has any number
    legs: list[TradeLegs]
    runs: Runs
    schedules: Schedules
    pasts: list[dict[int, float]]  # the prices that legs have fixed at, by the days from today

    @property
    def size(self) -> int:
        return self.row.size

    @property
    def is_linear(self) -> Mask:
        """Whether each trade is a swap or a future."""
        return self.contract >= len(OPTIONS)

    @property
    def is_live(self) -> Mask:
        """Whether each run has fixings to come."""
        return np.asarray(self.schedules.counts[self.runs.schedule] > 0)

    @property
    def last_fixings(self) -> Array:
        """The time of each trade's last fixing, or 0 if it has none to come."""
        schedules = np.array([self.runs.schedule[leg.last_run] for leg in self.legs])
        times = np.where(schedules == AT_EXPIRY, self.expiry, self.schedules.last_times[schedules])
        return np.asarray(times.max(axis=0))

    def take(self, index: Places | Mask | slice) -> Self:
        columns: dict[str, Any] = {
            name: picked(values, index)
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray)
        }
        return replace(self, **columns, legs=[rows_of(leg, index) for leg in self.legs])

    def by_row(self, values: Array) -> Array:
        """Place each position's value at its row in the table of trades. Other rows are NaN."""
        by_row = np.full(self.table_size, np.nan)
        by_row[self.row] = values
        return by_row

    def or_own(self, factors: Factors, column: str, values: Values) -> Any:
        """Each trade's own number in a column of `Factors.own` or, if it has none, its value among
        these."""
        if column not in factors.own:
            return values
        own = factors.own[column][..., as_slice(self.private)]
        return np.where(np.isnan(own), values, own) if has_nan(own.ravel()) else own

    def prices_of(self, factors: Factors, leg: int, runs: Places) -> Array:
        """The price of one run of a leg of each trade; NaN if there is none."""
        prices = factors.underlyings.price[self.runs.underlying][runs]
        return np.asarray(self.or_own(factors, f"price{leg + 1}", prices))

    def rows_behind(self, factors: Factors, column: str) -> Places:
        """The underlying or the link whose number each trade's own replaces."""
        first, second = (self.runs.underlying[leg.last_run] for leg in self.legs[:2])
        if column == "correlation12":
            return factors.link_between(first, second)
        return first if column.endswith("1") else second

    def converted(self, amounts: Array, factors: Factors) -> Array:
        """Convert amounts from each trade's own currency into that of the book."""
        return amounts * factors.fx[..., self.currency] if factors.currencies else amounts

    def sizes(self, factors: Factors) -> Array:
        """What turns one unit of each row of the table, in its own currency, into money of the
        book."""
        return self.by_row(self.converted(self.quantity, factors))

    def rates(self, factors: Factors) -> tuple[Array, Array]:
        """Each trade's zero rate to its payment, and its rate for the moment that lies ahead."""
        zero = short = self.rate
        is_markets = np.isnan(distinct_part(self.rate))
        if isinstance(curve := factors.rate, DiscountCurve):
            zero = np.where(is_markets, curve.zero_rates(self.payment), self.rate)
            short = np.where(is_markets, curve.short_rate, self.rate)
        elif is_markets.all():
            zero = short = repeated(curve, self.size)
        elif is_markets.any():
            zero = short = np.where(is_markets, curve, self.rate)
        return zero + factors.rate_shift if np.any(factors.rate_shift) else zero, short

    def scales(self, factors: Factors) -> Array:
        """About the size of one unit of each trade, of which a tolerance is a share."""
        total = np.abs(self.strike)
        for place, leg in enumerate(self.legs):
            amounts = np.abs(leg.weight * self.prices_of(factors, place, leg.last_run))
            total = total + np.fmax(amounts, 0.0)  # a leg that has fixed may have no price
        return np.asarray(total)

    def later(self, years: float, factors: Factors) -> Self:
        """The same trades at a later date.

        Today's fixings become known, at the prices of `factors`. A fixing that falls between the
        two dates gets a time of 0, so it takes whatever price a scenario then sets. A trade that is
        paid meanwhile is worth that cash.
        """
        if not years:
            return self
        due, schedules = self.schedules.later(years)
        (underlying, schedule), legs = self.runs, []
        for place, leg in enumerate(self.legs):
            first = leg.first_run  # only this run can fix today
            expires = (schedule[first] == AT_EXPIRY) & (self.expiry == 0.0)
            prices = np.nan_to_num(self.prices_of(factors, place, first))
            known = leg.known + np.where(expires, 1.0, due[schedule[first]]) * prices
            is_spent = (leg.run_count > 1) & (schedules.counts[schedule[first]] == 0)
            # A run at expiry is shared by trades of other expiries, so each has a spent copy.
            first, count = first + is_spent + expires * schedule.size, leg.run_count - is_spent
            legs.append(leg._replace(first_run=first, run_count=count, known=known))
        spent = np.full(schedule.size, NOTHING_TO_COME)
        return replace(
            self,
            expiry=time_left(self.expiry, years),
            payment=time_left(self.payment, years),
            legs=legs,
            runs=Runs(np.tile(underlying, 2), np.concatenate([schedule, spent])),
            schedules=schedules,
        )


class Pruned(NamedTuple):
    """Some positions with no more of the market than they use."""

    positions: Positions
    factors: Factors
    underlyings: Places  # the rows of the whole market that are kept
    links: Places


def pruned(positions: Positions, factors: Factors) -> Pruned:
    """Drop the runs, underlyings and links of other trades, so that work on a few trades of a
    large book is in proportion to those few."""
    is_used = np.zeros(positions.runs.underlying.size, bool)
    is_used[NONE] = True
    for leg in positions.legs:
        for _, runs in leg.each_run():
            is_used[runs] = True
    is_kept = np.zeros(factors.underlyings.source.size, bool)
    is_kept[positions.runs.underlying[is_used]] = True
    new_run, new_underlying = is_used.cumsum() - 1, is_kept.cumsum() - 1
    underlyings = np.flatnonzero(is_kept)
    links = np.flatnonzero(is_kept[factors.links.first] & is_kept[factors.links.second])
    underlying, schedule = (column[is_used] for column in positions.runs)
    own_links = rows_of(factors.links, links)
    first, second = new_underlying[own_links.first], new_underlying[own_links.second]
    legs = [leg._replace(first_run=new_run[leg.first_run]) for leg in positions.legs]
    runs_left, private = Runs(new_underlying[underlying], schedule), np.arange(positions.size)
    market = replace(
        factors,
        underlyings=rows_of(factors.underlyings, underlyings),
        links=own_links._replace(first=first, second=second),
        own={column: values[positions.private] for column, values in factors.own.items()},
    )
    trades = replace(positions, legs=legs, runs=runs_left, private=private)
    return Pruned(trades, market, underlyings, links)
