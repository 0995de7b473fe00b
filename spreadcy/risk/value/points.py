"""The one form of a book's results: a trade, a factor and an amount. Every report sums these."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array, Places, distinct_rows
from ..._base.errors import AccuracyError
from ..._core import core
from ..._parameters import parameters_of
from ...pricing.base import Faults
from ...pricing.bumps import Variable
from ...pricing.derivatives import Derivatives
from ...pricing.greeks import BY_LEGS, OptionGreeks, flat_greek
from ..factors import NO_FACTOR
from .priced import Priced


class Points(NamedTuple):
    """An amount for each of some trades, for one unit and in the trade's own currency.

    A delta, a contract's gamma or a vega is by a place in `Factors.names`. A sensitivity, whose
    `greek` is "parameter", is by one of `Factors.parameter_places`. Other results have no factor.
    """

    greek: str
    trade: Places  # its row in the table of trades
    amount: Array
    factor: Places | None = None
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
            contract = priced.factors.name_of[group.underlyings[run]][group.cases[1]]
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
                amount = np.where(is_wanted[group.cases[1]], _by(derivatives, variable), 0.0)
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
            entries, expiries = underlyings.marginal[own], underlyings.option_expiry[own]
            first, codes = distinct_rows([entries, np.nan_to_num(expiries, nan=np.inf)])
            names = []
            for entry, expiry in zip(entries[first], expiries[first].tolist(), strict=True):
                prefix = f"{factors.marginals[entry].key}."
                names.append(parameters_of(factors.marginal_at(entry, expiry), prefix))
            table = np.full((max(map(len, names)), first.size), NO_FACTOR)
            for column, each in zip(table.T, names, strict=True):
                column[: len(each)] = [places[name] for name in each]
            for index, row in enumerate(table):
                factor = row[codes] + len(places) * underlyings.has_own_vol[own]
                yield Variable("parameter", leg, place, index), factor


def by_column(points: Iterable[Points], names: Iterable[str], count: int) -> dict[str, Array]:
    """Sum some points by trade, for each named column of a table of `count` trades."""
    columns = {name: np.zeros(count) for name in names}
    for each in points:
        if each.column in columns:
            columns[each.column][each.trade] += each.amount
    return columns


def by_factor(
    points: Iterable[Points], count: int, amounts_of: Callable[[Points], Array]
) -> list[float]:
    """Sum what `amounts_of` makes of some points, for each of `count` factors. A trade's own value
    of a factor counts as that factor. The sums do not depend on the order of the points."""
    factors, amounts = [np.empty(0)], [np.empty(0)]
    for each in points:
        assert each.factor is not None
        factors.append(np.where(each.factor < count, each.factor, each.factor - count))
        amounts.append(amounts_of(each))
    return core.sums_by_code(np.concatenate(factors), count, np.concatenate(amounts))
