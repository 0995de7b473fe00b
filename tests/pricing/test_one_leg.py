"""A spread against a constant leg is an option on the other leg, which has a rule of its own."""

import numpy as np
import pytest
from scipy.integrate import quad

import spreadcy as sc
from tests.checks import assert_close

FORWARD, EXPIRY, CONSTANT = 76.0, 0.5, 5.0
STRIKES = np.array([30.0, 60.0, 70.9, 71.0, 80.0, 130.0])
SMILE = sc.Surface(0.7, [55, 70, 76, 85, 100], [0.4, 0.33, 0.32, 0.33, 0.37], forward=FORWARD)
LEGS = {
    "lognormal": sc.Lognormal(0.3),
    "heston": sc.Heston(v0=0.12, kappa=2, theta=0.1, sigma=0.5, rho=-0.3),
    "smile": SMILE,
    "shifted": sc.Shifted(sc.Lognormal(0.2), 40),
    "normal": sc.Normal(20),
}


def models(leg):
    """The same option, with the constant as the second leg and as the first."""
    market, turned = sc.Market((FORWARD, CONSTANT)), sc.Market((CONSTANT, FORWARD))
    call, put = sc.SpreadOption(STRIKES, EXPIRY), sc.SpreadOption(-STRIKES, EXPIRY, "put")
    yield "1", sc.CopulaModel(leg, sc.Normal(0), sc.Independence()), call, market
    yield "2", sc.CopulaModel(sc.Normal(0), leg, sc.Gaussian(0.5)), put, turned


@pytest.mark.parametrize("name", LEGS)
def test_the_price_and_the_gamma_follow_from_the_legs_distribution(name):
    law = LEGS[name].distribution(expiry=EXPIRY, forward=FORWARD)
    calls = [quad(law.sf, x, 3000, points=[x + 50, 300], limit=200)[0] for x in STRIKES + CONSTANT]
    for leg, model, option, market in models(LEGS[name]):
        greeks = model.greeks(option, market)
        assert_close(model.price(option, market), calls, 1e-7)
        assert_close(greeks.price, calls, 1e-7)
        lowest = LEGS[name].lowest_price
        growth = 1 if name == "normal" else (STRIKES + CONSTANT - lowest) / (FORWARD - lowest)
        gamma = law.pdf(STRIKES + CONSTANT) * growth**2
        assert_close(getattr(greeks, f"gamma{leg}{leg}"), gamma, 1e-8)


@pytest.mark.parametrize("strike", STRIKES)
def test_a_books_vegas_by_quote_are_the_bumps_of_its_smile(strike):
    data = sc.MarketData("2025-01-15", {"A": FORWARD}, {"A": SMILE}, {})
    trade = {"pair": ["A"], "kind": "call", "strike": strike, "expiry": "2025-07-15"}
    book = sc.Book.from_market_data(trade, data)
    for name, vega in book.value().sensitivities.items():
        up, down = book.scenarios({name: [1e-5, -1e-5]}).pnl
        assert_close(vega, (up - down) / 2e-5, 1e-4, 1e-4)
