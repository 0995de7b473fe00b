"""Why a book's value changed from one day's market to a later one's."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._plots import draw_waterfall
from .._reports import Report, Reported, as_frame
from .positions import Positions
from .valuation import left_out_text

OPTION_EXPIRIES = "option_expiry1", "option_expiry2", "option_expiries"
# Each cause, in the order in which it is applied, with what it takes from the later positions
# and from their rolls.
CAUSES = {
    "time": (),
    "prices": (
        *("price1", "price2", "known1", "known2", "expiry", "payment"),
        *("schedule1", "schedule2", "schedules", "prices", "fixings"),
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
    by_cause : mapping of str to float
        ``time``, ``prices``, ``volatility``, ``dependence`` and ``rates``. They add up to `total`.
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
        """`trades` as a DataFrame, with the index and the other columns of the book's own."""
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
        causes = ", ".join(f"{cause} {amount:.6g}" for cause, amount in self.by_cause.items())
        title = f"Explanation of {self.total:.6g}: {causes}{left_out_text(self.left_out)}"
        return Report(title, self.trades)


def steps(positions: Positions, later: Positions, years: float) -> Iterator[Positions]:
    """The same trades today, and then after each cause. The last is `later`."""
    yield positions
    step = positions.rolled(years)
    # A trade's own discount factor is that of the first day, so the rate that it implies stays.
    own = np.where(positions["has_own_rate"], positions["rate"], later["rate"])
    later = replace(later, columns={**later.columns, "rate": own})
    for names in CAUSES.values():
        step = step.taking(later, names)
        yield step


def explained(
    labels: Mapping[str, Any], values: Array, sizes: Array, problems: Mapping[int, str], given: Any
) -> Explanation:
    """`values` has a row for today, and one after each cause. `sizes` are the trades' notionals."""
    for step in range(len(values) - 2, 0, -1):
        is_rounding = np.abs(values[step + 1] - values[step]) <= ROUNDING * sizes
        values[step, is_rounding] = values[step + 1, is_rounding]
    reasons = np.full(values.shape[1], "", object)
    reasons[[*problems]], values[:, [*problems]] = [*problems.values()], np.nan
    changes = dict(zip(CAUSES, np.diff(values, axis=0), strict=True))
    trades = {**labels, "before": values[0], "after": values[-1], **changes}
    trades |= {"total": values[-1] - values[0], "problem": reasons}
    by_cause = {cause: math.fsum(row[reasons == ""].tolist()) for cause, row in changes.items()}
    left_out = dict(sorted(problems.items()))
    return Explanation(math.fsum(by_cause.values()), by_cause, trades, left_out, given)
