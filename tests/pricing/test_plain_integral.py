"""Every payoff of either kind against a plain integral, and that integral against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import spreadcy as sc
from tests import twins
from tests.checks import assert_close
from tests.models import COPULAS, EXPIRY, MARGINALS, name
from tests.plain_integral import plain_price, unit

BASE = sc.CopulaModel(sc.NIG(20, -3, 1.2), sc.Lognormal(0.35), sc.Rotated(sc.Gumbel(1.5), 90))
MODELS = [
    *(pytest.param(replace(BASE, leg1=leg), id=f"first {name(leg)}") for leg in MARGINALS),
    *(pytest.param(replace(BASE, leg2=leg), id=f"second {name(leg)}") for leg in MARGINALS),
    *(pytest.param(replace(BASE, copula=copula), id=name(copula)) for copula in COPULAS),
]
WEIGHTS, MARKET = (1.5, 2.0), sc.Market((70, 50), rate=0.05)
every_payoff = pytest.mark.parametrize("payoff", ["vanilla", "cash", "asset1", "asset2"])
either_kind = pytest.mark.parametrize("kind", ["call", "put"])


def assert_agrees(model, option, market):
    expected, bound = plain_price(model, option, market)
    allowed = 1e-9 * unit(option, market)
    assert bound < allowed / 10
    assert_close(model.price(option, market), expected, atol=allowed - bound)


@every_payoff
@pytest.mark.parametrize("model", MODELS)
def test_every_model(model, payoff):
    # One strike on each side of the forward spread, so that the package integrates both kinds.
    for kind, strike in ("call", 12), ("put", -3):
        assert_agrees(model, sc.SpreadOption(strike, EXPIRY, kind, WEIGHTS, payoff), MARKET)


@every_payoff
@either_kind
def test_negative_forwards_and_options_in_the_money(kind, payoff):
    model = sc.CopulaModel(sc.Normal(14), sc.Shifted(sc.Lognormal(0.2), 70), sc.Clayton(3))
    option = sc.SpreadOption({"call": 20, "put": 45}[kind], EXPIRY, kind, WEIGHTS, payoff)
    assert_agrees(model, option, sc.Market((-5, -20), rate=0.05))


@every_payoff
@either_kind
@pytest.mark.parametrize("rho", [-1, 0.6, 0.999999, 1])
def test_the_bound_holds_against_margrabe(rho, kind, payoff):
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(rho))
    market = sc.Market(spot=(70, 50), rate=0.05, dividend=(0.08, 0.01))
    (w1, w2), (f1, f2) = WEIGHTS, (70 * np.exp(-0.06), 50 * np.exp(0.08))
    sign, deviation = 1 if kind == "call" else -1, np.sqrt(2 * (0.13 - 0.12 * rho))
    d2 = np.log(w1 * f1 / (w2 * f2)) / deviation - deviation / 2
    asset1, asset2 = f1 * ndtr(sign * (d2 + deviation)), f2 * ndtr(sign * d2)
    expected = {
        "vanilla": sign * (w1 * asset1 - w2 * asset2),
        "cash": ndtr(sign * (d2 + 2 * (0.04 - 0.06 * rho) / deviation)),
        "asset1": asset1,
        "asset2": asset2,
    }[payoff]
    option = sc.SpreadOption(0, 2, kind, WEIGHTS, payoff)
    value, bound = plain_price(model, option, market)
    assert bound < 1e-10 * unit(option, sc.Market((f1, f2)))
    assert_close(value, np.exp(-0.1) * expected, atol=bound)


def test_the_bound_holds_against_bachelier():
    model = sc.CopulaModel(sc.Normal(3), sc.Normal(4), sc.Independence())
    for payoff, expected in zip(["vanilla", "cash"], twins.bachelier(2, 5), strict=True):
        option = sc.SpreadOption(1, 1, payoff=payoff)
        value, bound = plain_price(model, option, sc.Market((-2, -5)))
        assert bound < 1e-9
        assert_close(value, expected, atol=bound)


def test_the_bound_owns_up_when_rounding_decides_the_exercise():
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.3), sc.Comonotonic())
    _, bound = plain_price(model, sc.SpreadOption(0, 1, payoff="cash"), sc.Market((50, 50)))
    assert bound > 0.49


@pytest.mark.parametrize(
    ("leg1", "leg2", "copula", "expiry", "forward2", "strike", "tol"),
    [
        (
            sc.VarianceGamma(0.614, 0.2776, -0.08),
            sc.Merton(0.0796, 2.9225, -0.607, 0.361),
            sc.Gumbel(2.066),
            6.275,
            1.05,
            -0.004,
            1e-06,
        ),
        (
            sc.VarianceGamma(0.2954, 0.0428, -0.2447),
            sc.Merton(0.427, 0.0055, 1.9467, 0.0702),
            sc.Clayton(0.4105),
            1.136,
            1.2,
            -0.032,
            3e-07,
        ),
        (
            sc.Lognormal(0.155),
            sc.Merton(0.269, 0.0041, 1.7587, 0.022),
            sc.Gumbel(2.0324),
            1.242,
            0.8,
            0.144,
            1e-08,
        ),
        (
            sc.Merton(0.0433376, 0.000249138, 0.969733, 0.0744734),
            sc.Merton(0.383628, 0.0010018, -0.20368, 0.0301981),
            sc.Gumbel(1.260408),
            1.575087,
            1.374338,
            -0.33311,
            1e-07,
        ),
        (
            sc.Merton(0.134308, 0.124189, -0.350505, 0.46872),
            sc.Lognormal(0.269198),
            sc.Gumbel(2.254979),
            2.995611,
            1.40851,
            -0.157282,
            1e-09,
        ),
    ],
)
def test_a_peak_far_out_in_the_upper_tail_is_not_stepped_over(
    leg1, leg2, copula, expiry, forward2, strike, tol
):
    """Each has little probability there, but much of the price, and fools a coarse even grid."""
    model, option = sc.CopulaModel(leg1, leg2, copula), sc.SpreadOption(strike, expiry)
    market = sc.Market((1, forward2))
    expected, bound = plain_price(model, option, market)
    result = model.evaluate(option, market, sc.Adaptive(tol))
    assert bound < result.error <= tol * unit(option, market)
    assert_close(result.price, expected, atol=result.error + bound)
