"""Positions, gathered by their kind of model into groups that one call to the core can price."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from ..._base.arrays import (
    Array,
    Mask,
    Places,
    Values,
    as_slice,
    distinct_codes,
    distinct_part,
    distinct_rows,
    one_or_each,
    rows_alike,
)
from ..._base.lazy import lazy
from ..._parameters import models_in, parameters_of
from ...contracts.schedules import AT_EXPIRY, NOTHING_TO_COME
from ...marginals import Lognormal, Surface
from ...pricing.bumps import has_quotes
from ..factors import HAVE_A_VOL, NONE, Entry, Factors
from ..positions import CONTRACTS, Positions, TradeLegs

Kind = tuple[object, ...]  # what the marginals, or the copulas, of one group have in common
# The most trades in one task. Those on lognormal legs take a tenth as long as other spreads, and
# baskets many times as long.
GROUP_SIZE, LOGNORMAL_GROUP_SIZE, BASKET_GROUP_SIZE = 4096, 16384, 256
# Legs with up to so many runs go together, as a month's average has two or three. A longer leg goes
# with those up to the next multiple of four, in smaller groups: its tables grow as the square.
FEW_RUNS = 4
# The styles in which a leg is observed. One that rolls through up to FEW_RUNS contracts has ROLLS,
# and each factor of FEW_RUNS beyond that adds 1.
FIXED, AT_ITS_EXPIRY, ONCE, AVERAGED, ROLLS = range(5)
# The kinds of marginal of a leg that rolls: its contracts are all lognormal, or all Normal; or
# their laws are blended, as laws of the logarithm or of the price; or they are of both, which is
# refused. The kinds of other legs have the codes that follow.
ALL_LOGNORMAL, ALL_NORMAL, LOG_BLEND, LINEAR_BLEND, UNLIKE = range(1, 6)


@dataclass(frozen=True)
class Group:
    """Trades with one kind of payoff, of marginals, of copula and of fixings.

    Trades that have the same runs are one *case*, except that a trade which is observed with
    numbers of its own is a case by itself. The tables here have a column for each case, and a row
    for each run of each leg in turn. A case with fewer runs has empty ones first.
    """

    trades: Positions
    is_observed: bool  # if not, each leg has one fixing, at expiry, and no correlation decays
    has_one_law: tuple[bool, ...]  # as in `Fixings`

    @property
    def contract(self) -> str:
        return CONTRACTS[int(self.trades.contract[0])]

    @property
    def legs(self) -> list[TradeLegs]:
        return self.trades.legs[: self.trades.leg_count[0]]

    @property
    def is_spread(self) -> bool:
        return len(self.legs) == 2 and bool(self.legs[1].weight[0] < 0.0)

    @lazy
    def cases(self) -> tuple[Places, Places]:
        """A trade of each case, and the case of each trade."""
        keys = [leg.first_run for leg in self.legs]
        schedule = self.trades.runs.schedule
        if self.is_observed and any(schedule[leg.first_run[0]] == AT_EXPIRY for leg in self.legs):
            keys.append(distinct_rows([self.trades.expiry])[1])
        if self.is_observed and self.trades.has_own.any():
            keys.append(self.trades.private * self.trades.has_own)
        return distinct_codes(keys)

    @lazy
    def run_counts(self) -> tuple[int, ...]:
        return tuple(int(leg.run_count[self.cases[0]].max()) for leg in self.legs)

    @lazy
    def leg_of(self) -> Places:
        """The leg of each row of the tables."""
        return np.arange(len(self.legs)).repeat(self.run_counts)

    @lazy
    def _runs(self) -> tuple[Places, Places]:
        examples, runs, is_empty = self.cases[0], [], []
        for leg, most in zip(self.legs, self.run_counts, strict=True):
            places = np.arange(-most, 0)[:, np.newaxis] + leg.run_count[examples]
            runs.append(leg.first_run[examples] + np.maximum(places, 0))
            is_empty.append(places < 0)
        underlying, schedule = (column[np.concatenate(runs)] for column in self.trades.runs)
        return underlying, np.where(np.concatenate(is_empty), NOTHING_TO_COME, schedule)

    @property
    def underlyings(self) -> Places:
        return self._runs[0]

    @property
    def schedules(self) -> Places:
        return self._runs[1]

    @lazy
    def shares(self) -> Array:
        """The share of its leg that each run has still to fix."""
        return np.asarray(self.trades.schedules.totals[self.schedules])

    @lazy
    def fractions(self) -> Array:
        """Each run's part in the mean forward of its leg."""
        totals = np.array([self.sum_by_leg(self.shares, leg) for leg in range(len(self.legs))])
        return np.asarray(self.shares / np.where(totals, totals, 1.0)[self.leg_of])

    def table_of(self, factors: Factors, column: str) -> Array:
        """The "price" or the "vol" of each run."""
        table: Array = factors.values_of(column)[..., self.underlyings]
        if not (self.is_observed and factors.own):
            return table
        examples, rows = self.trades.take(self.cases[0]), np.moveaxis(table, -2, 0)
        columns = (f"{column}{leg + 1}" for leg in self.leg_of)
        own = map(partial(examples.or_own, factors), columns, rows)
        return np.stack(np.broadcast_arrays(*own), axis=-2)

    def by_trade(self, by_case: Array | Mask) -> Values:
        return one_or_each(by_case, self.cases[1])

    def runs_of(self, leg: int) -> range:
        start = sum(self.run_counts[:leg])
        return range(start, start + self.run_counts[leg])

    def sum_by_leg(self, table: Array, leg: int) -> Array:
        """Sum one leg's rows of a table in order, so that empty runs cannot change the sum."""
        first, *others = self.runs_of(leg)
        return sum((table[..., run, :] for run in others), table[..., first, :])

    def is_live(self, leg: int) -> bool:
        return bool(self.shares[self.runs_of(leg)[-1], 0] > 0.0)

    def take(self, index: Places | Mask) -> "Group":
        return Group(self.trades.take(index), self.is_observed, self.has_one_law)

    def halves(self) -> list["Group"]:
        """The group in two parts, so that an error of the whole can be traced; none if its trades
        have one market and one set of dates."""
        trades = self.trades
        keys = [self.cases[1], trades.expiry, trades.payment, np.nan_to_num(trades.rate)]
        examples, codes = distinct_rows([*keys, trades.private * trades.has_own])
        is_first = codes < examples.size // 2
        return [self.take(is_first), self.take(~is_first)] if examples.size > 1 else []


