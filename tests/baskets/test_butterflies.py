"""Baskets on three contracts of one curve, whose correlations decay from perfect dependence."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import spreadcy as sc
from spreadcy.copulas import concordance

FORWARDS = {"CL Apr": 76.0, "CL May": 75.4, "CL Jun": 75.0}
DAYS = np.array([64, 97, 125])  # to their last trading days
VOL, DECAY, YEARS = 0.33, 0.06, 61 / 365
DATA = sc.MarketData(
    "2025-01-15",
    FORWARDS,
    {"CL*": sc.Lognormal(VOL)},
    {},
    contracts={
        "name": [*FORWARDS],
        "curve": "CL",
        "last_trade": np.datetime64("2025-01-15") + DAYS.astype("timedelta64[D]"),
    },
    correlation_decay={"CL": DECAY},
)


@pytest.fixture(autouse=True)
def _no_quadrature_for_tau(monkeypatch):
    """It takes as long as a hundred prices of a lognormal basket."""
    monkeypatch.setattr(concordance, "kendall", lambda _: pytest.fail("tau was integrated"))


def butterfly(strike):
    """The call on April plus June less twice May. Given May the others are independent, so this is
    Black's formula for June, averaged over May and April by Gauss-Hermite."""
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    april, _, june = np.exp(-DECAY * np.abs(DAYS - DAYS[1]) / 365)
    deviation, may, own = VOL * math.sqrt(YEARS), z[:, None], z[None, :]

    def price(name, score, variance=1.0):
        return FORWARDS[name] * np.exp(deviation * score - 0.5 * variance * deviation**2)

    level = strike + 2 * price("CL May", may)
    level = level - price("CL Apr", april * may + math.sqrt(1 - april**2) * own)
    forward, rest = price("CL Jun", june * may, june**2), deviation * math.sqrt(1 - june**2)
    d = np.log(forward / level) / rest + 0.5 * rest
    calls = forward * norm.cdf(d) - level * norm.cdf(d - rest)
    return weights @ calls @ weights / (2 * math.pi)


@pytest.mark.parametrize("wings", [("CL Apr", "CL Jun"), ("CL Jun", "CL Apr")])
@pytest.mark.parametrize("strike", [0.0, 0.5])
def test_a_butterflys_greeks_need_no_quadrature_of_its_copulas(wings, strike):
    trade = {"pair": [f"{' + '.join(wings)}/CL May"], "weight3": 2, "strike": strike}
    value = sc.Book.from_market_data(trade | {"expiry": "2025-03-17"}, DATA).value()
    assert value.trades["price"][0] == pytest.approx(butterfly(strike), abs=3e-7)
    # The price is homogeneous in the forwards and the strike together.
    by_strike = (butterfly(strike + 1e-4) - butterfly(strike - 1e-4)) / 2e-4
    by_forwards = sum(value.deltas[name] * price for name, price in FORWARDS.items())
    assert by_forwards + strike * by_strike == pytest.approx(butterfly(strike), abs=1e-5)
    assert value.sensitivities["CL.correlation_decay"] > 0.0
