"""Greeks against Margrabe's closed forms, and against plain differences of tight prices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import spreadcy as sc
from spreadcy._parameters import parameters_of, with_parameters
from spreadcy.pricing.greeks import GREEKS
from tests.checks import assert_close, assert_refused, scale
from tests.reference import spread_cases

TIGHT = sc.Adaptive(1e-12)
CASES = [pytest.param(*case[1:4], id=f"line{case[0]}") for case in spread_cases()]
SMOOTH = sc.CopulaModel(sc.Heston(0.09, 2, 0.07, 0.4, -0.5), sc.Lognormal(0.25), sc.Clayton(2))


def richardson(function, step, sides=(1, -1)):
    """Two-point slopes at four steps, extrapolated to none. Also how much the last step changed."""
    power = 2 if sum(sides) == 0 else 1
    steps = step / 2.0 ** np.arange(4)
    row = [
        np.subtract(*(function(s * h) for s in sides)) / (np.subtract(*sides) * h) for h in steps
    ]
    for order in (1, 2, 3):
        last = row[-1]
        row = [b + (b - a) / (2 ** (power * order) - 1) for a, b in zip(row, row[1:], strict=False)]  # noqa: RUF007
    return row[0], np.abs(row[0] - last)


def assert_is_slope(actual, function, step, unit, sides=(1, -1)):
    """Shrinks the step until the reference itself has settled, to 1e-7 of `unit`."""
    for _ in range(5):
        slope, doubt = richardson(function, step, sides)
        if np.all(doubt < 1e-7 * (unit + np.abs(slope))):
            return assert_close(actual, slope, atol=1e-6 * unit, rtol=1e-6)
        step /= 6
    pytest.fail("the differences do not settle")


@pytest.mark.parametrize(("model", "option", "market"), CASES)
@pytest.mark.slow
def test_reference_cases_agree_with_differences(model, option, market):
    greeks, size, expiry = model.greeks(option, market), scale(option, market), option.expiry
    forward = np.array(market.forward)
    for leg, delta, gammas in [
        (0, greeks.delta1, [greeks.gamma11, greeks.gamma12]),
        (1, greeks.delta2, [greeks.gamma12, greeks.gamma22]),
    ]:

        def moved(h, leg=leg):
            at = sc.Market(forward * (1 + h * np.eye(2)[leg]), market.rate)
            deltas = model.greeks(option, at, sc.Adaptive(1e-11))
            return np.r_[model.price(option, at, TIGHT), forward * [deltas.delta1, deltas.delta2]]

        expected = forward[leg] * np.r_[delta, forward * gammas]
        assert_is_slope(expected, moved, 2e-3 * expiry**0.5, size * np.array([0.1, 10, 10]))

    def later(h):
        return model.price(replace(option, expiry=expiry - h), market, TIGHT)

    assert_is_slope(greeks.theta, later, min(1 / 504, expiry / 50), size / expiry / 10, (1, 0))
    name, (value, domain, _) = next(iter(parameters_of(model.copula).items()))
    room = min(abs(value), value - domain.low, domain.high - value)

    def stronger(h):
        copula = replace(model.copula, **{name: value + h})
        return replace(model, copula=copula).price(option, market, TIGHT)

    assert_is_slope(greeks.dependence, stronger, room / 10, size / room / 100)
    assert_close(greeks.rho, -expiry * greeks.price, rtol=1e-14)
    assert_close(greeks.price, model.price(option, market, TIGHT), atol=1e-9 * size)


@pytest.mark.parametrize("rho", [-1, -0.6, 0.5, 0.9999, 1])
@pytest.mark.parametrize("first", [sc.Lognormal(0.3), sc.Heston(0.09, 1, 0.09, 0, 0)], ids=repr)
def test_margrabe(first, rho):
    """Heston with no volatility of variance is lognormal, by the general route."""
    s1, s2, q1, q2, t = np.array([80.0, 104.0, 150.0]), 100.0, 0.03, 0.01, 0.75
    model = sc.CopulaModel(first, sc.Lognormal(0.2), sc.Gaussian(rho))
    option, market = sc.SpreadOption(0, t), sc.Market(spot=(s1, s2), rate=0.05, dividend=(q1, q2))
    vol = (0.13 - 0.12 * rho) ** 0.5
    a, b, deviation = s1 * np.exp(-q1 * t), s2 * np.exp(-q2 * t), vol * t**0.5
    d1 = np.log(a / b) / deviation + deviation / 2
    long, short, peak = a * norm.cdf(d1), b * norm.cdf(d1 - deviation), a * norm.pdf(d1) / deviation
    expected = {
        "price": long - short,
        "delta1": long / s1,
        "delta2": -short / s2,
        "gamma11": peak / s1**2,
        "gamma12": -peak / s1 / s2,
        "gamma22": peak / s2**2,
        "theta": q1 * long - q2 * short - peak * vol**2 / 2,
        "rho": 0,
        "dependence": -peak * t * 0.06,
    }
    greeks = model.greeks(option, market)
    for name, values in expected.items():
        assert_close(
            getattr(greeks, name), values, atol=3e-9 if "gamma" in name else 3e-7, rtol=1e-6
        )
    vega = model.sensitivities(option, market)["leg2.sigma"]
    assert_close(vega, peak * t * (0.2 - 0.3 * rho), atol=1e-7, rtol=1e-6)


def test_the_crack_spreads_theta_is_negative():
    model = sc.CopulaModel(sc.Lognormal(0.1), sc.Lognormal(0.15), sc.Gaussian(0.3))
    option, market = sc.SpreadOption(5, 1, weights=(42, 1)), sc.Market((2.619, 100), 0.05)
    assert_close(model.greeks(option, market).theta, -2.4263, atol=5e-5)


@pytest.mark.parametrize(("strike", "expiry", "exercised"), [(5, 0, 1), (15, 0, 0), (10, 0, 0.5)])
def test_expiry_day(strike, expiry, exercised):
    greeks = SMOOTH.greeks(sc.SpreadOption(strike, expiry), sc.Market((110, 100), 0.05))
    price = max(10 - strike, 0)
    expected = [price, exercised, -exercised, 0, 0, 0, 0.05 * price, 0, 0]
    assert [getattr(greeks, name) for name in GREEKS] == expected


def test_far_from_the_money():
    greeks = SMOOTH.greeks(sc.SpreadOption([-1e4, 1e4], 0.1), sc.Market((110, 100)))
    assert_close([greeks.delta1, greeks.delta2], [[1, 0], [-1, 0]], atol=1e-12)
    assert_close([getattr(greeks, name) for name in GREEKS[3:] if name != "rho"], 0, atol=1e-7)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("expiry", [0, 0.01, 1])
def test_the_digitals_greeks_replicate_the_vanillas(kind, expiry):
    market = sc.Market(spot=(55, 24), rate=0.04, dividend=(0.01, 0.02))
    vanilla, cash, asset1, asset2 = (
        SMOOTH.greeks(sc.SpreadOption([-3, 6.5, 8], expiry, kind, (1, 2), payoff), market)
        for payoff in ("vanilla", "cash", "asset1", "asset2")
    )
    for name in GREEKS:
        parts = (
            getattr(asset1, name) - 2 * getattr(asset2, name) - getattr(cash, name) * [-3, 6.5, 8]
        )
        assert_close(parts * (1 if kind == "call" else -1), getattr(vanilla, name), 2e-5, 1e-6)


@pytest.mark.parametrize(
    "leg",
    [
        sc.VarianceGamma(0.3, 0.4, -0.2),
        sc.Heston(0.09, 2, 0.07, 2e-5, 0.9),
        sc.HestonNandi(0, 7e-6, 0.914, 96.5, -0.4, 6e-4),
    ],
    ids=repr,
)
def test_sensitivities_cover_every_parameter(leg):
    model, option = replace(SMOOTH, leg1=leg), sc.SpreadOption([-5, 6], 0.2)
    market = sc.Market((55, 50))
    found = model.sensitivities(option, market)
    assert list(found)[-2:] == ["leg2.sigma", "copula.theta"] and len(found) >= 5
    for name, (value, domain, _) in parameters_of(model).items():
        size = max(abs(value), domain.typical if domain.least <= 0 else 0)

        def moved(h, name=name, value=value):
            return with_parameters(model, {name: value + h}).price(option, market, TIGHT)

        assert_is_slope(found[name], moved, size / 100, 1 / size, (1, 0))


def test_greeks_broadcast_and_do_not_depend_on_their_batch():
    strikes, expiries, market = [-4.0, 3.0, 9.0], [[0.0], [0.1], [2.0]], sc.Market((55, 50), 0.02)
    grid = pickle.loads(pickle.dumps(SMOOTH.greeks(sc.SpreadOption(strikes, expiries), market)))
    for i, j in np.ndindex(3, 3):
        alone = SMOOTH.greeks(sc.SpreadOption(strikes[j], expiries[i][0]), market)
        assert [getattr(alone, n) for n in GREEKS] == [getattr(grid, n)[i, j] for n in GREEKS]
        assert all(type(getattr(alone, name)) is float for name in GREEKS)
    assert SMOOTH.greeks(sc.SpreadOption([], 1), market).theta.shape == (0,)
    assert_refused(lambda: SMOOTH.greeks(sc.SpreadOption(0, 1), market, sc.Midpoint(9)), "Adaptive")
