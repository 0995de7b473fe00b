"""The fixings that legs have still to come, as one table that many trades share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array, Places
from .._base.checks import SAME_TIME

# Two places that every table has. The second stands for one fixing, at a trade's own expiry.
NOTHING_TO_COME, AT_EXPIRY = 0, -1


class Schedule(NamedTuple):
    """Some fixings to come: their times, in order, and their shares of their leg."""

    times: Array
    shares: Array


class Schedules(NamedTuple):
    """Schedules, laid end to end. The last three columns have an element for each schedule, and
    then one for AT_EXPIRY."""

    times: Array
    shares: Array
    starts: Array  # where each begins in those two, and then their length
    counts: Places  # of its fixings
    totals: Array  # of its shares
    last_times: Array

    @classmethod
    def of(cls, schedules: Sequence[Schedule]) -> "Schedules":
        """The table in which the first of these has the place 1."""
        times = np.concatenate([[], *(schedule.times for schedule in schedules)])
        shares = np.concatenate([[], *(schedule.shares for schedule in schedules)])
        return _table(times, shares, [0, *(schedule.times.size for schedule in schedules)])

    def at(self, place: int) -> Schedule:
        span = slice(int(self.starts[place]), int(self.starts[place + 1]))
        return Schedule(self.times[span], self.shares[span])

    def later(self, years: float) -> tuple[Array, "Schedules"]:
        """Move every schedule on by `years`. Return the share of each that fixes today, and the
        schedules that are then left."""
        count = self.counts.size - 1
        owners, is_due = np.repeat(np.arange(count), self.counts[:-1]), self.times == 0.0
        due = np.bincount(owners[is_due], self.shares[is_due], count + 1).astype(float)
        counts = np.bincount(owners[~is_due], minlength=count)
        return due, _table(time_left(self.times[~is_due], years), self.shares[~is_due], [*counts])


def _table(times: Array, shares: Array, lengths: list[int]) -> Schedules:
    counts = np.array([*lengths, 1])
    ends = counts.cumsum()
    times_then_zero = np.concatenate([times, [0.0]])
    owners = np.arange(counts.size).repeat(counts)
    totals: Any = np.bincount(owners, np.concatenate([shares, [1.0]]))
    last_times = np.where(counts, times_then_zero[ends - 1], 0.0)
    return Schedules(times, shares, (ends - counts).astype(float), counts, totals, last_times)


def time_left(times: Array, years: float) -> Array:
    """The time left to each of `times` after `years`. One that has passed by then is 0."""
    return np.where(times - years > SAME_TIME, times - years, 0.0)
