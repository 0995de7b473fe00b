"""A GARCH fit beside arch's, and a nine-parameter calibration."""

import warnings

from arch import arch_model

import spreadcy as sc
from benchmarks.timing import Measurement, best_time, print_table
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
    rows = [
        (name, Measurement(best_time(lambda f=fit: [f(x) for x in samples], seconds) / 5))
        for name, fit in fitters.items()
    ]
    print_table("A fit to 750 returns", rows)

    start, rows = garch_model(1e-6, 1e-6, 0.8, 20, 1e-5, 1e-6, 0.3, 5, 1.5), []
    for day, column in zip(("21 March", "24 March"), PAPER_COLUMNS, strict=True):
        quotes = garch_model(*column).price(OPTIONS, MARKET)

        def calibrate(quotes=quotes):
            sc.marginals.Marginal._law.cache_clear()
            return sc.calibrate(start, OPTIONS, MARKET, quotes).rmse

        rows.append((f"the paper's {day}", Measurement(best_time(calibrate, seconds), calibrate())))
    print_table("Nine parameters to 30 quotes (error: RMSE, cents)", rows)
