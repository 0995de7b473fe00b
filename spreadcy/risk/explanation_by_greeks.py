"""What a book's Greeks predict of the change from one market to another.

Each term is the risk that `Book.value` reports, times the day's move in what it is risk to.
"""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from .._base.arrays import Array, Places, distinct_codes, distinct_rows, flat
from .._base.errors import AccuracyError, quietly
from .._input.vocabulary import DAYS_PER_YEAR
from .._parameters import parameters_of
from ..contracts.schedules import AT_EXPIRY, Schedule
from ..marginals import Marginal, Shifted, Surface
from ..marginals.ageing import aged
from ..marginals.distribution import UnitLaw
from ..marginals.vanillas import implied_deviations
from ..pricing.greeks import THIRD_LEG
from .factors import NONE, Factors, counterparts, rows_of
from .positions import Positions, TradeLegs
from .value.points import Points, Summed
from .value.revaluation import RESULTS


class DaysMoves:
    """How the market of some positions moves in `years`. `after` has the same trades, in the same
    order, as they are resolved in the later market."""

    def __init__(
        self, before: Positions, today: Factors, after: Positions, later: Factors, years: float
    ) -> None:
        self.before, self.today, self.after, self.later = before, today, after, later
        self.years = years
        self._underlyings, self._links = counterparts(today, later)
        # Contracts that share a marginal today may have different ones later. So the sensitivities
        # are taken in `parted`: today's market, in which parts that move apart have their own keys.
        marginals, self._marginal_moves = self._parted("marginal", self._underlyings)
        copulas, copula_moves = self._parted("copula", self._links)
        decays, decay_moves = self._parted_decays()
        self.parted = today.with_values(**marginals, **copulas, **decays)
        self._dependence_moves = copula_moves | decay_moves

    def terms(self, greeks: Summed, parameters: list[Points]) -> dict[str, Array]:
        """The change that each Greek predicts, for each row of the table of trades. A Greek that a
        trade lacks predicts none. `parameters` are the sensitivities in `parted`."""
        before, rows = self.before, self.before.row
        risk = {name: np.nan_to_num(greeks.columns[name][rows]) for name in (*RESULTS, *THIRD_LEG)}
        delta, leg_moves = self._delta(greeks.of("delta"))
        gamma = np.zeros(before.size)
        for one, two in combinations_with_replacement(range(len(leg_moves)), 2):
            half = 0.5 if one == two else 1.0
            gamma += half * risk[f"gamma{one + 1}{two + 1}"] * leg_moves[one] * leg_moves[two]
        if self.today.currencies:  # the delta to a currency is the value in it
            rates = dict(zip(self.later.currencies, self.later.fx, strict=True))
            later_fx = np.array([rates.get(name, np.nan) for name in self.today.currencies])
            rise = (later_fx / self.today.fx - 1.0)[before.currency]
            delta, gamma = delta + rise * risk["price"], gamma + rise * delta
        rolled = before.later(self.years, self.today).rates(self.today.later(self.years))[0]
        rate_move = (self.after.rates(self.later)[0] - rolled) * (self.after.payment > 0.0)
        # An option decays until its last fixing. Any other trade earns interest until it is paid.
        lives = before.last_fixings * ~before.is_linear
        lives = np.where(lives, lives, before.payment)
        terms = {
            "delta": delta,
            "gamma": gamma,
            "vega": self._times_moves(parameters, self._marginal_moves)[rows],
            "dependence": self._times_moves(parameters, self._dependence_moves)[rows],
            "theta": risk["theta"] * np.minimum(lives, self.years),
            "rho": risk["rho"] * rate_move,
        }
        sizes = before.converted(before.quantity, self.today)
        return {name: before.by_row(sizes * term + 0.0) for name, term in terms.items()}

    def _delta(self, deltas: list[Points]) -> tuple[Array, list[Array]]:
        """Each contract's delta times its move, summed for each position; and the move in the mean
        forward of each leg."""
        before, names = self.before, self.today.name_of[self.before.runs.underlying]
        place_of = np.zeros(before.table_size, np.intp)
        place_of[before.row] = np.arange(before.size)
        delta, leg_moves = np.zeros(before.size), []
        for number, (leg, later_leg) in enumerate(zip(before.legs, self.after.legs, strict=False)):
            points = [each for each in deltas if each.leg == number]
            moved, whole = np.zeros((2, before.size))
            for has_run, runs in leg.each_run():
                move = self._run_moves(number, runs, later_leg) * has_run
                share = before.schedules.totals[before.runs.schedule[runs]] * has_run
                moved, whole = moved + share * move, whole + share
                for each in points:  # of which those to this run's contract take its move
                    places = place_of[each.trade]
                    is_own = each.factor == names[runs[places]]
                    delta[places] += np.nan_to_num(each.amount) * is_own * move[places]
            leg_moves.append(moved / np.where(whole, whole, 1.0))
        return delta, leg_moves

    def _run_moves(self, leg: int, runs: Places, later_leg: TradeLegs) -> Array:
        """The move in the mean price of one run of each position. A fixing that is known on the
        later day has moved to its fixed price, and any other as far as its contract's forward."""
        before = self.before
        underlying, schedule = (column[runs] for column in before.runs)
        prices = before.prices_of(self.today, leg, runs)
        ends = self.later.underlyings.price[self._underlyings[underlying]]
        moves = np.nan_to_num(before.or_own(self.today, f"price{leg + 1}", ends) - prices)
        # The trades whose legs have begun to fix by the later day are taken case by case.
        fixed = np.flatnonzero((later_leg.past != NONE) & (before.schedules.counts[schedule] > 0))
        keys = runs, later_leg.past, before.expiry, prices
        first, case_of = distinct_rows([key[fixed] for key in keys])
        means = []
        for row in fixed[first].tolist():
            times, shares = Schedule(before.expiry[row : row + 1], np.ones(1))
            if schedule[row] != AT_EXPIRY:
                times, shares = before.schedules.at(schedule[row])
            past = self.after.pasts[later_leg.past[row]]
            days = np.rint((times - self.years) * DAYS_PER_YEAR).astype(int)  # from the later day
            each = np.where(days >= 0, moves[row], 0.0)
            for place in np.flatnonzero(np.isin(days, [*past])):
                each[place] = past[days[place]] - prices[row]
            means.append(np.average(each, weights=shares))
        moves[fixed] = np.array(means)[case_of]
        return np.asarray(moves)

    def _parted(self, column: str, later_rows: Places) -> tuple[dict[str, Any], dict[str, float]]:
        """A copy of each of today's marginals, or copulas, for each that takes its place later.
        Return the columns of `parted` that hold these, and the moves of their parameters."""
        own, others = (market.values_of(f"{column}s") for market in (self.today, self.later))
        today, later = self.today.values_of(column), self.later.values_of(column)[later_rows]
        examples, codes = distinct_codes([today, later])
        entries, moves = [], dict[str, float]()
        for row in examples.tolist():
            entry, key = own[today[row]], f"{column} {row}"
            entries.append(entry._replace(key=key) if entry.key else entry)
            if entry.key and later[row] != NONE:
                each = parameter_moves(entry.model, others[later[row]].model, self.years)
                moves |= {f"{key}.{name}": move for name, move in each.items()}
        return {f"{column}s": entries, column: codes}, moves

    def _parted_decays(self) -> tuple[dict[str, Any], dict[str, float]]:
        """As `_parted`, for the decays of correlation."""
        today, later = self.today.links, rows_of(self.later.links, self._links)
        is_known = self._links != NONE
        examples, codes = distinct_codes([today.decay_name, later.decay_name, is_known])
        names = [f"decay {row}" if today.decay_name[row] else "" for row in examples.tolist()]
        moves = ((later.decay - today.decay) * is_known)[examples].tolist()
        return {"decay_names": names, "decay_name": codes}, dict(zip(names, moves, strict=True))

    def _times_moves(self, points: list[Points], moves: Mapping[str, float]) -> Array:
        """Each trade's sum of its sensitivities times the moves of their parameters."""
        market = [moves.get(name, 0.0) for name in self.parted.parameter_places]
        by_factor = np.concatenate([market, np.zeros(len(market))])  # a trade's own never move
        total = np.zeros(self.before.table_size)
        for each in points:
            total[each.trade] += np.nan_to_num(each.amount) * by_factor[each.factor]
        return total


