"""Best times over several rounds, in which the rivals take turns."""

import timeit
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

# A pricer takes a factor that is next to 1 and new on every call. Cold work multiplies a parameter
# of each leg by it, so that no cache can answer. Other work ignores it.
Pricer = Callable[[float], ArrayLike]
# A round runs for about so many seconds, and gives the time of one call.
Round = Callable[[float], float]

ROUNDS = 15
_factors = (1 + 1e-11 * step for step in count(1))


def one_round(call: Callable[[], object], seconds: float) -> float:
    timer = timeit.Timer(call)
    first = timer.timeit(1)
    calls = int(seconds / first)
    return timer.timeit(calls) / calls if calls else first


def rounds(calls: Mapping[str, Callable[[], object]]) -> dict[str, Round]:
    return {name: partial(one_round, call) for name, call in calls.items()}


def afresh(pricer: Pricer) -> Callable[[], ArrayLike]:
    return lambda: pricer(next(_factors))


def race(rivals: Mapping[str, Round], seconds: float, turns: int = ROUNDS) -> dict[str, float]:
    """Taking turns spreads a shared machine's slow spells over all the rivals."""
    laps = [[run(seconds / turns) for run in rivals.values()] for _ in range(turns)]
    return dict(zip(rivals, np.min(laps, axis=0).tolist(), strict=True))


def worst_error(pricer: Pricer, exact: ArrayLike) -> float:
    return float(np.abs(np.ravel(pricer(1.0)) - np.ravel(exact)).max())


def print_table(title: str, times: Mapping[str, float], errors: Mapping[str, float] = {}) -> None:
    """Print each row's time, its ratio to the first row's, and its error."""
    print(f"\n{title:<50}{'time, us':>12}{'ratio':>9}{'error' * bool(errors):>10}")
    first = next(iter(times.values()))
    for name, seconds in times.items():
        shown = f"{errors[name]:.1e}" if name in errors else ""
        print(f"  {name:<48}{seconds * 1e6:>12,.1f}{seconds / first:>9.2f}{shown:>10}")
