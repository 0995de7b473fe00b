"""A book's prices and Greeks, trade by trade and in total."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array, distinct_part, has_nan, used_codes
from ..._base.checks import one_of
from ..._base.errors import InputError
from ..._base.lazy import lazy
from ..._core import core
from ..._display.plots import draw_ladder
from ..._display.reports import MONEY, Report, Reported, as_frame
from ..._input.vocabulary import counted
from ...pricing.greeks import THIRD_LEG, UNDEFINED, VEGAS
from ..factors import NONE, Factors
from ..pairs import Pairs
from ..positions import Positions
from .ladder import GAINS, RUNGS, Ladder
from .points import Points, Summed, by_factor
from .revaluation import RESULTS

POSITION = ("value", *RESULTS[1:])  # the price and its Greeks, times the quantity
FEW_PAIRS = 6  # more would not fit across a page


@dataclass(frozen=True, eq=False, repr=False)
class BookValue(Reported):
    """The value and the Greeks of a book, by trade and in total, as `Book.value` gives them.

    Attributes
    ----------
    trades : mapping of str to ndarray
        A row for each trade, in the order given: ``id``, ``pair``, ``quantity``, ``price`` (of one
        unit), ``value`` and the Greeks (of the whole position), ``problem``, and the two vegas. A
        trade that could not be valued has its reason in ``problem``, and NaN for its numbers. One
        that only lacks a Greek has NaN there alone, and that reason.
    totals : mapping of str to mapping
        For each pair, the sums of ``value`` and the Greeks, the number of ``trades`` summed, the
        number ``left_out``, and the number of Greeks that are ``missing`` from those sums.
    deltas : mapping of str to float
        The delta to each underlying, summed over the pairs that are named "first/second". If the
        market has exchange rates, each currency has a delta too, which is the value of the trades
        in that currency.
    left_out : mapping of int to str
        The reason for each row that no total includes.
    vegas : mapping of str to float
        The vega to each underlying.
    sensitivities : mapping of str to float
        The derivative by every parameter, named as a scenario names it; NaN if a trade lacks it.
        It is computed when first read.
    """

    trades: Mapping[str, NDArray[Any]]
    totals: Mapping[str, Mapping[str, float]]
    deltas: Mapping[str, float]
    left_out: Mapping[int, str]
    vegas: Mapping[str, float] = field(default_factory=dict)
    _given: Any = None
    _sensitivities: Callable[[], Mapping[str, float]] = dict
    _ladder: Callable[[], Ladder] | None = None

    @lazy
    def sensitivities(self) -> Mapping[str, float]:
        return self._sensitivities()

    def to_pandas(self) -> Any:
        """`trades` as a DataFrame, with the index and the other columns of the table of trades."""
        return as_frame(self.trades, self._given)

    def ladder(self) -> Any:
        """The risk to each underlying, by curve and then by month. It needs the extra ``data``.

        Returns
        -------
        DataFrame
            With the underlyings as its index, and the columns ``delta``, ``gamma`` and ``vega``.
            The gamma is by that underlying alone. To hedge, sell `delta` futures.
        """
        columns = ladder_of(self).columns
        return as_frame(columns).set_index("underlying")

    def plot(self, ax: Any = None, *, greek: str = "delta") -> Any:
        """Draw one column of the `ladder`, as a bar for each underlying.

        The bars are in money, for a move of 1% in the price or of 0.01 in the vol.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        greek : {"delta", "gamma", "vega"}
            Which column.
        """
        label = GAINS[one_of("greek", greek, RUNGS)]
        return draw_ladder(ax, greek, label, self._rungs.gains_by_curve(greek))

    @lazy
    def _rungs(self) -> Ladder:
        if self._ladder is None:
            raise InputError("a ladder needs the Greeks: call value() without greeks=False")
        return self._ladder()

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _title(self) -> str:
        count = counted(self.trades["id"].size, "trade")
        return f"BookValue of {count}: {total_of(self):z,.2f}{left_out_text(self.left_out)}"

    def _report(self) -> Report:
        wanted = ("id", "pair", "quantity", "price", *POSITION[:3], "delta3", *VEGAS, "theta")
        shown = [name for name in wanted if name in self.trades]
        if self.trades["problem"].any():
            shown.append("problem")
        formats = dict.fromkeys(self.trades, MONEY) | {"quantity": ",.12g"}
        if self._ladder is None:
            return Report(self._title(), self.trades, formats, shown=shown)
        footer = ["to_pandas() has the gammas, rho and dependence too"]
        ladder = Report("By underlying", self._rungs.columns, dict.fromkeys(RUNGS, MONEY))
        return Report(self._title(), self.trades, formats, footer, shown, ladder)


def ladder_of(value: BookValue) -> Ladder:
    """A valued book's ladder, which is computed once, when it is first needed."""
    return value._rungs


