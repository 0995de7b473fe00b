"""The one form of a book's results: a trade, a factor and an amount. Every report sums these."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array, Places, distinct_codes, picked
from ..._base.errors import AccuracyError
from ..._core import core
from ..._parameters import parameters_of
from ...pricing.base import Faults
from ...pricing.bumps import Variable
from ...pricing.derivatives import Derivatives
from ...pricing.greeks import BY_LEGS, OptionGreeks, flat_greek
from ..factors import NO_FACTOR
from .priced import Priced

NO_FACTORS: Places = np.empty(0, np.intp)


class Points(NamedTuple):
    """An amount for each of some trades, for one unit and in the trade's own currency.

    A delta, a contract's gamma or a vega is by a place in `Factors.names`. A sensitivity, whose
    `greek` is "parameter", is by one of `Factors.parameter_places`. Other results have no factor.
    """

    greek: str
    trade: Places  # its row in the table of trades
    amount: Array
    factor: Places = NO_FACTORS
    leg: int | None = None

    @property
    def column(self) -> str:
        """The column of a book's table that these add to."""
        return self.greek if self.leg is None else f"{self.greek}{self.leg + 1}"


def price_points(priced: Priced, tol: float, faults: Faults) -> list[Points]:
    return [Points("price", priced.group.trades.row, priced.kernel.prices(tol, faults))]


def greek_points(priced: Priced, tol: float, faults: Faults) -> list[Points]:
    """The price and the Greeks of a group's trades, with a delta and a vega to each contract."""
    group, rows, derivatives = priced.group, priced.group.trades.row, priced.derivatives()
    greeks = OptionGreeks(derivatives, tol, faults)
    if faults:
        return []
    gammas = [x for x, legs in BY_LEGS.items() if "gamma" in x and max(legs) < len(group.legs)]
    names = "price", *gammas, "theta", "rho"
    points = [Points(name, rows, flat_greek(greeks, name)) for name in names]
    for leg in range(len(group.legs)):
        by_leg = flat_greek(greeks, f"delta{leg + 1}")
        for place, run in enumerate(group.runs_of(leg)):
            contract = picked(priced.factors.name_of[group.underlyings[run]], group.cases[1])
            delta = by_leg
            if group.run_counts[leg] > 1:
                # A price moves its leg's mean forward, and its own weight in the average.
                delta = by_leg * group.by_trade(group.fractions[run])
                delta = delta + derivatives.by(Variable("price", leg, place))
            vega = derivatives.by(Variable("vol", leg, place))
            points.append(Points("delta", rows, delta, contract, leg))
            points.append(Points("vega", rows, vega, contract, leg))
    if priced.dependence:
        wanted = priced.dependence.first_factor()
        for variable, factor in _dependence_factors(priced):
            if (is_wanted := (factor == wanted) & (factor != NO_FACTOR)).any():
                amount = np.where(group.by_trade(is_wanted), _by(derivatives, variable), 0.0)
                points.append(Points("dependence", rows, amount))
    return points


def parameter_points(priced: Priced, tol: float, faults: Faults) -> list[Points]:
    """The derivative of each of a group's trades by each parameter that it depends on; NaN where
    there is none. Every trade must have a price."""
    if not priced.dependence:
        return []
    group, derivatives = priced.group, priced.derivatives(for_greeks=False)
    each = [*_marginal_factors(priced), *_dependence_factors(priced)]
    each = [(variable, factor) for variable, factor in each if (factor != NO_FACTOR).any()]
    try:
        amounts = [_by(derivatives, variable) for variable, _ in each]
    except AccuracyError:
        if group.halves():
            raise
        amounts = [_by(derivatives, None)] * len(each)
    points = []
    for (_, by_case), amount in zip(each, amounts, strict=True):
        factor = by_case[group.cases[1]]
        kept = np.flatnonzero((factor != NO_FACTOR) & (amount != 0.0))
        points.append(Points("parameter", group.trades.row[kept], amount[kept], factor[kept]))
    return points


def _by(derivatives: Derivatives, variable: Variable | None) -> Array:
    return derivatives.by(variable) if variable else np.full(derivatives.kernel.size, np.nan)


def _dependence_factors(priced: Priced) -> Iterator[tuple[Variable | None, Places]]:
    """The variables of the legs' copula and of the contracts' correlations, each with the factor
    that it is in each case."""
    assert priced.dependence is not None
    yield from priced.dependence.factors_of_copula(priced.copula)
    if priced.observation:
        directions, factors = priced.dependence.directions
        yield from zip(directions, factors, strict=True)


def _marginal_factors(priced: Priced) -> Iterator[tuple[Variable, Places]]:
    """The parameters of each run's marginal, each with the factor that it is in each case."""
    group, factors, underlyings = priced.group, priced.factors, priced.factors.underlyings
    places = factors.parameter_places
    for leg in filter(group.is_live, range(len(group.legs))):
        for place, run in enumerate(group.runs_of(leg)):
            own = group.underlyings[run]
            members, codes = factors.marginals_of(own)
            entries = underlyings.marginal[own][distinct_codes([codes])[0]].tolist()
            prefixes = [f"{factors.marginals[entry].key}." for entry in entries]
            names = [*map(parameters_of, members, prefixes)]
            table = np.full((max(map(len, names)), len(names)), NO_FACTOR)
            for column, each in zip(table.T, names, strict=True):
                column[: len(each)] = [places[name] for name in each]
            for index, row in enumerate(table):
                factor = row[codes] + len(places) * underlyings.has_own_vol[own]
                yield Variable("parameter", leg, place, index), factor


class Summed:
    """Some points, summed by trade into the columns of a table of `count` trades as they come.
    Those that are by a factor are kept too."""

    def __init__(self, count: int) -> None:
        self.columns: dict[str, Array] = defaultdict(partial(np.zeros, count))
        self.by_factors: list[Points] = []

    def add(self, points: Iterable[Points]) -> None:
        for each in points:
            if each.greek != "parameter":
                np.add.at(self.columns[each.column], each.trade, each.amount)
            if each.factor.size:
                self.by_factors.append(each)

    def of(self, greek: str) -> list[Points]:
        return [each for each in self.by_factors if each.greek == greek]


def by_factor(
    points: list[Points], count: int, amounts_of: Callable[[Points], Array]
) -> list[float]:
    """Sum what `amounts_of` makes of some points, for each of `count` factors. A trade's own value
    of a factor counts as that factor. The sums do not depend on the order of the points."""
    factors = np.concatenate([[], *(each.factor for each in points)])
    factors[factors >= count] -= count
    return core.sums_by_code(factors, count, np.concatenate([[], *map(amounts_of, points)]))
