"""A price history, and two of them on their common dates."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._checks import instance
from .._dates import Dates
from .._errors import InputError
from .._vocabulary import listing


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """One price a date, as `read_prices` gives them.

    Attributes
    ----------
    dates : ndarray of datetime64[D]
        Ascending, with no repeats.
    prices : ndarray
    notes : tuple of str
        What was skipped or is suspect.
    source : str
        The file's name.
    """

    dates: Dates
    prices: Array
    notes: tuple[str, ...] = ()
    source: str = "the history"

    def __post_init__(self) -> None:
        self.dates.flags.writeable = self.prices.flags.writeable = False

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
        for at in np.flatnonzero(self.prices <= 0.0):
            raise InputError(
                f"{self.source}: the price on {self.dates[at]} is {self.prices[at]:g}, and "
                "log-returns need positive prices; leave that date out with skip="
            )
        return np.diff(np.log(self.prices))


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