def groups_of(positions: Positions, factors: Factors) -> list[Group]:
    """Split the positions into groups, by kind of model and never by pair or by date. What a trade
    is grouped with has no effect on its results."""
    if not positions.size:
        return []
    # Trades with the same runs and the same form are sorted together. The runs alone do not tell
    # the form, as all the legs that have fixed may share one.
    forms = positions.contract, positions.leg_count, _is_added(positions)
    examples, case_of = distinct_codes([*(leg.first_run for leg in positions.legs), *forms])
    cases = positions.take(examples) if examples.size < positions.size else positions
    case_of = case_of if examples.size < positions.size else np.arange(positions.size)
    is_option, underlying = ~cases.is_linear, positions.runs.underlying
    styles, kinds = zip(*(_style_and_kind(cases, factors, leg) for leg in cases.legs), strict=True)
    copula_kinds, keys = _codes(factors.copulas, _copula_kind), []
    is_observed = np.zeros(cases.size, bool)
    for (one, first), (two, second) in combinations(zip(styles, cases.legs, strict=True), 2):
        links = factors.link_between(underlying[first.last_run], underlying[second.last_run])
        links = np.where(is_option & (one != FIXED) & (two != FIXED), links, NONE)
        decays = factors.links.years[links] > 0.0
        keys += [copula_kinds[factors.links.copula[links]], decays]
        is_observed |= decays
    for number, style in enumerate(styles):
        is_observed |= is_option & (style != AT_ITS_EXPIRY) & (number < cases.leg_count)
    is_spot = ~np.isnan(factors.underlyings.dividend[underlying[cases.legs[0].first_run]])
    keys += [*kinds, *(style * (is_option | (style > ROLLS)) for style in styles)]
    keys += [cases.contract, cases.leg_count, _is_added(cases), is_spot]
    firsts, kind_of = distinct_codes(keys)
    alike = rows_alike([kind_of[case_of]]) if firsts.size > 1 else [np.arange(positions.size)]
    groups = []
    for case, rows in zip(firsts.tolist(), alike, strict=True):
        legs = range(cases.leg_count[case])
        has_one_law = tuple(bool(kinds[leg][case] in (ALL_LOGNORMAL, ALL_NORMAL)) for leg in legs)
        size = _size_of(cases.take(np.array([case])), factors, max(x[case] for x in styles))
        if rows.size > size:  # the trades that share their laws stay together
            rows = rows[np.argsort(case_of[rows], kind="stable")]
        for start in range(0, rows.size, size):
            piece = positions.take(as_slice(rows[start : start + size]))
            groups.append(Group(piece, bool(is_observed[case]), has_one_law))
    return groups


