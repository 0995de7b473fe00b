"""A law from one expiry's quotes."""

import numpy as np
import pytest

import spreadcy as sc
from tests import twins
from tests.checks import assert_close, assert_refused, scale

HESTON, STRIKES = sc.Heston(0.09, 1.5, 0.06, 0.5, -0.6), np.arange(50.0, 161.0, 5.0)
CALLS = HESTON.distribution(0.5, 100).call(STRIKES)


def test_hestons_smile_gives_hestons_spread_prices():
    smile = sc.fit_smile(STRIKES, 0.5, 100, prices=CALLS * np.exp(-0.02), rate=0.04).model
    option, market = sc.SpreadOption([-30, 0, 5, 25], 0.5), sc.Market((100, 95))
    for copula in sc.Clayton(4), sc.Gumbel(3), sc.Gaussian(-0.5):
        found, expected = (
            sc.CopulaModel(leg, leg, copula).price(option, market) for leg in (smile, HESTON)
        )
        assert_close(found, expected, atol=1e-4 * scale(option, market))
    assert_refused(lambda: smile.distribution(1.0), "expiry", "0.5")


def test_flat_vols_give_black_beyond_the_quotes_too():
    smile = sc.fit_smile(STRIKES, 0.5, 100, vols=np.full(STRIKES.size, 0.3)).model
    strikes = np.array([20, 45, 77.7, 102.5, 175, 300])
    expected = twins.black(100, strikes, 0.3 * 0.5**0.5)[0]
    assert_close(smile.distribution(0.5, 100).call(strikes), expected, atol=5e-3)


def test_a_spoilt_quote_is_named_and_does_not_drag_the_rest():
    spoilt = STRIKES == 110
    with pytest.warns(sc.FitWarning, match=r"strikes are 110 \("):
        fit = sc.fit_smile(STRIKES, 0.5, 100, prices=CALLS.round(2) + 0.8 * spoilt)
    assert fit.unmatched.tolist() == spoilt.tolist()
    assert "110" in fit.summary()
    assert_close(fit.model.distribution(0.5, 100).call(STRIKES), CALLS, atol=0.02)


@pytest.mark.parametrize(
    ("strikes", "quotes", "words"),
    [
        ([90, 100, 110], {}, ["vols", "prices"]),
        ([90, 100, 100], {"prices": [12, 5, 5]}, ["3"]),
        ([-5, 100, 110], {"prices": [105, 5, 2]}, ["strike", "-5"]),
        ([90, 100, 110], {"prices": [12, np.nan, 2]}, ["prices", "nan"]),
        ([90, 100, 110], {"prices": [10, 0, 0]}, ["time value"]),
    ],
)
def test_bad_quotes(strikes, quotes, words):
    assert_refused(lambda: sc.fit_smile(strikes, 0.5, 100, **quotes), *words)


@pytest.mark.slow
def test_vols_in_percent_are_warned_of():
    with pytest.warns(sc.FitWarning) as caught:
        sc.fit_smile([90, 100, 110], 0.5, 100, vols=[32, 30, 29])
    assert "percentages" in str(caught[0].message)


def test_a_smile_prices_up_to_two_percent_from_its_expiry():
    smile = sc.Smile(0.5, [1], [0], [0.3 * 0.5**0.5])
    for expiry in 0.49, 0.51:
        expected = twins.black(1, 1, 0.3 * expiry**0.5)[0]
        assert_close(smile.distribution(expiry).call(1), expected, atol=1e-12)
    with pytest.raises(sc.InputError, match="2%"):
        smile.distribution(0.511)
