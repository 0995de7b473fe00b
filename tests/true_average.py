"""The law of an average beside a simulation of the true one: `python -m tests.true_average`."""

import numpy as np

import spreadcy as sc
from tests import twins

LEGS = {
    "Heston": sc.Heston(0.12, 2, 0.12, 0.6, -0.5),
    "VarianceGamma": sc.VarianceGamma(0.3, 0.05, -0.3),
    "Normal": sc.Normal(0.35),
}
STEP = 1 / 252


def averages(leg, start, count, paths, rng):
    """Of `count` daily fixings after `start`, for a forward of 1. Heston's steps are Euler's."""
    price, total = np.ones(paths), np.zeros(paths)
    variance = np.full(paths, getattr(leg, "v0", 0.0))
    waiting = round(start / STEP)
    for day in range(waiting + count):
        z = rng.standard_normal(paths)
        if isinstance(leg, sc.Normal):
            price += leg.sigma * STEP**0.5 * z
        elif isinstance(leg, sc.VarianceGamma):
            clock = rng.gamma(STEP / leg.nu, leg.nu, paths)
            drift = np.log1p(-leg.nu * (leg.theta + leg.sigma**2 / 2)) / leg.nu
            price *= np.exp(drift * STEP + leg.theta * clock + leg.sigma * np.sqrt(clock) * z)
        else:
            own = leg.rho * z + (1 - leg.rho**2) ** 0.5 * rng.standard_normal(paths)
            spent = np.maximum(variance, 0) * STEP
            price *= np.exp(np.sqrt(spent) * z - spent / 2)
            variance += leg.kappa * (leg.theta * STEP - spent) + leg.sigma * np.sqrt(spent) * own
        total += price * (day >= waiting)
    return total / count


def gaps(name, start, count, paths):
    """The largest gaps, over five calls, of the rule and of a lognormal with the same variance;
    and the simulation's own error. All are shares of the forward."""
    leg, times = LEGS[name], STEP * (round(start / STEP) + np.arange(1, count + 1))
    sample = averages(leg, start, count, paths, np.random.default_rng(0))
    strikes, moves = 1 + sample.std() * np.array([-2, -1, 0, 1, 2]), sample - 1
    payoffs = np.maximum(sample - strikes[:, None], 0)
    payoffs -= np.outer((payoffs - payoffs.mean(axis=1)[:, None]) @ moves / (moves @ moves), moves)
    true = payoffs.mean(axis=1)  # with the average itself as a control variate
    option = sc.SpreadOption(strikes, times[-1], fixings=(sc.Average(times), sc.Average([], [0])))
    ours = sc.CopulaModel(leg, leg, sc.Independence()).price(option, sc.Market((1, 1)))
    matched = twins.black(1, strikes, np.log1p(sample.var()) ** 0.5)[0]
    noise = payoffs.std(axis=1).max() / paths**0.5
    return np.abs(ours - true).max(), np.abs(matched - true).max(), noise


if __name__ == "__main__":
    for name in LEGS:
        for start in (0.0, 0.25):
            print(name, start, *(f"{gap:.1e}" for gap in gaps(name, start, 21, 1_000_000)))
