"""A GARCH fit beside arch's, a nine-parameter calibration, and Heston's beside QuantLib's."""

import warnings
from functools import partial

import numpy as np
import QuantLib as ql
from arch import arch_model

import spreadcy as sc
from benchmarks.peers import DAY_COUNT, TODAY, curve
from benchmarks.timing import print_table, race, rounds
from spreadcy._core import core
from spreadcy.estimation.study import MARKET, OPTIONS
from tests.estimation import test_restarts as dax
from tests.estimation.simulate import GARCH, garch_returns
from tests.estimation.test_calibration import PAPER_COLUMNS, garch_model


def run(seconds: float) -> None:
    warnings.simplefilter("ignore", sc.FitWarning)
    samples = [garch_returns(GARCH, 750, seed) for seed in range(5)]
    fitters = {
        "spreadcy, Heston-Nandi, every start": lambda x: sc.fit_marginal(sc.HestonNandi, x),
        "arch, GARCH(1,1)": lambda x: arch_model(100 * x).fit(disp="off"),
    }
    calls = {name: lambda f=fit: [f(x) for x in samples] for name, fit in fitters.items()}
    print_table("Five fits to 750 returns", race(rounds(calls), seconds))

    start = garch_model(1e-6, 1e-6, 0.8, 20, 1e-5, 1e-6, 0.3, 5, 1.5)

    def calibrate(quotes):
        core.clear_caches()
        return sc.calibrate(start, OPTIONS, MARKET, quotes).rmse

    calls = {
        f"the paper's {day}": partial(calibrate, garch_model(*column).price(OPTIONS, MARKET))
        for day, column in zip(("21 March", "24 March"), PAPER_COLUMNS, strict=True)
    }
    errors = {name: call() for name, call in calls.items()}
    title = "Nine parameters to 30 quotes (error: RMSE, cents)"
    print_table(title, race(rounds(calls), seconds), errors)

    def own_heston():
        core.clear_caches()
        return 1e4 * (dax.dax(dax.POOR_STARTS[0], errors_in="vol").residuals ** 2).sum()

    calls = {"spreadcy, with its restarts": own_heston, "QuantLib, from one start": quantlib_heston}
    errors = {name: round(call(), 1) for name, call in calls.items()}
    title = f"Heston to 104 DAX vols ({', '.join(map(str, errors.values()))} points)"
    print_table(title, race(rounds(calls), seconds))


def quantlib_heston() -> float:
    """As its own test does it: 64 nodes, and Levenberg-Marquardt. Return the squared vol points."""
    ql.Settings.instance().evaluationDate = TODAY
    spot, start = 4468.17, dax.POOR_STARTS[0]
    days, first = np.unique(dax.DAYS, return_index=True)
    rates = np.log(dax.FORWARD[first] / spot) * 365 / days
    dates = [TODAY, *(TODAY + int(day) for day in days)]
    zeros = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, [rates[0], *rates], DAY_COUNT))
    parameters = start.v0, start.kappa, start.theta, start.sigma, start.rho
    model = ql.HestonModel(ql.HestonProcess(zeros, curve(0), ql.makeQuoteHandle(spot), *parameters))
    engine, helpers = ql.AnalyticHestonEngine(model, 64), []
    for day, strike, vol in zip(dax.DAYS, dax.STRIKE, dax.VOL, strict=True):
        terms = ql.Period(int(day), ql.Days), ql.NullCalendar(), spot, strike
        market = ql.makeQuoteHandle(vol), zeros, curve(0)
        helpers.append(ql.HestonModelHelper(*terms, *market, ql.HestonModelHelper.ImpliedVolError))
        helpers[-1].setPricingEngine(engine)
    stop = ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), stop)
    return sum((100 * helper.calibrationError()) ** 2 for helper in helpers)
