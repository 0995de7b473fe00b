"""The rule for averages beside simulated paths: `python -m tests.true_average [PATHS]`.

It prints the tables of docs/method.md. Each gap is the largest over five puts, whose strikes run
from two deviations below the mean to two above, or for one leg from its 5% quantile to its 95%.
"""

import sys
import warnings

import numpy as np

import spreadcy as sc
from tests import twins
from tests.checks import scale
from tests.paths import Noise, average_of, simulate_contract

LEGS = {
    "Heston": sc.Heston(0.12, 2, 0.12, 0.6, -0.5),
    "VarianceGamma": sc.VarianceGamma(0.3, 0.05, -0.3),
    "Normal": sc.Normal(0.35),
}
STEP = 1 / 252
MONTH, YEAR = STEP * np.arange(1, 22), np.arange(1, 53) / 52
LATER_MONTH, NEXT_MONTH = 0.25 + MONTH, 0.25 + MONTH[-1] + MONTH
DELTAS = [0.9, 0.75, 0.5, 0.25, 0.1]
OIL = sc.Surface.from_deltas(1, DELTAS, [0.39, 0.35, 0.32, 0.31, 0.32])
GAS_VOLS = np.array([0.85, 0.9, 1, 1.15, 1.35])
GAS = sc.Surface.from_deltas(1, DELTAS, GAS_VOLS)
JUMPY = sc.VarianceGamma(0.3, 0.5, -0.3)
WILD_HESTON = sc.Heston(0.36, 2, 0.36, 1.28, 0.5)  # its third moment explodes just after a year

ONE_LEG = {
    "Heston, a month": (LEGS["Heston"], MONTH),
    "Heston, a year": (LEGS["Heston"], YEAR),
    "An oil smile, a month": (OIL, MONTH),
    "An oil smile, a year": (OIL, YEAR),
    "Variance Gamma, a month from now": (LEGS["VarianceGamma"], MONTH),
    "Variance Gamma, a month in three months": (LEGS["VarianceGamma"], LATER_MONTH),
    "Variance Gamma with nu = 0.5, a month from now": (JUMPY, MONTH),
    "Variance Gamma with nu = 0.5, a year": (JUMPY, YEAR),
    "Heston near its third moment's explosion, a year": (WILD_HESTON, YEAR),
    "A gas smile at 100%, a year": (GAS, YEAR),
    "A gas smile at 150%, a year": (sc.Surface.from_deltas(1, DELTAS, 1.5 * GAS_VOLS), YEAR),
    "Lognormal at 30%, a year": (sc.Lognormal(0.3), YEAR),
    "Lognormal at 100%, a year": (sc.Lognormal(1.0), YEAR),
    "Lognormal at 150%, a year": (sc.Lognormal(1.5), YEAR),
}
# Each has its two legs, the correlation of their drivers, and each leg's fixing times.
TWO_LEGS = {
    "Lognormal at 35% and 30%, a year": ([*map(sc.Lognormal, (0.35, 0.3))], 0.9, YEAR, YEAR),
    "Lognormal at 150% and 120%, a year": ([*map(sc.Lognormal, (1.5, 1.2))], 0.95, YEAR, YEAR),
    "A decay of 1 against none, a year": (
        [sc.Surface(1, 1, 0.35, decay=1), sc.Lognormal(0.3)],
        0.9,
        YEAR,
        YEAR,
    ),
    "Heston, a month against the next": ([LEGS["Heston"]] * 2, 0.9, LATER_MONTH, NEXT_MONTH),
    "Oil smiles, a month against the next": ([OIL, OIL], 0.9, LATER_MONTH, NEXT_MONTH),
}
MARKET = sc.Market((80, 78))


def on_average(leg, times, strikes, kind):
    """The rule's prices of options on one leg's average, for a forward of 1."""
    fixings = sc.Average(times), sc.Average([], [0])
    option = sc.SpreadOption(strikes, times[-1], kind, fixings=fixings)
    return sc.CopulaModel(leg, leg, sc.Independence()).price(option, sc.Market((1, 1)))


def gaps(name, start, count, paths):
    """The largest gaps, over five calls, of the rule and of a lognormal with the same variance;
    and the simulation's own error. All are shares of the forward, and the steps are whole days."""
    leg, noise = LEGS[name], Noise(paths, antithetic=False)
    days = STEP * np.arange(round(start / STEP) + count + 1)
    sample = average_of(leg, days[-count:], noise, days)
    strikes = 1 + sample.std() * np.array([-2, -1, 0, 1, 2])
    true, errors = noise.estimate(np.maximum(sample - strikes[:, None], 0), sample - 1)
    ours = on_average(leg, days[-count:], strikes, "call")
    matched = twins.black(1, strikes, np.log1p(sample.var()) ** 0.5)[0]
    return np.abs(ours - true).max(), np.abs(matched - true).max(), errors.max()


def with_warning(function, *arguments):
    """The result, and whether it came with an `InputWarning`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments)
    return result, any(issubclass(warning.category, sc.InputWarning) for warning in caught)


def one_leg_gap(leg, times, paths):
    """The rule's gap and the simulation's error, as shares of the forward, and whether it warns."""
    noise = Noise(paths)
    sample = average_of(leg, times, noise)
    strikes = np.quantile(sample, [0.05, 0.25, 0.5, 0.75, 0.95])
    true, errors = noise.estimate(np.maximum(strikes[:, None] - sample, 0), sample - 1)
    ours, warned = with_warning(on_average, leg, times, strikes, "put")
    return np.abs(ours - true).max(), errors.max(), warned


def two_leg_gap(legs, rho, first, second, paths):
    """The same as shares of scale, after the gap that the Gaussian copula has with no fixings."""

    def puts(strikes):
        fixings = sc.Average(first), sc.Average(second)
        return sc.SpreadOption(strikes, max(first[-1], second[-1]), "put", fixings=fixings)

    simulated = simulate_contract(legs, rho, puts(0), MARKET, Noise(paths))
    option = puts(simulated.strikes((1, 1)))
    true, errors = simulated.value(option, MARKET)
    ours, warned = with_warning(simulated.model.price, option, MARKET)
    size = scale(option, MARKET)
    plain = simulated.shape_gap / size.min()
    return plain, np.max(np.abs(ours - true) / size), np.max(errors / size), warned


def print_table(headings, rows):
    print("|", " | ".join(headings), "|\n|" + " --- |" * len(headings))
    for name, (*figures, warned) in rows:
        cells = (f"{x:.1e}".replace("e-0", "e-") if x else "0" for x in figures)
        print("|", " | ".join([name, *cells, "Yes" if warned else "No"]), "|", flush=True)
    print()


if __name__ == "__main__":
    paths = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    results = ["The rule's gap", "The simulation's error", "Warns"]
    print_table(
        ["Leg and average", *results],
        ((name, one_leg_gap(*row, paths)) for name, row in ONE_LEG.items()),
    )
    print_table(
        ["Legs and averages", "The copula's gap with no fixings", *results],
        ((name, two_leg_gap(*row, paths // 4 * 2)) for name, row in TWO_LEGS.items()),
    )
