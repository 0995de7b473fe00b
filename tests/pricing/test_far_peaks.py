"""Rare jumps of nearly one size, whose narrow peaks can lie between a rule's nodes."""

import pytest

import spreadcy as sc
from tests.checks import scale
from tests.plain_integral import plain_price

CRASHING = sc.Merton(0.003622824815025176, 0.0014754083367871824, -0.9035410298627276, 0.00331386)
SPIKING = sc.Bates(1.0048e-4, 3.9275, 0.56266, 0.093192, 0.96101, 0.01033, 0.38459, 0.0083086)


@pytest.mark.parametrize(
    ("model", "option", "forwards"),
    [
        (
            sc.CopulaModel(sc.Lognormal(0.033613), SPIKING, sc.Independence()),
            sc.SpreadOption(0.0, 0.0026162, "put", payoff="asset2"),
            (169.666683, 126.610715),
        ),
        (
            sc.CopulaModel(CRASHING, CRASHING, sc.Frank(0.0056371)),
            sc.SpreadOption(-120.142129, 4.5849456),
            (199.659326, 193.94056),
        ),
    ],
)
def test_a_far_peak_that_meets_the_other_leg_is_seen_at_a_loose_tolerance(model, option, forwards):
    market = sc.Market(forwards)
    expected, _ = plain_price(model, option, market)
    price = model.price(option, market, sc.Adaptive(1e-6))
    assert price == pytest.approx(expected, abs=1e-6 * scale(option, market))


def test_a_basket_sees_the_bump_beside_a_far_peak():
    first = sc.Bates(0.7172146, 0.2925321, 0.1860182, 3.7e-5, 0.23303, 0.38103, -0.036794, 0.031222)
    second = sc.Bates(
        0.002662, 0.2046189, 1.676434, 1.9e-4, -0.76743, 0.087019, -0.47278, 0.0040843
    )
    copula, market, expiry = sc.Clayton(4.70774), sc.Market((100, 100)), 0.0410585
    spread = sc.SpreadOption(6.5110744, expiry, "put")
    expected, _ = plain_price(sc.CopulaModel(first, second, copula), spread, market)
    basket = sc.BasketOption(spread.strike, expiry, (1, -1), "put")
    price = sc.BasketModel((first, second), copula).price(basket, market)
    assert price == pytest.approx(expected, abs=1e-9 * scale(spread, market))


def test_a_basket_follows_a_tail_past_a_probability_of_1e_40():
    legs = sc.Lognormal(0.3), sc.Merton(5.4e-5, 37.1, 0.484, 0.3207)
    market, copula = sc.Market((100, 100)), sc.Independence()
    expected = sc.CopulaModel(*legs, copula).price(sc.SpreadOption(-3, 3.13, "put"), market)
    price = sc.BasketModel(legs, copula).price(sc.BasketOption(-3, 3.13, (1, -1), "put"), market)
    assert price == pytest.approx(expected, abs=2e-9 * 203)
