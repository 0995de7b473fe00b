"""A book's delta, gamma and vega to each underlying, by curve and then by month."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._input.vocabulary import month_in
from ..factors import Factors
from ..positions import Positions
from ..resolve.fixing_days import Listing
from .contract_gammas import contract_gammas
from .groups import groups_of
from .points import by_factor

RUNGS = ("delta", "gamma", "vega")
GAINS = {
    "delta": "gain if the price rises 1%",
    "gamma": "gain from gamma in a move of 1%",
    "vega": "gain if the vol rises 0.01",
}
MONTH_CODES = "FGHJKMNQUVXZ"
_CODED = re.compile(rf"(.*?)[ _]?([{MONTH_CODES}])(\d\d?|\d{{4}})")


class Ladder(NamedTuple):
    """A book's delta, gamma and vega, with a row for each underlying."""

    columns: dict[str, Any]  # "underlying", and then the RUNGS
    curves: list[str]  # that of each underlying
    prices: Array

    def gains_by_curve(self, greek: str) -> dict[str, dict[str, float]]:
        """The money that each underlying's Greek gains from a move of 1% in price, or of one
        point in vol. In money, barrels and gallons can be compared."""
        found: dict[str, dict[str, float]] = {}
        move = 0.01 * np.abs(self.prices)
        gains = self.columns[greek] * {"delta": move, "gamma": 0.5 * move**2, "vega": 0.01}[greek]
        rows = zip(self.curves, self.columns["underlying"], gains, strict=True)
        for curve, name, amount in rows:
            found.setdefault(curve, {})[name] = amount
        return found


def ladder(
    positions: Positions,
    factors: Factors,
    trades: Mapping[str, Array],
    deltas: Mapping[str, float],
    vegas: Mapping[str, float],
    listed: Mapping[str, Listing],
) -> Ladder:
    """The ladder of a valued book, in the order of the market's contracts."""
    groups = groups_of(positions.take(~positions.is_linear), factors)
    points = [each for group in groups for each in contract_gammas(group, factors, trades)]
    sums = by_factor(points, len(factors.names), lambda each: each.amount)
    gammas = dict(zip(factors.names, sums, strict=True))
    places = {name: _place(name, listed) for name in deltas}
    names = sorted(deltas, key=lambda name: (name in factors.currencies, places[name]))
    columns: dict[str, Any] = {"underlying": names}
    for greek, amounts in zip(RUNGS, (deltas, gammas, vegas), strict=True):
        columns[greek] = np.array([amounts.get(name, 0.0) for name in names], float)
    prices = _prices(positions, factors)
    curves = [places[name][0] for name in names]
    return Ladder(columns, curves, np.array([prices.get(name, 0.0) for name in names]))


def _prices(positions: Positions, factors: Factors) -> dict[str, float]:
    """Each underlying's price: the market's or, failing that, the first that a trade has of its
    own. A currency's price is its exchange rate."""
    names, prices = [factors.name_of], [factors.underlyings.price]
    for column in sorted(factors.own.keys() & {"price1", "price2"}):
        names.append(factors.name_of[positions.rows_behind(factors, column)])
        prices.append(positions.or_own(factors, column, np.nan))
    rows = np.flatnonzero(~np.isnan(price := np.concatenate(prices)))
    places, first = np.unique(np.concatenate(names)[rows], return_index=True)
    by_name = {
        factors.names[x]: float(price[row]) for x, row in zip(places, rows[first], strict=True)
    }
    return by_name | dict(zip(factors.currencies, factors.fx.tolist(), strict=True))


def _place(name: str, listed: Mapping[str, Listing]) -> tuple[str, str, str]:
    """A contract's curve and its date, from the market's list or else from a name such as
    "CL Mar25" or "CLH5"."""
    if name in listed:
        return listed[name].curve, str(listed[name].last_trade), name
    for start in (match.end() for match in re.finditer(r"[\s_-]+", name)):
        if month := month_in(name[start:]):
            return name[:start].rstrip(" _-"), month, name
    if (coded := _CODED.fullmatch(name)) and coded[1]:
        return coded[1], f"{coded[3]:0>4}-{MONTH_CODES.index(coded[2]) + 1:02}", name
    numbered = re.fullmatch(r"(.*?)[\s_#-]*(\d+)", name)
    return (numbered[1], numbered[2].zfill(9), name) if numbered else (name, "", name)
