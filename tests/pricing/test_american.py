"""Early exercise, against lattices and against differences of its own prices."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from spreadcy._parameters import parameters_of, with_parameters
from tests.checks import assert_close, assert_refused

LINES = (Path(__file__).parents[1] / "data" / "american.jsonl").read_text().splitlines()
HESTON = sc.Heston(0.09, 1.5, 0.08, 0.4, -0.5)
SMILE = sc.Surface(1.2, [0.7, 1, 1.4], [0.36, 0.3, 0.31], decay=0.2)
MODELS = [
    sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8)),
    sc.CopulaModel(HESTON, SMILE, sc.Gumbel(3)),
    sc.CopulaModel(sc.Normal(20), sc.Shifted(sc.Lognormal(0.2), 30), sc.StudentT(0.7, 5)),
]
MARKET, TIGHT = sc.Market((80, 75), 0.08), sc.Adaptive(1e-11)


def american(strike, expiry=1.0, kind="call"):
    return sc.SpreadOption(strike, expiry, kind, exercise="american")


def binomial(forward, strike, vol, expiry, rate, sign, steps):
    """Cox, Ross and Rubinstein's tree on a future."""
    up = np.exp(vol * (expiry / steps) ** 0.5)
    rise, value = 1 / (1 + up), np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        held = np.exp(-rate * expiry / steps) * (rise * value[1:] + (1 - rise) * value[:-1])
        value = np.maximum(held, sign * (forward * up ** np.arange(-step, step + 1, 2.0) - strike))
    return value[0]


@pytest.mark.parametrize("case", [*map(json.loads, LINES)])
def test_the_premium_of_a_lattice_on_two_lognormal_legs(case):
    model = sc.CopulaModel(*map(sc.Lognormal, case["sigma"]), sc.Gaussian(case["rho"]))
    option = american(case["strike"], case["expiry"], case["kind"])
    price = model.price(option, sc.Market(case["forward"], case["rate"]))
    assert_close(price, case["price"], 0.02 * (case["price"] - case["european"]) + case["error"])


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("strike", [70, 100, 130])
@pytest.mark.parametrize(("vol", "expiry", "rate"), [(0.3, 0.5, 0.05), (0.5, 2, 0.06)])
def test_one_leg_against_a_tree(kind, strike, vol, expiry, rate):
    model = sc.CopulaModel(sc.Lognormal(vol), sc.Normal(0), sc.Independence())
    price = model.price(american(strike, expiry, kind), sc.Market((100, 0), rate))
    sign = 1 if kind == "call" else -1
    trees = [binomial(100, strike, vol, expiry, rate, sign, steps) for steps in (2000, 2001)]
    assert_close(price, np.mean(trees), rtol=2e-3)


def test_normal_legs_are_exact():
    """The spread is then the Brownian motion that the rule assumes."""
    steps, value = 4000, np.zeros(4002)
    for step in range(steps, -1, -1):
        spread = 5 + 10 * steps**-0.5 * np.arange(-step, step + 1, 2.0)
        value = np.maximum(np.exp(-0.3 / steps) * (value[1:] + value[:-1]) / 2, spread - 2)
    model = sc.CopulaModel(sc.Normal(6), sc.Normal(8), sc.Independence())
    assert_close(model.price(american(2), sc.Market((80, 75), 0.3)), value[0], rtol=1e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["call", "put"])
def test_it_is_never_below_the_european_or_the_payoff(model, kind):
    strikes, expiries = np.linspace(-150, 150, 301), np.array([[0], [1e-6], [0.1], [3]])
    option = american(strikes, expiries, kind)
    prices = model.price(option, MARKET)
    assert np.all(prices >= model.price(replace(option, exercise="european"), MARKET))
    assert np.all(prices >= (5 - strikes) * (1 if kind == "call" else -1))
    assert np.all(np.diff(prices, 2) > -1e-5)
    for rate in (0, -0.02):
        market = replace(MARKET, rate=rate)
        european = model.price(replace(option, exercise="european"), market)
        assert model.price(option, market).tolist() == european.tolist()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["call", "put"])
