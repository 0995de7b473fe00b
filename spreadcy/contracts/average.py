"""How a leg is observed: at expiry, at another time, or as an average."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.arrays import Array, Values, brief
from .._base.checks import EXPIRY, NON_NEGATIVE, REAL, SAME_TIME
from .._base.errors import InputError
from .._base.record import Record, set_attribute
from ..marginals import Marginal

MAX_FIXINGS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Average(Record):
    """The arithmetic mean of a leg's prices, of which some may be known already.

    Parameters
    ----------
    times : sequence of float
        The times of the fixings still to come, in years from now. The leg's `forward` in the
        `Market` is the expected mean of those fixings.
    fixed : sequence of float
        The prices that are known.
    weights : sequence of float, optional
        One for each price, those of `fixed` first. They are divided by their sum.

    Examples
    --------
    >>> month = sc.Average(np.arange(1, 22) / 252)
    >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
    >>> option = sc.SpreadOption(5, 21 / 252, fixings=(month, month))
    >>> round(model.price(option, sc.Market(forward=(55, 50))), 3)
    0.683
    """

    times: Any
    fixed: Any = ()
    weights: Any = None

    def __post_init__(self) -> None:
        for name, domain in (("times", EXPIRY), ("fixed", REAL), ("weights", NON_NEGATIVE)):
            if (given := vars(self)[name]) is not None or name != "weights":
                values = np.atleast_1d(domain.values(f"Average {name}", given))
                if values.ndim > 1 or values.size > MAX_FIXINGS:
                    raise InputError(f"Average {name} must be one list, of up to {MAX_FIXINGS:,}")
                vars(self)[name] = tuple(values.tolist())
        count = len(self.times) + len(self.fixed)
        if not count:
            raise InputError("an Average needs at least one time or one fixed price")
        if self.weights is not None and (len(self.weights) != count or not sum(self.weights)):
            raise InputError(
                f"Average weights must be {count} numbers, for the fixed prices and then the "
                "times, and not all zero"
            )
        set_attribute(self, "shape", ())


Fixing: TypeAlias = float | Average | None


def checked_fixings(fixings: Any, count: int) -> tuple[Fixing, ...] | None:
    """Check each leg's fixings; return None if all are observed at expiry. A file writes that as
    "expiry", and an `Average` as a table of its arguments."""
    if not isinstance(fixings, tuple | list | np.ndarray) or len(fixings) != count:
        wanted = "a pair" if count == 2 else f"a list of {count}"
        raise InputError(f"fixings must be {wanted}, one for each leg; got {brief(fixings)}")
    checked: list[Fixing] = []
    for index, given in enumerate(fixings):
        if isinstance(given, Mapping) and {"times"} <= {*given} <= {"times", "fixed", "weights"}:
            checked.append(Average(**given))
        elif given is None or isinstance(given, Average):
            checked.append(given)
        elif isinstance(given, str) and given == "expiry":
            checked.append(None)
        else:
            checked.append(EXPIRY.scalar(f"fixings[{index}]", given))
    return None if checked == [None] * count else tuple(checked)


class Schedule(NamedTuple):
    """A leg's fixings to come: their times, in order, and their shares of the observed price."""

    times: Array
    shares: Array


NOTHING_TO_COME = Schedule(np.empty(0), np.empty(0))
AT_EXPIRY = -1  # stands for the schedule of a leg whose one fixing is at the row's own expiry


def time_left(times: Array, years: float) -> Array:
    """The time left to each of `times` after `years`. One that has passed by then is 0."""
    return np.where(times - years > SAME_TIME, times - years, 0.0)


def rolled_schedule(schedule: Schedule, years: float) -> tuple[float, Schedule]:
    """Move a schedule on by `years`. Return the share of it that fixes today, and the schedule
    that is then left."""
    times, shares = schedule
    today = int(times.searchsorted(0.0, "right"))
    return float(shares[:today].sum()), Schedule(time_left(times[today:], years), shares[today:])


class Contract(NamedTuple):
    """A futures contract on which a leg has fixings to come."""

    side: int  # 0 for leg 1, 1 for leg 2, and so on
    name: str
    leg: Marginal
    schedule: Schedule


class Rolling(NamedTuple):
    """The futures contracts that two rolling legs will fix on, with their prices and
    correlations. Leg 1's come first, and each leg's are in order of time."""

    contracts: list[Contract]
    prices: tuple[Values, ...]
    correlations: Array  # of each two


class Fixings(NamedTuple):
    """The fixings of both legs, for some rows. Each number is a float, or an array that broadcasts
    with the rows.

    A leg must have fixings to come either in all the rows or in none of them.
    """

    schedules: list[Schedule]
    places: tuple[Values, Values]  # of each leg's schedule in that list, or AT_EXPIRY
    known: tuple[Values, Values]  # what the prices that are already fixed add to each leg
    rolling: Rolling | None = None  # in place of the schedules; a leg's price is then its mean


def last_time(fixing: Fixing) -> float:
    return max(fixing.times, default=0.0) if isinstance(fixing, Average) else fixing or 0.0


def fixings_of(given: tuple[Fixing, Fixing]) -> Fixings:
    (known1, first), (known2, second) = map(_known_and_schedule, given)
    one, two = (float(AT_EXPIRY if own is None else place) for place, own in enumerate(given))
    return Fixings([first, second], (one, two), (known1, known2))


def _known_and_schedule(fixing: Fixing) -> tuple[float, Schedule]:
    if fixing is None:
        return 0.0, NOTHING_TO_COME
    if not isinstance(fixing, Average):
        return 0.0, Schedule(np.array([fixing]), np.ones(1))
    count = len(fixing.fixed)
    shares = np.array(fixing.weights or [1.0] * (count + len(fixing.times)))
    shares /= shares.sum()
    times, to_come = np.array(fixing.times, float), shares[count:]
    order = np.flatnonzero(to_come)[np.argsort(times[to_come > 0.0], kind="stable")]
    return math.fsum(shares[:count] * fixing.fixed), Schedule(times[order], to_come[order])
