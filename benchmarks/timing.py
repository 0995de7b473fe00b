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
    error: float | None = None


def measure(pricer: Pricer, exact: ArrayLike, seconds: float) -> Measurement:
    """Time `pricer` for about `seconds` in all, and compare its prices with `exact`."""
    error = np.abs(np.ravel(pricer(1.0)) - np.ravel(exact)).max()
    factors = (1 + 1e-10 * step for step in count(1))
    return Measurement(best_time(lambda: pricer(next(factors)), seconds), float(error))


def best_time(call: Callable[[], object], seconds: float) -> float:
    """Seconds for one call, in the best of several rounds that take about `seconds` in all."""
    timer = timeit.Timer(call)
    calls = max(1, int(seconds / ROUNDS / timer.timeit(1)))
    return min(timer.repeat(ROUNDS, calls)) / calls


def print_table(title: str, rows: list[tuple[str, Measurement]]) -> None:
    """Print each row's time, its ratio to the first row's, and its error."""
    print(f"\n{title:<50}{'time, us':>12}{'ratio':>9}{'error':>10}")
    first = rows[0][1].seconds
    for name, (seconds, error) in rows:
        shown = "" if error is None else f"{error:.1e}"
        print(f"  {name:<48}{seconds * 1e6:>12,.1f}{seconds / first:>9.2f}{shown:>10}")
