"""How often the reported 95% intervals hold the truth: `python -m tests.coverage [SAMPLES]`.

An interval is an estimate plus or minus 1.96 standard errors. A fit that reports none is not
counted, so the table also gives how many did. Each sample has three years of daily returns.
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy import stats

import spreadcy as sc
from spreadcy._parameters import parameters_of
from tests.estimation.simulate import GARCH, gamma_clock_returns, garch_returns

DAYS, LEAST_COVERAGE = 773, 0.88
NEAR_BOUND = sc.HestonNandi(6.4e-6, 3.7e-6, 0.774, 231, -0.4)
CLUSTERED = sc.HestonNandi(0, 7e-6, 0.914, 96, -0.4)
STEADY = sc.HestonNandi(2.8e-4, 7e-6, 0.175, 0.16, -0.5)
CLOCK = sc.VarianceGamma(0.28, 0.5 / 252, -0.9)
SHIFTED = sc.Shifted(sc.Lognormal(0.6), 20)
MARKET, LEGS = sc.Market((56, 50)), (sc.Lognormal(0.35), sc.Lognormal(0.3))


def garch(truth, seed):
    return sc.fit_marginal(sc.HestonNandi, garch_returns(truth, DAYS, seed))


def long_run(kind, garch):
    level, persistence = garch.omega + garch.alpha, garch.beta + garch.alpha * garch.gamma**2
    return kind((252 * level / (1 - persistence)) ** 0.5)


def steady_fit_to(garch, truth, seed):
    # The first year lets the variance forget its start.
    return sc.fit_marginal(type(truth), garch_returns(garch, DAYS + 252, seed)[252:])


def gamma_clock(truth, seed):
    return sc.fit_marginal(sc.VarianceGamma, gamma_clock_returns(truth, DAYS, seed))


def shifted(truth, seed):
    returns = np.random.default_rng(seed).normal(0, truth.base.sigma / 252**0.5, DAYS)
    dates = np.busday_offset("2021-01-04", np.arange(DAYS))
    return sc.fit_marginal(sc.Shifted, sc.PriceHistory(dates, 50 * np.exp(returns.cumsum()) - 20))


def copula(truth, seed, method="likelihood", tick=0.0):
    scores = stats.norm.ppf(truth.sample(DAYS, seed)).T
    x, y = 0.02 * (np.round(scores / tick) * tick if tick else scores)
    return sc.fit_copula(type(truth), x, y, method=method)


def noisy_quotes(truth, seed):
    option, start = sc.SpreadOption([0, 3, 6, 9, 12, 15], 0.5), sc.CopulaModel(*LEGS, sc.Gumbel(2))
    quotes = truth.price(option, MARKET) + np.random.default_rng(seed).normal(0, 0.005, 6)
    return sc.calibrate(start, option, MARKET, quotes, ["leg1.sigma", "copula"])


def matched(truth, seed):
    """With a steady variance and a Gaussian copula, the daily correlation is the one at expiry."""
    legs = (sc.HestonNandi(leg.sigma**2 / 252, 0, 0, 0) for leg in LEGS)
    daily = sc.DailyCopulaModel(*legs, truth.copula)
    return sc.match_at_expiry(daily, 5 / 252, MARKET, method=sc.MonteCarlo(10_000, seed))


FAMILIES = [sc.Gaussian(0.8), sc.Gumbel(2.5), sc.Clayton(2), sc.Frank(-6), sc.Plackett(12)]
CASES = {
    "GARCH near a bound": (garch, NEAR_BOUND),
    "GARCH inside": (garch, GARCH),
    "GARCH on a bound": (garch, CLUSTERED),
    "GARCH on a ridge": (garch, STEADY),
    "Lognormal, steady": (partial(steady_fit_to, STEADY), long_run(sc.Lognormal, STEADY)),
    "Lognormal, clustered": (partial(steady_fit_to, CLUSTERED), long_run(sc.Lognormal, CLUSTERED)),
    "Normal, clustered": (partial(steady_fit_to, NEAR_BOUND), long_run(sc.Normal, NEAR_BOUND)),
    "Shifted": (shifted, SHIFTED),
    "VarianceGamma": (gamma_clock, CLOCK),
    **{
        f"{truth} by {method}": (partial(copula, method=method), truth)
        for truth in (*FAMILIES, sc.StudentT(0.8, 4), sc.StudentT(0.5, 12))
        for method in ("likelihood", "tau")
    },
    "Plackett by cross product": (partial(copula, method="cross_product"), FAMILIES[-1]),
    "Gumbel near a bound": (copula, sc.Gumbel(1.02)),
    "rounded, by likelihood": (partial(copula, tick=0.5), FAMILIES[0]),
    "rounded, by tau": (partial(copula, method="tau", tick=0.5), FAMILIES[0]),
    "calibrate": (noisy_quotes, sc.CopulaModel(*LEGS, sc.Gumbel(2.5))),
    "match_at_expiry": (matched, sc.CopulaModel(*LEGS, sc.Gaussian(0.8))),
}


def coverage(name, samples):
    """For each parameter, whether each interval that was reported holds the truth."""
    (fitter, truth), holds = CASES[name], {}
    for seed in range(samples):
        with warnings.catch_warnings(action="ignore", category=sc.FitWarning):
            fit = fitter(truth, seed)
        assert fit.stderr or any("standard error" in note for note in fit.notes)
        true, found = parameters_of(truth), parameters_of(fit.model)
        for key, error in fit.stderr.items():
            holds.setdefault(key, []).append(abs(found[key].value - true[key].value) < 1.96 * error)
    return holds


if __name__ == "__main__":
    worst = 1.0
    for name in sys.argv[2:] or CASES:
        holds = coverage(name, int(sys.argv[1]) if sys.argv[1:] else 200)
        shares = (f"{key} {np.mean(each):.0%} of {len(each)}" for key, each in holds.items())
        print(f"{name}: {', '.join(shares) or 'none reported'}", flush=True)
        worst = min([worst, *(np.mean(each) for each in holds.values() if len(each) >= 20)])
    sys.exit(bool(worst < LEAST_COVERAGE))
