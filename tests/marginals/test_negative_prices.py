"""Normal and Shifted legs."""

import numpy as np
import pytest
from scipy.stats import norm

import spreadcy as sc
from tests import twins
from tests.checks import assert_close, assert_refused, scale

STRIKES = np.array([-70.0, -3.0, 0.0, 8.0, 60.0])


@pytest.mark.parametrize("rho", [-1, 0.6, 0.9999, 1])
@pytest.mark.parametrize("forward", [(55, 50), (25.57, -37.63), (-37.63, 20), (0, 4), (0, 0)])
def test_two_normal_legs_give_bachelier(forward, rho):
    model, market = (
        sc.CopulaModel(sc.Normal(30), sc.Normal(12), sc.Gaussian(rho)),
        sc.Market(forward),
    )
    option, digital = (
        sc.SpreadOption(STRIKES, 0.5, "call", (1, 2), p) for p in ("vanilla", "cash")
    )
    margin, deviation = forward[0] - 2 * forward[1] - STRIKES, np.sqrt((1476 - 1440 * rho) / 2)
    call, exercised = twins.bachelier(margin, deviation)
    atol = 1e-9 * np.maximum(scale(option, market), 1)
    assert_close(model.price(option, market), call, atol)
    assert_close(sc.bachelier(option, market, 30, 12, rho), call, atol=1e-12)
    assert_close(model.price(digital, market), exercised, atol)
    greeks = model.greeks(option, market)
    assert_close([greeks.delta1, greeks.delta2], [exercised, -2 * exercised], atol=1e-7)
    assert_close(greeks.gamma12, -2 * norm.pdf(margin, scale=deviation), atol=1e-7)


@pytest.mark.parametrize("forward", [-37.63, 0, 45])
@pytest.mark.parametrize("other", [sc.NIG(15, -5, 1), sc.Shifted(sc.Lognormal(0.2), 60)], ids=repr)
def test_a_normal_leg_with_another_in_either_order(other, forward):
    for legs, forwards in [
        ((sc.Normal(25), other), (forward, 20)),
        ((other, sc.Normal(25)), (20, forward)),
    ]:
        model = sc.CopulaModel(*legs, sc.Rotated(sc.Clayton(2), 90))
        for strike in -30, 6:
            option, market = sc.SpreadOption(strike, 0.5), sc.Market(forwards)
            expected, left_out = twins.spread_call(model, strike, 0.5, forwards)
            assert_close(
                model.price(option, market), expected, 1e-9 * scale(option, market) + left_out
            )


def test_shifts_only_move_the_strike():
    first, second, copula = sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7), sc.Lognormal(0.3), sc.Gumbel(2)
    shifted = sc.CopulaModel(sc.Shifted(first, 15), sc.Shifted(sc.Shifted(second, 70), 30), copula)
    option, market = sc.SpreadOption(STRIKES, 1, weights=(2, 1)), sc.Market((0, -37.63))
    moved = sc.SpreadOption(STRIKES + 2 * 15 - 100, 1, weights=(2, 1))
    expected = sc.CopulaModel(first, second, copula).price(
        moved, sc.Market((15, 62.37)), sc.Adaptive(1e-12)
    )
    assert_close(shifted.price(option, market), expected, atol=1e-9 * scale(option, market))


@pytest.mark.parametrize(
    ("leg", "hint"), [(sc.Lognormal(0.3), "Normal"), (sc.Shifted(sc.Lognormal(0.3), 30), "shift")]
)
def test_a_forward_below_the_support_is_refused(leg, hint):
    model, market = sc.CopulaModel(sc.Normal(9), leg, sc.Gumbel(2)), sc.Market((20, -37.63))
    assert_refused(lambda: model.price(sc.SpreadOption(0, 1), market), "-37.63", hint)