@quietly()
def parameter_moves(part: Any, later: Any, years: float) -> dict[str, float]:
    """How far each parameter of a marginal or a copula has moved. If the later one is of another
    kind, none has, and the whole change is left unexplained."""
    if isinstance(part, Shifted) and isinstance(later, Shifted):
        moves = parameter_moves(part.base, later.base, years)
        return {f"base.{k}": x for k, x in moves.items()} | {"shift": later.shift - part.shift}
    if isinstance(part, Surface):
        return _vol_moves(part, later, years) if later.lowest_price == part.lowest_price else {}
    own, ends = parameters_of(part), parameters_of(later)
    if type(part) is not type(later) or own.keys() != ends.keys():
        return {}
    return {k: ends[k].value - x.value for k, x in own.items() if ends[k].value != x.value}


def _vol_moves(surface: Surface, later: Marginal, years: float) -> dict[str, float]:
    """The change of the implied vol at each quote's own date and moneyness. The later quotes may be
    at other strikes, as those by delta are."""
    linear, older = surface.quote == "normal", aged(surface, years)
    times, strike, forward = (
        flat(x, surface.vol.shape)
        for x in (surface.expiry - years, surface.strike, surface.forward)
    )
    at, strikes = (0.0, strike - forward) if linear else (1.0, strike / forward)
    moves: dict[str, float] = {}
    if older == later:
        return moves
    for time in np.unique(times[times > 1e-9]).tolist():
        places = np.flatnonzero(times == time)
        own = strikes[places] if places.size > 1 else np.full(1, at)  # a sole quote is every vol
        sides = np.where(own < at, -1.0, 1.0)
        try:
            values = [UnitLaw(leg, time).vanillas(own, at, sides) for leg in (older, later)]
        except AccuracyError:
            continue
        before, after = (implied_deviations(at, own, x, linear) / time**0.5 for x in values)
        is_known = np.minimum(*values) > 1e-12 * before  # a smaller value is a table's rounding
        change = np.where(is_known, after - before, 0.0)
        moves |= {f"vol.{i}": x for i, x in zip(places.tolist(), change.tolist(), strict=True)}
    return moves
