"""Averages and legs that fix apart, against quasi-Monte Carlo, closed forms and simulations."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from tests import models, twins
from tests.checks import assert_close, assert_refused, scale
from tests.pricing.test_slopes import lognormal
from tests.true_average import LEGS, gaps

DATA = Path(__file__).parents[1] / "data"
CASES = [*map(json.loads, (DATA / "fixings.jsonl").read_text().splitlines())]
ALLOWED = {"two_days": 1e-9, "month": 1e-6, "part_fixed": 1e-6, "year": 6e-5}
MONTH = sc.Average(0.3 + np.arange(21) / 260, [52.0, 51.0])
OPTION, MARKET = sc.SpreadOption(4, 0.4, fixings=(MONTH, 0.25)), sc.Market((55, 50), 0.03)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["group"])
def test_reference_prices(case):
    fixings = [*map(sc.Average, case["times"], case["fixed"])]
    terms = case["strike"], case["expiry"], "call", case["weights"]
    option = sc.SpreadOption(*terms, fixings=fixings, payment=case["payment"])
    market = sc.Market(case["forward"], case["rate"])
    allowed = ALLOWED.get(case["group"], 1e-5) * scale(option, market) + 4 * case["stderr"]
    assert_close(
        lognormal(*case["sigma"], case["rho"]).price(option, market), case["price"], allowed
    )


def test_published_asian_spreads_on_spots():
    with (DATA / "asian_spread.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == "deelstra_8"]
    average = sc.Average(1 - np.arange(30) / 365)
    option = sc.SpreadOption([float(row["K"]) for row in rows], 1, fixings=(average, average))
    prices = lognormal(0.33, 0.25, 0.4).price(option, sc.Market(spot=(100, 60), rate=0.05))
    assert_close(prices, [float(row["published"]) for row in rows], atol=3e-4)


def normal_call(option, market, sigma=(14, 10), rho=0.6):
    """The spread of two averages of Brownian motions is exactly normal."""
    first, second = (
        own if isinstance(own, sc.Average) else sc.Average([own]) for own in option.fixings
    )
    count = [len(own.times) + len(own.fixed) for own in (first, second)]
    times = np.r_[first.times, second.times]
    leg = np.repeat([0, 1], [len(first.times), len(second.times)])
    loads = np.array([sigma[0] / count[0], -sigma[1] / count[1]])[leg]
    variance = (
        loads @ (np.minimum.outer(times, times) * np.where(leg == leg[:, None], 1, rho)) @ loads
    )
    means = [
        (sum(own.fixed) + len(own.times) * forward) / n
        for own, forward, n in zip((first, second), market.forward, count, strict=True)
    ]
    call = twins.bachelier(means[0] - means[1] - option.strike, variance**0.5)[0]
    return np.exp(-market.rate * (option.payment or option.expiry)) * call


def test_normal_legs_and_their_greeks_are_exact():
    model, option = (
        sc.CopulaModel(sc.Normal(14), sc.Normal(10), sc.Gaussian(0.6)),
        replace(OPTION, payment=0.45),
    )
    greeks = model.greeks(option, MARKET)

    def slope(price, h=1e-4):
        return (price(h) - price(-h)) / (2 * h)

    def at(h1, h2=0):
        return normal_call(option, sc.Market((55 + h1, 50 + h2), 0.03))

    def later(h):
        fixings = sc.Average(np.array(MONTH.times) - h, MONTH.fixed), 0.25 - h
        return normal_call(sc.SpreadOption(4, 0.4 - h, fixings=fixings, payment=0.45 - h), MARKET)

    expected = {
        "price": at(0),
        "delta1": slope(at),
        "delta2": slope(lambda h: at(0, h)),
        "gamma11": slope(lambda a: slope(lambda b: at(a + b), 3e-3), 3e-3),
        "gamma12": slope(lambda a: slope(lambda b: at(a, b), 3e-3), 3e-3),
        "theta": slope(later),
        "rho": -0.45 * at(0),
        "vega1": slope(lambda h: normal_call(option, MARKET, (14 + h, 10))),
        "dependence": slope(lambda h: normal_call(option, MARKET, rho=0.6 + h)),
    }
    for name, value in expected.items():
        assert_close(getattr(greeks, name), value, rtol=1e-6)
    assert model.sensitivities(option, MARKET)["leg1.sigma"] == greeks.vega1


@pytest.mark.parametrize(
    "leg", [x for x in models.MARGINALS if not isinstance(x, sc.Smile)], ids=models.name
)
def test_every_marginal(leg):
    model = sc.CopulaModel(leg, sc.Lognormal(0.2), sc.Independence())
    at_once = replace(OPTION, fixings=(sc.Average([0.4, 0.4]), None))
    assert_close(model.price(at_once, MARKET), model.price(sc.SpreadOption(4, 0.4), MARKET), 2e-7)
    early, late = (model.price(replace(OPTION, fixings=(t, 0.25)), MARKET) for t in (0.3, 0.38))
    greeks = model.greeks(replace(OPTION, fixings=(sc.Average(MONTH.times), 0.25)), MARKET)
    assert early < greeks.price < late and greeks.vega1 > 0 and 0 < greeks.delta1 < 1


@pytest.mark.parametrize(
    "copula", [*models.COPULAS, sc.Khoudraji(sc.Gumbel(3), 0.9, 0.8)], ids=repr
)
def test_every_copula_is_weakened_by_the_overlap(copula):
    weak = copula.weakened(0.5)
    if isinstance(copula, sc.Rotated | sc.Gumbel | sc.Clayton | sc.Frank | sc.Plackett):
        assert_close(np.sin(np.pi * weak.tau / 2), 0.5 * np.sin(np.pi * copula.tau / 2), atol=1e-9)
    apart = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.4), copula)
    together = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), weak)
    found = apart.price(sc.SpreadOption(4, 1, fixings=(None, 0.25)), MARKET)
    assert_close(found, together.price(sc.SpreadOption(4, 1), MARKET), atol=2e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", LEGS)
def test_the_law_of_an_average_is_near_a_simulation(name):
    ours, _, noise = gaps(name, 0.0, 21, 100_000)
    assert ours < 5e-4 + 4 * noise


def test_a_leg_that_is_wholly_fixed_is_a_constant():
    option = sc.SpreadOption([4, 6], 0.5, fixings=(None, sc.Average([], [49, 53], [3, 1])))
    greeks = lognormal(0.3, 0.9, 0.5).greeks(option, sc.Market((55, 1234)))
    assert_close(greeks.price, twins.black(55, np.array([54, 56]), 0.3 * 0.5**0.5)[0], atol=1e-7)
    assert not np.any([greeks.delta2, greeks.vega2, greeks.gamma22, greeks.dependence])


def test_the_digitals_replicate_the_vanilla():
    model = lognormal(0.3, 0.25, 0.7)
    vanilla, cash, first, second = (
        model.price(replace(OPTION, payoff=payoff), MARKET)
        for payoff in ("vanilla", "cash", "asset1", "asset2")
    )
    assert_close(first - second - 4 * cash, vanilla, atol=3e-7)


def test_arrays_broadcast():
    model = lognormal([[0.2], [0.4]], 0.25, 0.7)
    option = sc.SpreadOption([3, 5], [0.4, 0.5], fixings=(MONTH, None))
    one = sc.SpreadOption(3, 0.4, fixings=(MONTH, None))
    assert model.price(option, MARKET)[1, 0] == lognormal(0.4, 0.25, 0.7).price(one, MARKET)


def test_a_later_payment_and_a_discount_factor():
    model, plain = lognormal(0.3, 0.25, 0.7), sc.SpreadOption(4, 0.5)
    today = model.greeks(plain, sc.Market((55, 50)))
    option, factor = replace(plain, payment=0.6), np.exp(-0.018)
    for market in (MARKET, sc.Market((55, 50), discount=factor)):
        greeks = model.greeks(option, market)
        expected = factor * np.array(
            [today.price, today.theta + 0.03 * today.price, -0.6 * today.price]
        )
        assert_close([greeks.price, greeks.theta, greeks.rho], expected, rtol=1e-12)
        assert_close(sc.kirk(option, market, 0.3, 0.25, 0.7), greeks.price, rtol=1e-3)


def test_what_cannot_take_fixings_says_so():
    model = lognormal(0.3, 0.25, 0.7)
    for call in (
        lambda: model.price(OPTION, MARKET, sc.MonteCarlo(100)),
        lambda: model.price(OPTION, MARKET, sc.Midpoint(100)),
        lambda: sc.kirk(OPTION, MARKET, 0.3, 0.25, 0.7),
        lambda: sc.implied_normal_vol(OPTION, MARKET, 3),
        lambda: sc.calibrate(model, OPTION, MARKET, 3),
        lambda: sc.SpreadOption(4, 0.3, fixings=(MONTH, None)),
        lambda: sc.SpreadOption(4, 0.3, fixings=0.2),
    ):
        assert_refused(call, "fixings")
    assert_refused(lambda: sc.SpreadOption(4, 0.3, payment=0.2), "payment")
    assert_refused(lambda: sc.Average([]), "Average")
    assert_refused(lambda: sc.Average([0.1], [50], [1]), "weights")
    assert_refused(lambda: sc.Market((55, 50), 0.03, discount=0.99), "discount")


@pytest.mark.parametrize(
    ("leg", "first", "last"),
    [
        (sc.Heston(0.36, 1, 0.25, 2, 0.7), 0.6, 0.8),  # its variance explodes just after
        (sc.Heston(0.36, 1, 0.25, 2, 0.7), 0.3, 0.48),  # and here its third moment
        (sc.VarianceGamma(0.5, 1, 0.3), 2, 3),
        (sc.Lognormal(2.2), 0.1, 5),
    ],
)
def test_with_heavy_tails_an_average_lies_between_its_first_and_last_fixings(leg, first, last):
    model = sc.CopulaModel(leg, sc.Lognormal(0.3), sc.Independence())
    low, middle, high = (
        model.price(sc.SpreadOption(0, last, fixings=(own, None)), sc.Market((100, 100)))
        for own in (first, sc.Average(np.linspace(first, last, 13)), last)
    )
    assert low < middle < high
