"""How a leg is observed: at expiry, at another time, or as an average."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.arrays import brief
from .._base.checks import EXPIRY, NON_NEGATIVE, REAL
from .._base.errors import InputError
from .._base.record import Record, set_attribute
from .schedules import AT_EXPIRY, Schedule, Schedules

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


class LegSchedules(NamedTuple):
    """An option's fixings, as the observer takes them."""

    schedules: Schedules
    places: list[int]  # of each leg's schedule
    known: list[float]  # what the prices that are already fixed add to each leg


def last_time(fixing: Fixing) -> float:
    return max(fixing.times, default=0.0) if isinstance(fixing, Average) else fixing or 0.0


def leg_schedules(given: tuple[Fixing, ...]) -> LegSchedules:
    places, known, schedules = [], [], []
    for fixing in given:
        if fixing is None:
            places.append(AT_EXPIRY)
            known.append(0.0)
        else:
            fixed, schedule = _known_and_schedule(fixing)
            schedules.append(schedule)
            places.append(len(schedules))
            known.append(fixed)
    return LegSchedules(Schedules.of(schedules), places, known)


def _known_and_schedule(fixing: float | Average) -> tuple[float, Schedule]:
    if not isinstance(fixing, Average):
        return 0.0, Schedule(np.array([fixing]), np.ones(1))
    count = len(fixing.fixed)
    shares = np.array(fixing.weights or [1.0] * (count + len(fixing.times)))
    shares /= shares.sum()
    times, to_come = np.array(fixing.times, float), shares[count:]
    order = np.flatnonzero(to_come)[np.argsort(times[to_come > 0.0], kind="stable")]
    return math.fsum(shares[:count] * fixing.fixed), Schedule(times[order], to_come[order])
