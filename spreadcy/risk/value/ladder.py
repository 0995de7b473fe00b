"""A book's delta, gamma and vega to each underlying, by curve and then by month."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array, used_codes
from ..._input.vocabulary import month_in
from ..pairs import Pairs
from ..positions import NO_ROLL, Positions
from ..resolve.fixing_days import Listing
from .groups import group_rows
from .point_risk import PointRisk
from .revaluation import prices_of

RUNGS = ("delta", "gamma", "vega")
GAINS = {
    "delta": "gain if the price rises 1%",
    "gamma": "gain from gamma in a move of 1%",
    "vega": "gain if the vol rises 0.01",
}
MONTH_CODES = "FGHJKMNQUVXZ"
_CODED = re.compile(rf"(.*?)[ _]?([{MONTH_CODES}])(\d\d?|\d{{4}})")
# A contract's gamma in a rolling average is a second difference of prices, with this share of the
# trade's size as its step. Rounding and truncation then both cost about 1e-4 of the gamma.
STEP, STEP_TOL = 2e-5, 1e-11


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


def by_underlying(pairs: Pairs, rows: Any, *by_leg: Array) -> PointRisk:
    """Sum a Greek of each leg, over the trades in `rows`, under the name of that leg's
    underlying."""
    rows = slice(None) if rows.all() else rows
    risk, pair_of = PointRisk(), pairs.code_of[rows]
    codes = np.zeros((len(pairs.names), len(by_leg)), np.intp)
    for code in used_codes(pair_of).tolist():
        own = risk.declare(pairs.underlyings(code))
        codes[code] = np.resize(own, len(by_leg))  # a leg that is not there adds only zeros
    for leg, amounts in enumerate(by_leg):
        risk.add(codes[:, leg][pair_of], amounts[rows])
    return risk


def ladder(
    pairs: Pairs,
    positions: Positions,
    trades: Mapping[str, Array],
    deltas: Mapping[str, float],
    vegas: Mapping[str, float],
    listed: Mapping[str, Listing],
) -> Ladder:
    """The ladder of a valued book, in the order of the market's contracts."""
    is_plain = positions.by_row(positions["roll"] == NO_ROLL, pairs.code_of.size) == 1.0
    is_twice = np.array([len({*pairs.underlyings(x)}) == 1 for x in range(len(pairs.names))], bool)
    first, cross, second = (np.nan_to_num(trades[f"gamma{x}"]) for x in ("11", "12", "22"))
    risk = by_underlying(pairs, is_plain, first + 2.0 * cross * is_twice[pairs.code_of], second)
    on_rolls = positions.take((positions["roll"] != NO_ROLL) & ~positions.is_linear)
    for group in map(on_rolls.take, group_rows(on_rolls)):
        for name, gammas in _gammas_by_contract(group).items():
            amounts = np.nan_to_num(group.converted(group["quantity"]) * gammas)
            risk.add(risk.declare([name]).repeat(group.size), amounts)
    places = {name: _place(name, listed) for name in deltas}
    names = sorted(deltas, key=lambda name: (name in pairs.currencies, places[name]))
    columns: dict[str, Any] = {"underlying": names}
    for greek, own in zip(RUNGS, (deltas, risk.totals(), vegas), strict=True):
        columns[greek] = np.array([own.get(name, 0.0) for name in names], float)
    prices = _prices(pairs, positions)
    curves = [places[name][0] for name in names]
    return Ladder(columns, curves, np.array([prices.get(name, 0.0) for name in names]))


def _prices(pairs: Pairs, positions: Positions) -> dict[str, Any]:
    """Each underlying's price, read from the first trade on each pair. A currency's price is its
    exchange rate."""
    prices: dict[str, Any] = {}
    for code, row in zip(*np.unique(positions["pair"], return_index=True), strict=True):
        own = positions["price1"][row], positions["price2"][row]
        prices |= zip(pairs.underlyings(code), own, strict=False)
    for roll in positions.rolls:
        prices |= roll.prices
    if pairs.currencies:
        codes, rows = np.unique(positions["currency"], return_index=True)
        prices |= zip([pairs.currencies[x] for x in codes], positions["fx"][rows], strict=True)
    return prices


def _gammas_by_contract(group: Positions) -> dict[str, Array]:
    roll = group.roll
    assert roll is not None
    weight = max(np.max(own) for name, own in group.columns.items() if name.startswith("weight"))

    def prices(name: str, move: float) -> Array:
        moved = roll.with_price_moved(name, move)
        return np.asarray(prices_of(STEP_TOL, group.shocked({}, {("rolls", 0): moved})).values[0])

    found, here = {}, None
    for name, price in roll.prices.items():
        step = STEP * max(2.0 * float(np.abs(price)), float(group.scales().max() / weight)) or STEP
        here = prices(name, 0.0) if here is None else here
        found[name] = (prices(name, step) - 2.0 * here + prices(name, -step)) / step**2
    return found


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
