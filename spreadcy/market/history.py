"""A price history, as the readers give it and the fits take it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.checks import REAL, instance
from .._base.errors import InputError
from .._display.reports import Report, Reported, notes_as_footer
from .._input.dates import to_days
from .._input.vocabulary import counted, listing


@dataclass(frozen=True, eq=False, repr=False)
class PriceHistory(Reported):
    """One price a date, as `read_prices` gives them.

    Parameters
    ----------
    dates : array_like of dates
        With no repeats. They are kept in ascending order, as ``datetime64[D]``.
    prices : array_like
        One for each date, of any sign.
    notes : tuple of str
        What was skipped or is suspect.
    source : str
        The name that messages give it.

    Examples
    --------
    >>> sc.PriceHistory(["2024-03-04", "2024-03-01"], [82.8, 83.55], source="Brent")
    <PriceHistory of Brent: 2 prices from 2024-03-01 to 2024-03-04>
    """

    dates: Any
    prices: Any
    notes: tuple[str, ...] = ()
    source: str = "the history"

    def __post_init__(self) -> None:
        dates, prices = self.dates, np.asarray(REAL.values("prices", self.prices))
        if getattr(dates, "dtype", None) != "datetime64[D]" or np.isnat(dates).any():
            dates = to_days("dates", dates)
        if dates.shape != prices.shape or prices.ndim != 1 or not prices.size:
            raise InputError(
                f"there must be one price a date; got {prices.shape} for {dates.shape}"
            )
        order = np.argsort(dates, kind="stable")
        dates, prices = dates[order], prices[order]
        if (repeats := dates[1:][dates[1:] == dates[:-1]]).size:
            raise InputError(f"{self.source} has the date {repeats[0]} twice")
        dates.flags.writeable = prices.flags.writeable = False
        vars(self).update(dates=dates, prices=prices)

    @property
    def periods_per_year(self) -> float:
        """The number of prices in a year.

        It is 252 for weekdays, 365 for every day, 52 for weeks and 12 for months. If many days are
        missing, it is the actual count.
        """
        gaps, count = np.diff(self.dates).astype(int), rows_per_year(self)
        usual = np.median(gaps) if gaps.size else 1
        if usual <= 1 and count > 280:  # stray weekend rows are common, and are no trading days
            return 252 if np.is_busday(self.dates).mean() > 0.8 else 365
        if usual <= 1:  # no market has so many holidays as to leave under 230 days
            return 252 if count > 230 else round(count)
        if usual == 7 or 28 <= usual <= 31:
            return 52 if usual == 7 else 12
        raise InputError(f"the prices are about {usual:g} days apart; give periods_per_year=")

    def returns(self) -> Array:
        """The log-returns from each date to the next.

        Returns
        -------
        ndarray
            One fewer than the prices.

        Raises
        ------
        InputError
            If a price is not positive. The message gives its date.
        """
        if self.prices.min() <= 0.0:
            at = np.argmax(self.prices <= 0.0)
            raise InputError(
                f"{self.source}: the price on {self.dates[at]} is {self.prices[at]:g}, and "
                "log-returns need positive prices; leave that date out with skip=, or fit a "
                "Normal or a Shifted marginal"
            )
        return np.asarray(np.diff(np.log(self.prices)))

    def _report(self) -> Report:
        span = f"from {self.dates[0]} to {self.dates[-1]}"
        title = f"PriceHistory of {self.source}: {counted(self.dates.size, 'price')} {span}"
        columns = {"date": self.dates, "price": self.prices}
        return Report(title, columns, {"price": ".10g"}, notes_as_footer(self.notes))


def rows_per_year(history: PriceHistory) -> float:
    days = int((history.dates[-1] - history.dates[0]).astype(int))
    return float(365.25 * (history.dates.size - 1) / days) if days else 365.25


def join_prices(first: PriceHistory, second: PriceHistory) -> tuple[PriceHistory, PriceHistory]:
    """Keep the dates that two histories share, so that their returns span the same periods.

    Parameters
    ----------
    first, second : PriceHistory
        From `read_prices`.

    Returns
    -------
    tuple of PriceHistory
        Both, on the common dates. The `notes` of each gain the dates that it lost.

    Raises
    ------
    InputError
        If they share no date.
    """
    for name, history in (("first", first), ("second", second)):
        instance(name, history, PriceHistory, "a history from read_prices")
    if not np.isin(first.dates, second.dates).any():
        spans = (f"{x.source} runs from {x.dates[0]} to {x.dates[-1]}" for x in (first, second))
        raise InputError(f"the histories share no date: {', and '.join(spans)}")
    return _shared(first, second), _shared(second, first)


def _shared(history: PriceHistory, other: PriceHistory) -> PriceHistory:
    kept, notes = np.isin(history.dates, other.dates), history.notes
    if lost := list(history.dates[~kept]):
        notes += (listing(f"the join dropped {{}} not in {other.source}", lost, "date"),)
    return PriceHistory(history.dates[kept], history.prices[kept], notes, history.source)
