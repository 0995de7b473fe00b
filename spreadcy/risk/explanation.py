"""Why a book's value changed from one day's market to a later one's."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._display.plots import draw_waterfall
from .._display.reports import MONEY, Report, Reported, as_frame, money
from .explanation_by_greeks import DaysMoves
from .positions import Positions
from .time_passing import at_later_date
from .value.book_value import left_out_text

OPTION_EXPIRIES = "option_expiry1", "option_expiry2", "option_expiries"
# Each cause, in the order in which it is applied, with what it takes from the later positions
# and from their rolls.
CAUSES = {
    "time": (),
    "prices": (
        *("price1", "price2", "known1", "known2", "known3", "expiry", "payment"),
        *("schedule1", "schedule2", "schedules", "prices", "fixings", "fx"),
    ),
    "volatility": ("leg1", "leg2", "vol1", "vol2", "marginals", "age", *OPTION_EXPIRIES),
    "dependence": ("copula", "correlation", "copulas"),
    "rates": ("rate", "short_rate", "on_curve", "curve"),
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


Valuer = Callable[[Positions], Array]  # gives the value of each row of the table


def by_revaluation(
    today: Positions, later: Positions, years: float, value: Valuer, sizes: Array
) -> dict[str, Array]:
    """Each trade's value before and after, and its change by each cause. `sizes` are notionals."""
    step, later = at_later_date(today, years), _with_own_rates(today, later)
    values = [value(today)]
    for names in CAUSES.values():
        step = step.taking(later, names)
        values.append(value(step))
    for place in range(len(values) - 2, 0, -1):
        is_rounding = np.abs(values[place + 1] - values[place]) <= ROUNDING * sizes
        values[place] = np.where(is_rounding, values[place + 1], values[place])
    changes = dict(zip(CAUSES, np.diff(values, axis=0), strict=True))
    return {"before": values[0], "after": values[-1], **changes}


def by_greeks(
    today: Positions, later: Positions, years: float, value: Valuer, sizes: Array
) -> dict[str, Array]:
    """Each trade's change in value, as today's Greeks predict it. Theta takes in all the effects
    of time, on the value and on the other Greeks, as when an average's delta falls with each
    fixing."""
    rolled, later = at_later_date(today, years), _with_own_rates(today, later)
    moves, before = DaysMoves(rolled, later), value(today)
    after = value(rolled.taking(later, [name for names in CAUSES.values() for name in names]))
    terms, theta = moves.terms(today, value), np.zeros(before.size)
    if years:
        theta = value(rolled) - before + sum(moves.terms(rolled, value).values())
        theta -= sum(terms.values())
    rho = terms.pop("rho")
    terms |= {"theta": theta, "rho": rho}
    return {
        "before": before,
        "after": after,
        **terms,
        "unexplained": after - before - sum(terms.values()),
    }


WAYS_TO_EXPLAIN = {"revaluation": by_revaluation, "greeks": by_greeks}


def _with_own_rates(today: Positions, later: Positions) -> Positions:
    """The later positions, with today's rate kept for a trade that has its own rate or discount."""
    own = np.where(today["has_own_rate"], today["rate"], later["rate"])
    return replace(later, columns={**later.columns, "rate": own})


def explained(
    labels: Mapping[str, Any], amounts: dict[str, Array], problems: Mapping[int, str], given: Any
) -> Explanation:
    """Build an `Explanation` from each trade's values before and after, and its change by each
    cause. A trade with a problem is left out of the totals."""
    reasons = np.full(amounts["before"].size, "", object)
    reasons[[*problems]] = [*problems.values()]
    amounts = {name: np.where(reasons == "", row, np.nan) for name, row in amounts.items()}
    trades = {
        **labels,
        **amounts,
        "total": amounts["after"] - amounts["before"],
        "problem": reasons,
    }
    by_cause = {x: math.fsum(amounts[x][reasons == ""].tolist()) for x in [*amounts][2:]}
    left_out = dict(sorted(problems.items()))
    return Explanation(math.fsum(by_cause.values()), by_cause, trades, left_out, given)