def test_greeks_are_differences_of_prices(model, kind):
    option = american([-60, -8, 5, 9, 22, 70], kind=kind)

    def slope(price, step=1e-4):
        return (price(step) - price(-step)) / (2 * step)

    def at(first=0, second=0, rate=0):
        return sc.Market((80 + first, 75 + second), 0.08 + rate)

    def later(years):
        older = replace(model, leg2=SMILE.older(years)) if model.leg2 is SMILE else model
        return older.price(replace(option, expiry=1 - years), MARKET, TIGHT)

    greeks = model.greeks(option, MARKET)
    expected = {
        "price": model.price(option, MARKET),
        "delta1": slope(lambda h: model.price(option, at(h), TIGHT)),
        "delta2": slope(lambda h: model.price(option, at(0, h), TIGHT)),
        "gamma11": slope(lambda h: model.greeks(option, at(h), TIGHT).delta1),
        "gamma12": slope(lambda h: model.greeks(option, at(0, h), TIGHT).delta1),
        "gamma22": slope(lambda h: model.greeks(option, at(0, h), TIGHT).delta2),
        "rho": slope(lambda h: model.price(option, at(rate=h), TIGHT), 1e-5),
        "theta": slope(later),
    }
    for name, right in expected.items():
        assert_close(getattr(greeks, name), right, 2e-6, 1e-6)
    for name, found in model.sensitivities(option, MARKET).items():
        value = parameters_of(model)[name].value

        def moved(h, name=name, value=value):
            return with_parameters(model, {name: value + h}).price(option, MARKET, TIGHT)

        assert_close(found, slope(moved, 1e-5), 2e-5, 1e-5)


def test_implied_quantities_and_a_calibration_take_it():
    model, option = MODELS[0], american([0, 5, 12], kind="put")
    prices = model.price(option, MARKET)
    european = replace(option, exercise="european")
    start = replace(model, copula=sc.Gaussian(0.3))
    assert_close(sc.implied_dependence(start, option, MARKET, prices), 0.8, 1e-7)
    assert_close(
        sc.calibrate(start, option, MARKET, prices, ["copula.rho"]).model.copula.rho, 0.8, 1e-6
    )
    vols = sc.implied_normal_vol(european, MARKET, model.price(european, MARKET))
    assert_close(sc.implied_normal_vol(option, MARKET, prices), vols, 1e-8)
    low, high = sc.price_bounds(model.leg1, model.leg2, option, MARKET)
    assert np.all((low < prices) & (prices < high))
    tree = binomial(100, 110, 0.3, 1, 0.06, -1, 3000)
    vol = sc.implied_vol(tree, 110, 1, 100, kind="put", rate=0.06, exercise="american")
    assert_close(vol, 0.3, 5e-4)
    assert_refused(lambda: sc.implied_normal_vol(american(-60), MARKET, 65), "exercise pays")


def test_whatever_is_not_supported_is_refused_by_name():
    model, option = MODELS[0], american(5)
    assert_refused(lambda: replace(option, payoff="cash"), "american", "cash")
    assert_refused(lambda: replace(option, fixings=(0.5, None)), "american", "fixings")
    assert_refused(lambda: replace(option, payment=1.1), "american", "payment")
    assert_refused(lambda: replace(option, exercise="bermudan"), "bermudan")
    assert_refused(lambda: model.price(option, sc.Market(spot=(80, 75))), "american", "spot")
    assert_refused(lambda: model.price(option, MARKET, sc.MonteCarlo(100)), "american")
    assert_refused(lambda: sc.kirk(option, MARKET, 0.3, 0.25, 0.8), "american")
    with pytest.warns(sc.InputWarning, match="measured range"):
        model.price(american(5, 10), MARKET)


def test_it_is_a_part_of_the_contract():
    option = american(5)
    assert pickle.loads(pickle.dumps(option)) == option != sc.SpreadOption(5, 1)
    assert "american" in repr(option) and "exercise" not in repr(sc.SpreadOption(5, 1))
    by_factor = sc.Market((80, 75), discount=np.exp(-0.08))
    assert_close(MODELS[0].price(option, by_factor), MODELS[0].price(option, MARKET), 1e-12)
