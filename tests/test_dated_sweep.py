"""A slice of the sweep of dated contracts. `python -m tests.dated_sweep` runs all of it."""

import numpy as np
import pytest

import spreadcy as sc
from tests import dated_sweep, twins
from tests.checks import assert_close
from tests.paths import Noise, average_of, simulate_contract
from tests.true_average import GAS, LEGS, WILD_HESTON

SIMULATED_LEGS = LEGS | {
    "heavy Heston": WILD_HESTON,
    "smile": GAS,
    "decay": sc.Surface(1, 1, 0.35, decay=1),
    "term structure": sc.Surface([0.25, 0.75], 1, [0.5, 0.38]),
    "shifted": sc.Shifted(sc.Lognormal(0.2), 0.5),
}


def assert_sound(check, count):
    _, tally, failures = dated_sweep.sweep(count, 0, [check])
    assert failures == []
    assert tally["sound"] > 0.95 * tally.total()


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATED_LEGS)
def test_simulated_paths_have_the_law_of_their_leg(name):
    leg, noise = SIMULATED_LEGS[name], Noise(20_000)
    law, sample = leg.distribution(0.5, 1), average_of(leg, [0.5], noise)
    strikes = law.ppf([0.1, 0.5, 0.9])
    puts, errors = noise.estimate(np.maximum(strikes[:, None] - sample, 0), sample - 1)
    assert_close(puts, law.put(strikes), atol=4 * errors)


@pytest.mark.slow
def test_simulated_legs_that_fix_apart_have_the_price_of_an_exchange():
    legs, market = (sc.Lognormal(0.4), sc.Lognormal(0.3)), sc.Market((80, 78))
    option = sc.SpreadOption(0, 1, fixings=(None, 0.5))
    price, error = simulate_contract(legs, 0.9, option, market, Noise(100_000)).value(
        option, market
    )
    variance = 0.4**2 + 0.5 * 0.3**2 - 2 * 0.9 * 0.4 * 0.3 * 0.5
    assert_close(price, twins.black(80, 78, variance**0.5)[0], atol=4 * error)


@pytest.mark.slow
def test_prices_agree_with_simulated_paths():
    assert_sound(dated_sweep.against_paths, 8)


@pytest.mark.slow
def test_prices_on_uneven_clocks_agree_with_exact_paths():
    assert_sound(dated_sweep.against_exact_paths, 30)


def test_every_derivative_agrees_with_bumps():
    assert_sound(dated_sweep.against_bumps, 10)


@pytest.mark.parametrize("identity", dated_sweep.IDENTITIES)
def test_identities_hold_on_dated_books(identity):
    assert_sound(identity, 3)
