"""A book prices its trades on many smiles in one call. Each must be as it is alone."""

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.risk.value.revaluation import RESULTS
from tests.checks import assert_close

TODAY, DAY = np.datetime64("2025-01-15"), np.timedelta64(1, "D")
SCORES = {"A": [-1, 0, 1], "B": [-1.5, -0.7, 0, 0.7, 1.5], "C": [-1, -0.3, 0.4, 1.2], "D": [0]}
FORWARDS = {"A": 80.0, "B": 76.0, "C": 78.0, "D": 77.0, "E": 75.0, "F": 79.0}


def surface(scores, expiries, vol):
    scores, expiries = np.array(scores), np.array(expiries)[:, np.newaxis]
    vols = (vol - 0.02 * scores + 0.01 * scores**2) * np.ones_like(expiries)
    return sc.Surface(expiries, np.exp(scores * vol * expiries**0.5), vols, decay=0.3)


LEGS = {
    "A": surface(SCORES["A"], [0.9], 0.3),
    "B": surface(SCORES["B"], [0.2, 0.7, 1.5], 0.34),
    "C": surface(SCORES["C"], [0.3], 0.28),
    "D": surface(SCORES["D"], [1.0], 0.33),
    "E": surface(SCORES["D"], [0.4, 2.0], 0.31),
    "F": sc.Lognormal(0.3),
}
COPULA = sc.StudentT(0.95, 5)
DATA = sc.MarketData(TODAY, FORWARDS, LEGS, {"*/*": COPULA}, 0.04)
PAIRS = [(a, b) for a in LEGS for b in LEGS if a != b]


@pytest.mark.parametrize("payoff", ["vanilla", "cash"])
@pytest.mark.parametrize("is_average", [False, True])
def test_each_trade_has_the_risk_that_it_has_alone(is_average, payoff):
    days = 100 + 7 * np.arange(len(PAIRS))
    trades = {
        "pair": ["/".join(pair) for pair in PAIRS],
        "strike": 1.5,
        "expiry": TODAY + days * DAY,
    }
    if is_average:
        trades |= {"average_start": TODAY + (days - 20) * DAY, "average_end": TODAY + days * DAY}
    quantity = np.arange(1.0, days.size + 1)
    value = sc.Book.from_market_data(
        trades | {"quantity": quantity, "payoff": payoff}, DATA
    ).value()
    expected = dict.fromkeys(value.sensitivities, 0.0)
    for row, (a, b) in enumerate(PAIRS):
        fixings = np.arange(days[row] - 20, days[row] + 1)
        month = (
            sc.Average(fixings[np.is_busday(TODAY + fixings * DAY)] / 365) if is_average else None
        )
        option = sc.SpreadOption(1.5, days[row] / 365, payoff=payoff, fixings=(month, month))
        model = sc.CopulaModel(LEGS[a], LEGS[b], COPULA)
        market = sc.Market((FORWARDS[a], FORWARDS[b]), 0.04)
        greeks = model.greeks(option, market)
        assert value.trades["price"][row] == greeks.price
        for name in RESULTS[1:]:
            assert_close(value.trades[name][row], quantity[row] * getattr(greeks, name), 1e-9)
        for name, slope in model.sensitivities(option, market).items():
            part, _, own = name.partition(".")
            owner = {"leg1": a, "leg2": b, "copula": "*/*"}[part]
            expected[f"{owner}.{own}"] += quantity[row] * slope
    assert_close([*value.sensitivities.values()], [*expected.values()], 1e-5)


def test_a_vega_by_quote_is_the_change_under_a_shock_to_that_quote():
    trades = {
        "pair": ["/".join(pair) for pair in PAIRS],
        "strike": 1.5,
        "expiry": TODAY + 150 * DAY,
    }
    book, step = sc.Book.from_market_data(trades, DATA, sc.Adaptive(1e-11)), 1e-5
    for name, slope in book.value().sensitivities.items():
        up, down = book.scenarios({name: [step, -step]}).pnl
        assert_close(slope, (up - down) / (2 * step), 2e-4)
