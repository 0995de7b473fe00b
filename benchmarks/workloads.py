"""The work that is timed, and how spreadcy does it through its public API."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

import spreadcy as sc
from benchmarks.timing import Pricer
from tests.reference import PAPER, PAPER_CHAIN, PAPER_MARKET, paper_model


@dataclass(frozen=True)
class LognormalWork:
    """Calls on lognormal legs under a Gaussian copula, which the peers can price too."""

    strike: float | np.ndarray
    vols: tuple[float, float]
    rho: float
    years: int


SPOTS, DIVIDENDS, RATE = (110.0, 100.0), (0.03, 0.02), 0.05
MARKET = sc.Market(spot=SPOTS, rate=RATE, dividend=DIVIDENDS)
STRIKES = np.arange(-20.0, 30.0, 0.5)

_EASY = {"vols": (0.10, 0.15), "rho": 0.3, "years": 1}
_HARD = {"vols": (0.60, 0.50), "rho": 0.95, "years": 2}
LOGNORMAL = {
    "100 strikes, lognormal, easy case": LognormalWork(STRIKES, **_EASY),
    "100 strikes, lognormal, hard case": LognormalWork(STRIKES, **_HARD),
    "One option built in the call, easy case": LognormalWork(5.0, **_EASY),
    "One option built in the call, hard case": LognormalWork(5.0, **_HARD),
}

BOOK_TITLE = "100,000 lognormal trades, each with its own model"


@cache
def book_columns(size: int = 100_000) -> dict[str, np.ndarray]:
    """The two vols are drawn apart, which takes more nodes than a desk's similar legs would."""
    uniform = partial(np.random.default_rng(0).uniform, size=size)
    first = uniform(50.0, 120.0)
    second = first * uniform(0.85, 1.1)
    return {
        "strike": first - second + first * uniform(-0.1, 0.1),
        "expiry": uniform(0.05, 2.0),
        "forward1": first,
        "forward2": second,
        "vol1": uniform(0.2, 0.6),
        "vol2": uniform(0.2, 0.6),
        "correlation": uniform(0.5, 0.98),
    }


def book_inputs() -> tuple[sc.CopulaModel, sc.SpreadOption, sc.Market]:
    """Building and checking these is a part of the work that is timed."""
    trades = book_columns()
    legs = sc.Lognormal(trades["vol1"]), sc.Lognormal(trades["vol2"])
    return (
        sc.CopulaModel(*legs, sc.Gaussian(trades["correlation"])),
        sc.SpreadOption(trades["strike"], trades["expiry"]),
        sc.Market((trades["forward1"], trades["forward2"]), RATE),
    )


def book_valuer(size: int):
    """From a DataFrame to a valued book."""
    frame, market = pd.DataFrame(book_columns(size)), sc.Market((100, 100), RATE)
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.3), sc.Gaussian(0.9))
    return lambda: sc.Book(frame, model, market).value()


HESTON_TITLE = "100 strikes, Heston legs under Gumbel, cold"
HESTON_YEARS = 1
HESTON = sc.CopulaModel(
    sc.Heston(v0=0.04, kappa=1.5, theta=0.04, sigma=0.3, rho=-0.7),
    sc.Heston(v0=0.06, kappa=2.0, theta=0.05, sigma=0.4, rho=-0.5),
    sc.Gumbel(2.9),
)

PAPER_TITLE = "The paper's 60 prices, cold"
PAPER_MODELS = [
    [paper_model(marginal, family) for family in PAPER["copulas"]] for marginal in PAPER["legs"]
]

# The parameter that cold work moves. A law cannot be reused once it has changed.
_MOVED = {sc.VarianceGamma: "sigma", sc.Heston: "v0", sc.HestonNandi: "h0"}


def moved(leg, factor: float):
    """Return a new leg whose variance parameter is `factor` times that of `leg`."""
    name = _MOVED[type(leg)]
    return replace(leg, **{name: getattr(leg, name) * factor})


def own_pricers(method: sc.Adaptive | None = None) -> dict[str, Pricer]:
    """Return spreadcy's pricer for each workload, by title."""
    chain = sc.SpreadOption(STRIKES, HESTON_YEARS)
    return {title: _lognormal(work, method) for title, work in LOGNORMAL.items()} | {
        BOOK_TITLE: partial(_book, method),
        HESTON_TITLE: partial(_cold, [[HESTON]], chain, MARKET, method),
        PAPER_TITLE: partial(_cold, PAPER_MODELS, PAPER_CHAIN, PAPER_MARKET, method),
    }


def exact_prices() -> dict[str, object]:
    return {title: pricer(1.0) for title, pricer in own_pricers(sc.Adaptive(1e-12)).items()}


def _lognormal(work, method):
    model = sc.CopulaModel(*map(sc.Lognormal, work.vols), sc.Gaussian(work.rho))
    return lambda _: model.price(sc.SpreadOption(work.strike, work.years), MARKET, method)


def new_heston(factor: float) -> sc.CopulaModel:
    return sc.CopulaModel(moved(HESTON.leg1, factor), moved(HESTON.leg2, factor), HESTON.copula)


def _book(method, _):
    model, option, market = book_inputs()
    return model.price(option, market, method)


def _cold(groups, option, market, method, factor):
    """Price `option` under every model. The models of one group have the same legs."""
    prices = []
    for group in groups:
        legs = moved(group[0].leg1, factor), moved(group[0].leg2, factor)
        prices += [sc.CopulaModel(*legs, m.copula).price(option, market, method) for m in group]
    return prices
