"""Why a book's value changed from one day's market to a later one's."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._display.plots import draw_waterfall
from .._display.reports import MONEY, Report, Reported, as_frame, money
from .explanation_by_greeks import DaysMoves
from .factors import NONE, Factors, counterparts
from .positions import Positions
from .value.book_value import left_out_text
from .value.points import Summed, greek_points, parameter_points, price_points
from .value.revaluation import Compute

# The causes that follow time and prices, in order, each with the factors that it moves.
CAUSES = {
    "volatility": ("marginals", "marginal", "vol", "option_expiry"),
    "dependence": ("copulas", "copula", "correlation", "decay", "years"),
    "rates": ("rate",),
}
# Rolling a market and reading the same one afresh round differently. So a change under this share
# of a trade's size is no cause of its own, and counts as time.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Reported):
    """The change in a book's value, with any cash that was paid in between.

    Attributes
    ----------
    total : float
        The whole change, over the trades that are not left out.
    by_cause : mapping of str to float
        ``time``, ``prices``, ``volatility``, ``dependence`` and ``rates``; or, by the Greeks,
        ``delta``, ``gamma``, ``vega``, ``dependence``, ``theta``, ``rho`` and ``unexplained``.
        They add up to `total`.
    trades : mapping of str to ndarray
        A row for each trade: ``id``, ``pair``, its value ``before``, its value or its cash
        ``after``, each cause, ``total`` and ``problem``.
    left_out : mapping of int to str
        The reason for each trade that lacks a value at some step, and so is in no sum.
    """

    total: float
    by_cause: Mapping[str, float]
    trades: Mapping[str, NDArray[Any]]
    left_out: Mapping[int, str]
    _given: Any = None

    def to_pandas(self) -> Any:
        """`trades` as a DataFrame, with the index and the other columns of the table of trades."""
        return as_frame(self.trades, self._given)

    def plot(self, ax: Any = None) -> Any:
        """Draw the causes as a waterfall, which ends at the total.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        return draw_waterfall(ax, "The change in value, by cause", self.by_cause)

    def _report(self) -> Report:
        causes = ", ".join(f"{cause} {money(amount)}" for cause, amount in self.by_cause.items())
        title = f"Explanation of {money(self.total)}: {causes}{left_out_text(self.left_out)}"
        return Report(title, self.trades, dict.fromkeys(self.trades, MONEY))


class TwoDays(NamedTuple):
    """The same trades, in the same order, as they are resolved on two days."""

    before: Positions
    today: Factors
    after: Positions
    later: Factors
    years: float
    sums_of: Callable[[Compute, Positions, Factors], Summed]

    def value(self, positions: Positions, factors: Factors) -> Array:
        """The value of each row of the table."""
        prices = self.sums_of(price_points, positions, factors).columns["price"]
        return positions.sizes(factors) * prices


def by_revaluation(days: TwoDays) -> dict[str, Array]:
    """Each trade's value before and after, and its change by each cause."""
    before, today, after, later, years, _ = days
    rolled = today.later(years)
    values = [days.value(before, today), days.value(before.later(years, today), rolled)]
    # The later trades are valued with the old factors in place of their own, and then with ever
    # fewer of those.
    old = _values_on(later, rolled)
    for taken in range(len(CAUSES) + 1):
        columns = [column for cause in [*CAUSES][taken:] for column in CAUSES[cause]]
        values.append(days.value(after, later.with_values(**{x: old[x] for x in columns})))
    notionals = np.abs(before.sizes(today)) * before.by_row(before.scales(today))
    for place in range(len(values) - 2, 0, -1):
        is_rounding = np.abs(values[place + 1] - values[place]) <= ROUNDING * notionals
        values[place] = np.where(is_rounding, values[place + 1], values[place])
    changes = dict(zip(["time", "prices", *CAUSES], np.diff(values, axis=0), strict=True))
    return {"before": values[0], "after": values[-1], **changes}


def _values_on(later: Factors, earlier: Factors) -> dict[str, Any]:
    """The values that the later factors had in the earlier market. One that it lacked keeps its
    later value."""
    underlyings, links = counterparts(later, earlier)
    values: dict[str, Any] = {"rate": earlier.rate}
    for rows, cause in ((underlyings, "volatility"), (links, "dependence")):
        entries, place, *columns = CAUSES[cause]
        values[entries] = [*later.values_of(entries), *earlier.values_of(entries)]
        old = {column: earlier.values_of(column)[rows] for column in (place, *columns)}
        is_known = old[place] != NONE
        old[place] += len(later.values_of(entries))
        values |= {x: np.where(is_known, old[x], later.values_of(x)) for x in old}
    return values


def by_greeks(days: TwoDays) -> dict[str, Array]:
    """Each trade's change in value, as the risk that is reported today predicts it."""
    before, today, after, later, years, sums_of = days
    start, end = days.value(before, today), days.value(after, later)
    moves = DaysMoves(before, today, after, later, years)
    parameters = sums_of(parameter_points, before, moves.parted).by_factors
    terms = moves.terms(sums_of(greek_points, before, today), parameters)
    unexplained = end - start - sum(terms.values())
    return {"before": start, "after": end, **terms, "unexplained": unexplained}


WAYS_TO_EXPLAIN = {"revaluation": by_revaluation, "greeks": by_greeks}


def explained(
    labels: Mapping[str, Any], amounts: dict[str, Array], problems: Mapping[int, str], given: Any
) -> Explanation:
    """Build an `Explanation` from each trade's values before and after, and its change by each
    cause. A trade with a problem is left out of the totals."""
    reasons = np.full(amounts["before"].size, "", object)
    reasons[[*problems]] = [*problems.values()]
    amounts = {name: np.where(reasons == "", row, np.nan) for name, row in amounts.items()}
    total = amounts["after"] - amounts["before"]
    trades = {**labels, **amounts, "total": total, "problem": reasons}
    by_cause = {x: math.fsum(amounts[x][reasons == ""].tolist()) for x in [*amounts][2:]}
    left_out = dict(sorted(problems.items()))
    return Explanation(math.fsum(by_cause.values()), by_cause, trades, left_out, given)