def total_of(value: BookValue, column: str = "value") -> float:
    return math.fsum(sums[column] for sums in value.totals.values())


def left_out_text(left_out: Mapping[int, str]) -> str:
    return f", with {len(left_out):,} left out" if left_out else ""


def assemble(
    ids: NDArray[Any],
    pairs: Pairs,
    positions: Positions,
    factors: Factors,
    summed: Summed,
    problems: Mapping[int, str],
    has_greeks: bool,
) -> BookValue:
    """Build a book's value from the points of its trades."""
    quantity, sizes = positions.by_row(positions.quantity), positions.sizes(factors)
    reasons, sound = np.array([""], object).repeat(ids.size), np.ones(ids.size, bool)
    reasons[[*problems]], sound[[*problems]] = [*problems.values()], False
    names = RESULTS + THIRD_LEG if len(positions.legs) == 3 else RESULTS
    position = {name: summed.columns[name] for name in (names if has_greeks else names[:1])}
    price = position.pop("price")
    price[[*problems]] = sizes[[*problems]] = np.nan
    for column in position.values():
        column *= sizes
    position = {"value": price * sizes, **position}
    finite, missing = dict(position), np.zeros(ids.size, int)
    for name in (name for name, row in position.items() if has_nan(row)):
        finite[name], missing = np.nan_to_num(position[name]), missing + np.isnan(position[name])
    missing *= sound
    for row in np.flatnonzero(missing).tolist():
        lacking = [name for name, own in position.items() if np.isnan(own[row])]
        reasons[row] = UNDEFINED.format(", ".join(lacking))
    trades = {"id": ids.copy(), "pair": np.array(pairs.names, object)[pairs.code_of]}
    trades |= {"quantity": quantity, "price": price}
    trades |= _in_released_order(position, {"problem": reasons})
    totals, left_out = _totals(pairs, finite, sound, missing), dict(sorted(problems.items()))
    if not has_greeks:
        return BookValue(trades, totals, {}, left_out)
    deltas, vegas = (_by_underlying(summed.of(x), factors, sizes) for x in ("delta", "vega"))
    if factors.currencies:  # a currency's delta is the value of the trades in it
        values = np.nan_to_num(quantity * price)[positions.row]
        sums = core.sums_by_code(positions.currency.astype(float), len(factors.currencies), values)
        deltas |= zip(factors.currencies, sums, strict=True)
    return BookValue(trades, totals, deltas, left_out, vegas)


def _by_underlying(points: list[Points], factors: Factors, sizes: Array) -> dict[str, float]:
    """One Greek's total for each underlying that some trade has. A trade that lacks it adds 0."""

    def amounts_of(each: Points) -> Array:
        amounts = sizes[each.trade] * each.amount
        return np.nan_to_num(amounts) if has_nan(amounts) else amounts

    sums = by_factor(points, len(factors.names), amounts_of)
    is_used = np.zeros(len(factors.names), bool)
    for each in points:
        is_used[distinct_part(each.factor)] = True
    is_used[NONE] = False
    return {factors.names[place]: sums[place] for place in np.flatnonzero(is_used).tolist()}


def _in_released_order(amounts: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """Merge two sets of columns with the vegas last, as programs may rely on that order."""
    first = {name: amounts[name] for name in POSITION[:-2] if name in amounts}
    return {**first, **others, **amounts}


def _totals(
    pairs: Pairs, amounts: Mapping[str, Array], sound: Any, missing: Any
) -> dict[str, dict[str, float]]:
    count, codes = len(pairs.names), pairs.code_of.astype(float)

    def counts(each: Any) -> list[int]:
        some = each.astype(bool, copy=False)
        return [*np.bincount(pairs.code_of[some], each[some], count).astype(int).tolist()]

    sums: dict[str, Any] = {x: core.sums_by_code(codes, count, row) for x, row in amounts.items()}
    sums = _in_released_order(sums, {"trades": counts(sound), "left_out": counts(~sound)})
    two_legs = {name: own for name, own in sums.items() if not name.endswith("3")}
    sums = {**two_legs, "missing": counts(missing), **sums}
    return {
        pairs.names[code]: {name: own[code] for name, own in sums.items()}
        for code in used_codes(pairs.code_of).tolist()
    }
