"""How a leg is observed: at expiry, at another time, or as an average."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array, brief
from .._checks import EXPIRY, NON_NEGATIVE, REAL
from .._errors import InputError
from .._record import Record, set_attribute

MAX_FIXINGS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Average(Record):
    """The arithmetic mean of a leg's prices, of which some may be known already.

    Parameters
    ----------
    times : sequence of float
        Of the fixings still to come, in years from now. A market's `forward` is their mean.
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


def checked_fixings(fixings: Any) -> tuple[Fixing, Fixing] | None:
    """None if both legs are observed at expiry. A file gives that as "expiry", and an `Average`
    as a table of its arguments."""
    if not isinstance(fixings, tuple | list | np.ndarray) or len(fixings) != 2:
        raise InputError(f"fixings must be a pair, one for each leg; got {brief(fixings)}")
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
    return None if checked == [None, None] else (checked[0], checked[1])


def as_average(fixing: Fixing, expiry: float) -> Average:
    return (
        fixing if isinstance(fixing, Average) else Average([expiry if fixing is None else fixing])
    )


def shares_of(average: Average) -> tuple[float, Array, Array]:
    """What the known prices add to the mean; and the times to come, in order, and their shares."""
    known = len(average.fixed)
    shares = np.array(average.weights or [1.0] * (known + len(average.times)))
    shares /= shares.sum()
    times, to_come = np.array(average.times, float), shares[known:]
    order = np.flatnonzero(to_come)[np.argsort(times[to_come > 0.0], kind="stable")]
    return float(np.sum(shares[:known] * average.fixed)), times[order], to_come[order]


def after(fixing: Fixing, years: float, price: float, expiry: float) -> Fixing:
    """The same observation some time later, if the fixings that pass are at `price`."""
    if fixing is None and years <= expiry:
        return None
    average = as_average(fixing, expiry)
    times, known = np.array(average.times) - years, len(average.fixed)
    passed = times < -1e-12  # a whole number of days may round to just below zero
    weights = np.array(average.weights or [1.0] * (known + times.size))
    return Average(
        np.maximum(times[~passed], 0.0),
        [*average.fixed, *[price] * passed.sum()],
        [*weights[:known], *weights[known:][passed], *weights[known:][~passed]],
    )
