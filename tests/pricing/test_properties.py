"""What absence of arbitrage demands of any model. Each price may be off by 1e-9 of scale."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import spreadcy as sc
from tests.checks import assert_close, scale
from tests.strategies import PARAMETERS, expiries, log_between, marginals, markets, models, strikes


@given(models, strikes, expiries, markets)
def test_put_call_parity(model, strike, expiry, market):
    option = sc.SpreadOption(strike, expiry, ["call", "put"])
    call, put = model.price(option, market)
    f1, f2 = market.forward
    expected = np.exp(-market.rate * expiry) * (f1 - f2 - strike)
    assert_close(call - put, expected, atol=2e-9 * scale(option, market))


@given(models, strikes, expiries, markets)
def test_a_put_is_a_call_on_the_exchanged_legs(model, strike, expiry, market):
    option = sc.SpreadOption(strike, expiry, "put")
    exchanged = sc.CopulaModel(model.leg2, model.leg1, model.copula).price(
        sc.SpreadOption(-strike, expiry), sc.Market(forward=market.forward[::-1], rate=market.rate)
    )
    assert_close(model.price(option, market), exchanged, atol=2e-9 * scale(option, market))


@given(models, expiries, markets)
@example(
    sc.CopulaModel(sc.Lognormal(0.152), sc.Lognormal(0.05), sc.Gumbel(4.994570597774473)),
    0.25,
    sc.Market(forward=(80.64, 70.48)),
)
def test_calls_are_positive_falling_and_convex_in_strike(model, expiry, market):
    option = sc.SpreadOption(np.arange(-150.0, 151.0, 10.0), expiry)
    calls, slack = model.price(option, market), 1e-9 * scale(option, market).max()
    assert calls.min() >= 0
    assert np.diff(calls).max() <= 2 * slack
    assert np.diff(calls).min() >= -10 * np.exp(-market.rate * expiry) - 2 * slack
    assert np.diff(calls, 2).min() >= -4 * slack


@given(st.tuples(marginals, marginals), st.sampled_from(list(PARAMETERS)), expiries, st.data())
def test_price_falls_as_dependence_rises(legs, family, expiry, data):
    option, market = sc.SpreadOption(data.draw(strikes), expiry), data.draw(markets)
    values = sorted(data.draw(st.lists(PARAMETERS[family], min_size=3, max_size=3, unique=True)))
    prices = [sc.CopulaModel(*legs, family(value)).price(option, market) for value in values]
    assert np.diff(prices).max() <= 2e-9 * scale(option, market)


@given(models, strikes, expiries, markets, log_between(1e-8, 1e8))
def test_homogeneous_in_forwards_weights_and_strike(model, strike, expiry, market, factor):
    option = sc.SpreadOption(strike, expiry)
    f1, f2 = market.forward
    scaled = model.price(
        sc.SpreadOption(factor * strike, expiry, weights=(factor, 8.0)),
        sc.Market(forward=(f1, factor * f2 / 8), rate=market.rate),
    )
    assert_close(scaled / factor, model.price(option, market), atol=2e-9 * scale(option, market))


@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
@given(models, strikes, expiries, markets)
def test_digitals_replicate_the_vanilla(kind, sign, model, strike, expiry, market):
    weights = 1.25, 1.125
    vanilla, asset1, asset2, cash = (
        model.price(sc.SpreadOption(strike, expiry, kind, weights, payoff), market)
        for payoff in ("vanilla", "asset1", "asset2", "cash")
    )
    replica = sign * (weights[0] * asset1 - weights[1] * asset2 - strike * cash)
    size = scale(sc.SpreadOption(strike, expiry, weights=weights), market)
    assert min(asset1, asset2, cash) >= 0
    assert_close(replica, vanilla, atol=4e-9 * size)


@pytest.mark.parametrize("rule", [sc.Midpoint, sc.Simpson])
@given(models, strikes, st.sampled_from([0.25, 0.5]), markets)
def test_theorem_1_agrees_with_the_default_method(rule, model, strike, expiry, market):
    """The quantile function is unbounded, so either rule converges only about as 1 / n."""
    option, n = sc.SpreadOption(strike, expiry), 2000
    expected = model.price(option, market)
    assert_close(model.price(option, market, rule(n)), expected, atol=scale(option, market) / n)
