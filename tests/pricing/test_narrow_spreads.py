"""A constant leg against a leg of tiny prices or tiny moves, where the laws' blur could show."""

import mpmath as mp
import pytest

import spreadcy as sc

COPULAS = [sc.Comonotonic(), sc.Gaussian(0.9), sc.Gumbel(3), sc.Independence()]


def evaluate(is_basket, legs, copula, strike, payoff, forward):
    market = sc.Market((forward, forward))
    if is_basket:
        option = sc.BasketOption(strike, 1, (1, -1), payoff=payoff)
        return sc.BasketModel(legs, copula).evaluate(option, market)
    return sc.CopulaModel(*legs, copula).evaluate(sc.SpreadOption(strike, 1, payoff=payoff), market)


def black(strike, vol, payoff, forward):
    """A call on a lognormal leg less its own forward, with no rounding of the strike."""
    with mp.workdps(40):
        moneyness, vol = 1 + mp.mpf(strike) / forward, mp.mpf(vol)
        d2 = -mp.log(moneyness) / vol - vol / 2
        call = forward * (mp.ncdf(d2 + vol) - moneyness * mp.ncdf(d2))
        return float(mp.ncdf(d2) if payoff == "cash" else call)


@pytest.mark.parametrize("is_basket", [False, True])
@pytest.mark.parametrize("copula", COPULAS, ids=repr)
@pytest.mark.parametrize("payoff", ["vanilla", "cash"])
@pytest.mark.parametrize("forward", [2.0**-16, 2.0**-40])
def test_a_constant_normal_leg_is_constant_in_any_units(is_basket, copula, payoff, forward):
    legs, strike = (sc.Lognormal(0.01), sc.Normal(0.0)), 0.007 * forward
    result = evaluate(is_basket, legs, copula, strike, payoff, forward)
    unit = 1.0 if payoff == "cash" else 2 * forward
    assert abs(result.price - black(strike, 0.01, payoff, forward)) <= 1e-9 * unit


@pytest.mark.parametrize("is_basket", [False, True])
@pytest.mark.parametrize("copula", COPULAS, ids=repr)
@pytest.mark.parametrize("constant", [sc.Lognormal(0.0), sc.Normal(0.0)], ids=repr)
@pytest.mark.parametrize("vol", [1e-4, 1e-6, 1e-8, 1e-11])
def test_a_narrow_digital_is_within_its_error_or_refused(is_basket, copula, constant, vol):
    legs, strike = (sc.Lognormal(vol), constant), 0.7 * vol * 64
    try:
        result = evaluate(is_basket, legs, copula, strike, "cash", 64.0)
    except sc.AccuracyError:
        assert vol < 1e-5
    else:
        assert abs(result.price - black(strike, vol, "cash", 64.0)) <= result.error


@pytest.mark.parametrize("is_basket", [False, True])
def test_a_narrow_digital_away_from_the_money_is_priced(is_basket):
    legs = sc.Lognormal(1e-11), sc.Lognormal(0.0)
    result = evaluate(is_basket, legs, sc.Gumbel(3), [-0.01, 0.01], "cash", 64.0)
    assert result.price == pytest.approx([1.0, 0.0], abs=1e-9)
