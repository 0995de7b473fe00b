"""The best time of a pricer over several rounds, and its error."""

import timeit
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# A pricer takes a factor that is next to 1 and new on every call. Cold work multiplies a parameter
# of each leg by it, so that no cache can answer. Other work ignores it.
Pricer = Callable[[float], ArrayLike]

ROUNDS = 7


class Measurement(NamedTuple):
    """Seconds for one call, and the worst absolute error among its prices."""

    seconds: float
    error: float


def measure(pricer: Pricer, exact: ArrayLike, seconds: float) -> Measurement:
    """Time `pricer` for about `seconds` in all, and compare its prices with `exact`."""
    error = np.abs(np.ravel(pricer(1.0)) - np.ravel(exact)).max()
    factors = (1 + 1e-10 * step for step in count(1))
    timer = timeit.Timer(lambda: pricer(next(factors)))
    calls = max(1, int(seconds / ROUNDS / timer.timeit(1)))
    return Measurement(min(timer.repeat(ROUNDS, calls)) / calls, float(error))
