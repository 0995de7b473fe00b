"""The filter drops the quote that was spoilt, and no other."""

import numpy as np
import pytest

import spreadcy as sc
from tests.twins import bachelier, black

MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.6))
STRIKES, FORWARD = np.arange(4.0, 37.0, 2.0), (120, 100)


def chain(kind, expiry=0.25):
    option = sc.SpreadOption(STRIKES, expiry, kind)
    return MODEL.price(option, sc.Market(forward=FORWARD, rate=0.05)).round(2)


def dropped(prices, kind, expiry=0.25, **options):
    options = {"kind": kind, "rate": 0.05, "tick": 0.01} | options
    return sc.filter_quotes(prices, STRIKES, expiry, FORWARD, **options)


def test_sound_chains_pass_whatever_their_kinds_and_expiries():
    kinds, expiries = np.array([["call"], ["put"], ["call"]]), np.array([[0.25], [0.25], [1.0]])
    assert dropped(chain(kinds, expiries), kinds, expiries).keep.all()


@pytest.mark.parametrize(
    ("kind", "place", "change", "word"),
    [
        ("call", 8, 0.3, "convex"),
        ("put", 8, -0.3, "convex"),
        ("call", 12, 2.0, "monotone"),
        ("put", 0, 1.0, "monotone"),
        ("call", 0, -3.0, "below"),
        ("call", 5, 200.0, "above"),
        ("put", 5, np.nan, "missing"),
    ],
)
def test_a_spoilt_quote_is_dropped_with_its_reason(kind, place, change, word):
    prices = chain(kind)
    prices[place] += change
    result = dropped(prices, kind)
    assert np.flatnonzero(~result.keep).tolist() == list(result.reasons) == [place]
    assert word in result.summary() and f"strike {STRIKES[place]:g}" in result.summary()


def test_the_window_is_on_the_strike_over_the_spread():
    kept = dropped(chain("call"), "call", moneyness=(0.75, 1.25)).keep
    assert STRIKES[kept].tolist() == [16, 18, 20, 22, 24]


def test_rounding_to_a_tick_is_forgiven_on_one_leg():
    strikes = np.arange(60.0, 160.0, 0.5)
    calls = np.round(black(100, strikes, 0.15)[0], 2)
    assert sc.filter_quotes(calls, strikes, 0.25, 100, tick=0.01).keep.all()
    assert not sc.filter_quotes(calls, strikes, 0.25, 100).keep.all()


def test_a_leg_that_can_be_negative_has_no_upper_bound():
    strikes, forwards = np.array([-10, 0, 5, 10, 20]), np.full(5, 10)
    puts = bachelier(strikes - 10, 20)[0]
    assert sc.filter_quotes(puts, strikes, 0.25, forwards, kind="put").keep.sum() == 2
    assert sc.filter_quotes(puts, strikes, 0.25, forwards, kind="put", positive=False).keep.all()
    with pytest.raises(sc.InputError, match="weights"):
        sc.filter_quotes(puts, strikes, 0.25, 10, weights=(2, 1))


def test_two_forwards_for_two_quotes_are_ambiguous():
    with pytest.raises(sc.InputError, match="give a pair as a tuple"):
        sc.filter_quotes([6.0, 2.0], [45.0, 50.0], 0.5, [50.0, 44.0])
    assert sc.filter_quotes([6.0, 2.0], [45.0, 50.0], 0.5, ([50.0, 44.0], 0)).keep.all()
