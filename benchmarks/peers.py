"""The same work, done by QuantLib, PyFENG and the paper's algorithm."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyfeng
import QuantLib as ql
from numpy.typing import ArrayLike
from scipy.special import ndtr

from benchmarks import workloads
from benchmarks.paper_numpy import paper_prices
from benchmarks.timing import Pricer
from benchmarks.workloads import DIVIDENDS, RATE, SPOTS

TODAY, DAY_COUNT = ql.Date(1, ql.January, 2021), ql.Actual365Fixed()


def peers(title: str, exact: Mapping[str, ArrayLike]) -> Iterator[tuple[str, Pricer, ArrayLike]]:
    """Yield the name, the pricer and the right prices of each peer on the workload `title`."""
    ql.Settings.instance().evaluationDate = TODAY
    if title == workloads.HESTON_TITLE:
        yield "QuantLib, 100 Heston vanillas", *_heston_vanillas()
    elif title == workloads.BOOK_TITLE:
        yield "Kirk's formula in plain NumPy", lambda _: numpy_kirk(), exact[title]
    elif title == workloads.PAPER_TITLE:
        yield "The paper's algorithm in NumPy", paper_prices, exact[title]
    else:
        for name, pricer in _lognormal_peers(workloads.LOGNORMAL[title]).items():
            yield name, pricer, exact[title]


def numpy_kirk() -> np.ndarray:
    """The book's calls, with no checks at all."""
    strike, expiry, first, second, vol1, vol2, rho = workloads.book_columns().values()
    barrier = second + strike
    vol2 = vol2 * second / barrier
    deviation = np.sqrt((vol1 * vol1 - 2 * rho * vol1 * vol2 + vol2 * vol2) * expiry)
    d1 = np.log(first / barrier) / deviation + 0.5 * deviation
    return np.exp(-RATE * expiry) * (first * ndtr(d1) - barrier * ndtr(d1 - deviation))


def _lognormal_peers(work):
    processes = [
        ql.BlackScholesMertonProcess(
            ql.makeQuoteHandle(spot), curve(dividend), curve(RATE), flat_vol(vol)
        )
        for spot, dividend, vol in zip(SPOTS, DIVIDENDS, work.vols, strict=True)
    ]
    correlation = ql.Matrix([[1.0, work.rho], [work.rho, 1.0]])
    inputs = {"rho": work.rho, "intr": RATE, "divr": np.array(DIVIDENDS)}
    vols, weights = np.array(work.vols), np.array([1.0, -1.0])
    return {
        "QuantLib ChoiBasketEngine": _quantlib(ql.ChoiBasketEngine(processes, correlation), work),
        "QuantLib PearsonSpreadEngine": _quantlib(
            ql.PearsonSpreadEngine(*processes, work.rho), work
        ),
        "QuantLib KirkEngine": _quantlib(ql.KirkEngine(*processes, work.rho), work),
        "PyFENG BsmBasketChoi2018": _pyfeng(
            pyfeng.BsmBasketChoi2018(vols, weight=weights, **inputs), work
        ),
        "PyFENG BsmSpreadKirk": _pyfeng(pyfeng.BsmSpreadKirk(vols, **inputs), work),
    }


def _pyfeng(model, work):
    spots = np.array(SPOTS)
    return lambda _: model.price(work.strike, spots, work.years)


def _quantlib(engine, work):
    return spread_calls(engine, work.strike, work.years)


def spread_calls(engine, strike, years):
    strikes, exercise = np.ravel(strike).tolist(), _exercise(years)

    def price(strike):
        # An option remembers its price, so each call builds its own.
        payoff = ql.SpreadBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, strike))
        option = ql.BasketOption(payoff, exercise)
        option.setPricingEngine(engine)
        return option.NPV()

    return lambda _: [price(strike) for strike in strikes]


def _heston_vanillas():
    """QuantLib has no spread on Heston legs, so it gets less to do: calls on the first leg."""
    leg, years = workloads.HESTON.leg1, workloads.HESTON_YEARS
    strikes = SPOTS[0] + workloads.STRIKES
    market = curve(RATE), curve(DIVIDENDS[0]), ql.makeQuoteHandle(SPOTS[0])
    model = ql.HestonModel(
        ql.HestonProcess(*market, leg.v0, leg.kappa, leg.theta, leg.sigma, leg.rho)
    )
    engine = ql.AnalyticHestonEngine(model, 48)
    options = [
        ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), _exercise(years))
        for strike in strikes
    ]
    for option in options:
        option.setPricingEngine(engine)

    def pricer(factor):
        model.setParams(ql.Array([leg.theta, leg.kappa, leg.sigma, leg.rho, leg.v0 * factor]))
        return [option.NPV() for option in options]

    law = leg.distribution(years, SPOTS[0] * np.exp((RATE - DIVIDENDS[0]) * years))
    return pricer, np.exp(-RATE * years) * law.call(strikes)


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAY_COUNT))


def flat_vol(vol):
    flat = ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, DAY_COUNT)
    return ql.BlackVolTermStructureHandle(flat)


def _exercise(years):
    return ql.EuropeanExercise(TODAY + 365 * years)
