"""A GARCH fit beside arch's, and a nine-parameter calibration."""

import warnings
from functools import partial

from arch import arch_model

import spreadcy as sc
from benchmarks.timing import print_table, race, rounds
from spreadcy._core import core
from spreadcy.estimation.study import MARKET, OPTIONS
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