def _is_added(positions: Positions) -> Mask:
    """Whether each trade adds its second leg, and so is a basket."""
    weights = positions.legs[1].weight
    return np.broadcast_to(distinct_part(weights) > 0.0, weights.shape)


def _size_of(example: Positions, factors: Factors, style: int) -> int:
    """The most trades in a group of this one's kind."""
    underlyings = [example.runs.underlying[leg.first_run[0]] for leg in example.legs[:2]]
    models = [factors.marginals[factors.underlyings.marginal[x]].model for x in underlyings]
    size = LOGNORMAL_GROUP_SIZE if {*map(type, models)} == {Lognormal} else GROUP_SIZE
    if not example.is_linear[0] and (example.leg_count[0] == 3 or _is_added(example)[0]):
        size = BASKET_GROUP_SIZE
    return max(size // FEW_RUNS ** (2 * max(int(style) - ROLLS, 0)), 1)


def _style_and_kind(cases: Positions, factors: Factors, leg: TradeLegs) -> tuple[Places, Places]:
    """How one leg of each trade is observed, and a code for its kind of marginal. A swap, a future
    and a leg that has fixed need no marginal, and have the code 0."""
    schedule = cases.runs.schedule[leg.first_run]
    style = np.array([FIXED, ONCE, AVERAGED])[np.minimum(cases.schedules.counts[schedule], 2)]
    style[schedule == AT_EXPIRY] = AT_ITS_EXPIRY
    by_run = factors.underlyings.marginal[cases.runs.underlying]
    kind = UNLIKE + 1 + _codes(factors.marginals, _marginal_kind)[by_run[leg.first_run]]
    if (style == AVERAGED).any() or (leg.run_count > 1).any():
        models = [entry.model for entry in factors.marginals]
        is_linear = np.array([model.compiled.linear for model in models])[by_run]
        is_normal = np.array([isinstance(x, HAVE_A_VOL) or _is_flat(x) for x in models])[by_run]
        is_smile = np.array([has_quotes(x) and not x.compiled.source.is_flat for x in models])
        # An average on one smile is a blend of one law, and so goes with those that roll.
        rolls = (leg.run_count > 1) | ((style == AVERAGED) & is_smile[by_run[leg.first_run]])
        any_linear, is_blended = leg.has_any(is_linear), leg.has_any(~is_normal)
        rolling = np.select(
            [any_linear & leg.has_any(~is_linear), any_linear & is_blended, any_linear, is_blended],
            [UNLIKE, LINEAR_BLEND, ALL_NORMAL, LOG_BLEND],
            ALL_LOGNORMAL,
        )
        kind = np.where(rolls, rolling, kind)
        limits = FEW_RUNS ** np.arange(1, 8)
        style = np.where(rolls, ROLLS + limits.searchsorted(leg.run_count), style)
    return style, kind * (~cases.is_linear & (style != FIXED))


def _is_flat(marginal: object) -> bool:
    return type(marginal) is Surface and marginal.compiled.source.is_flat


def _marginal_kind(entry: Entry) -> Kind:
    marginal = entry.model
    kinds = tuple(type(part) for _, part in models_in(marginal))
    if has_quotes(marginal):
        return kinds, marginal.compiled.linear, marginal.compiled.source.is_flat
    return kinds, tuple(parameters_of(marginal))


def _copula_kind(entry: Entry) -> Kind:
    parts = models_in(entry.model)
    return entry.order, *((name, type(part), getattr(part, "degrees", 0)) for name, part in parts)


def _codes(entries: Sequence[Entry], kind_of: Callable[[Entry], Kind]) -> Places:
    """A code for each marginal or copula, which those of one kind share."""
    codes: dict[Kind, int] = {}
    by_model = {(id(entry.model), entry.order): entry for entry in entries}
    known = {key: codes.setdefault(kind_of(entry), len(codes)) for key, entry in by_model.items()}
    return np.array([known[id(entry.model), entry.order] for entry in entries], np.intp)
