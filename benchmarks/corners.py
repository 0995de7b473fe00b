"""The slowest reference cases, and how cost grows. Each call builds its laws and its copula."""

from dataclasses import replace
from functools import partial

import numpy as np

import spreadcy as sc
from benchmarks.timing import print_table, race, rounds
from benchmarks.workloads import HESTON, MARKET
from spreadcy._core import core
from tests.reference import paper_model, spread_cases


def cold(model, option, market):
    core.clear_caches()
    return sc.CopulaModel(model.leg1, model.leg2, replace(model.copula)).price(option, market)


def run(seconds: float) -> None:
    cases = {number: case[:3] for number, *case in spread_cases()}
    times = race(rounds({n: partial(cold, *case) for n, case in cases.items()}), 0.0)
    median, high, worst = np.quantile(list(times.values()), [0.5, 0.99, 1.0])
    rows = {"median": median, "99th percentile": high, "worst": worst}
    print_table(f"{len(cases)} reference cases, one option each", rows)
    model, option, _ = cases[max(times, key=times.get)]
    print(f"  the worst: {model.leg1}, {model.leg2}, expiry {option.expiry:.3g}")

    garch = paper_model("HestonNandi", "Gumbel")
    series = {
        "strikes": lambda n: (HESTON, sc.SpreadOption(np.linspace(-20, 30, n), 1.0)),
        "expiries": lambda n: (HESTON, sc.SpreadOption(5.0, np.linspace(1.0, 0.5, n))),
        "GARCH steps": lambda n: (garch, sc.SpreadOption(5.0, n / 252)),
    }
    for unit, make in series.items():
        calls = {f"{n:,}": partial(cold, *make(n), MARKET) for n in (1, 10, 100, 1000, 10_000)}
        print_table(f"By the number of {unit}", race(rounds(calls), seconds / 4))
