"""Implied dependence and volatility give back what made the price."""

from dataclasses import fields, replace

import numpy as np
import pytest
from scipy.stats import norm

import spreadcy as sc
from tests.checks import assert_close, assert_refused

LEGS = sc.VarianceGamma(0.3, 0.2, -0.1), sc.Lognormal(0.25)
OPTION = sc.SpreadOption([-5, 5, 15], 0.5, ["put", "call", "call"])
MARKET = sc.Market((55, 50), 0.03)
PAIRS = [
    (sc.Gumbel(3.5), sc.Gumbel(1)),
    (sc.Clayton(0.4), sc.Clayton(9)),
    (sc.Frank(-8), sc.Frank(2)),
    (sc.Plackett(0.05), sc.Plackett(40)),
    (sc.Gaussian(0.97), sc.Gaussian(0)),
]


@pytest.mark.parametrize(("truth", "other"), PAIRS, ids=repr)
def test_dependence_round_trips_and_prices_lie_within_the_bounds(truth, other):
    prices = sc.CopulaModel(*LEGS, truth).price(OPTION, MARKET)
    implied = sc.implied_dependence(sc.CopulaModel(*LEGS, other), OPTION, MARKET, prices)
    assert_close(implied, getattr(truth, fields(truth)[0].name), rtol=1e-6)
    low, high = sc.price_bounds(*LEGS, OPTION, MARKET)
    assert np.all((low < prices) & (prices < high))


def test_the_bounds_are_the_published_prices_under_perfect_dependence():
    legs, option = (sc.Lognormal(0.3), sc.Lognormal(0.2)), sc.SpreadOption(5, 1)
    bounds = sc.price_bounds(*legs, option, market := sc.Market((100, 90)))
    assert_close(bounds, [7.263450, 21.448986], atol=1e-6)
    model = sc.CopulaModel(*legs, sc.Gaussian(0))
    assert_close(sc.implied_dependence(model, option, market, bounds), [1, -1], atol=1e-7)
    for price in (7.0, 22.0):
        assert_refused(
            lambda p=price: sc.implied_dependence(model, option, market, p), "7.2634", "21.4489"
        )
    gumbel = replace(model, copula=sc.Gumbel(2))
    assert_refused(lambda: sc.implied_dependence(gumbel, option, market, 20), "range of Gumbel")


def test_a_price_that_says_nothing_is_refused():
    model = sc.CopulaModel(*LEGS, sc.Frank(1))
    assert_refused(lambda: sc.implied_dependence(model, sc.SpreadOption(1, 0), MARKET, 4), "none")
    digital = replace(OPTION, payoff="cash")
    assert_refused(lambda: sc.price_bounds(*LEGS, digital, MARKET), "vanilla")


def test_normal_volatility_round_trips():
    vols = np.array([[3.0], [12.0], [400.0]])
    deviation, margin = vols * 0.5**0.5, np.array([-10, 0, -10])
    prices = margin * norm.cdf(margin / deviation) + deviation * norm.pdf(margin / deviation)
    assert_close(sc.implied_normal_vol(OPTION, MARKET, prices * np.exp(-0.015)), vols, rtol=1e-11)
    deep = sc.SpreadOption(1, 1)
    assert sc.implied_normal_vol(deep, sc.Market((55, 50)), 4) == 0
    assert_refused(lambda: sc.implied_normal_vol(deep, sc.Market((55, 50)), 3.9), "intrinsic")


@pytest.mark.parametrize(("strike", "kind"), [(-20, "call"), (40, "call"), (35, "put")])
def test_a_price_with_no_time_value_implies_no_dependence(strike, kind):
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.7))
    option, market = sc.SpreadOption(strike, 0.02, kind), sc.Market((100, 95), 0.03)
    price = model.price(option, market)
    assert_refused(lambda: sc.implied_dependence(model, option, market, price), "time value")
