"""The default method against independent prices and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import poisson

import spreadcy as sc
from tests import strategies, twins
from tests.checks import assert_close, scale
from tests.reference import spread_cases, table

CASES = [pytest.param(*case, id=f"line {number}") for number, *case in spread_cases()]


def lognormal(vol1, vol2, rho):
    return sc.CopulaModel(sc.Lognormal(vol1), sc.Lognormal(vol2), sc.Gaussian(rho))


@pytest.mark.parametrize(("model", "option", "market", "expected"), CASES)
def test_random_case(model, option, market, expected):
    assert_close(model.price(option, market), expected, atol=1e-9 * scale(option, market))


@given(strategies.models, strategies.strikes, strategies.expiries, strategies.markets)
def test_fresh_case_against_plain_quadrature(model, strike, expiry, market):
    option = sc.SpreadOption(strike, expiry)
    expected, left_out = twins.spread_call(model, strike, expiry, market.forward)
    expected *= np.exp(-market.rate * expiry)
    assert_close(model.price(option, market), expected, 1e-9 * scale(option, market) + left_out)


@pytest.mark.parametrize("row", table("spread_lognormal"), ids=lambda row: row.set)
def test_lognormal_table(row):
    option = sc.SpreadOption(row.K, row.T, "call" if row.cp > 0 else "put")
    market = sc.Market(spot=(row.S1, row.S2), rate=row.r, dividend=(row.q1, row.q2))
    forwards = np.exp((row.r - np.array([row.q1, row.q2])) * row.T) @ [row.S1, row.S2]
    price = lognormal(row.vol1, row.vol2, row.rho).price(option, market)
    assert_close(price, row.recomputed, atol=1e-9 * (forwards + abs(row.K)))


HARD = {  # forwards, strike, (vol1, vol2, rho), expiry, weights, rate, price
    "strike below -F2": ((50, 20), -25, (0.4, 0.6, 0.5), 1, (1, 1), 0, 55.035049),
    "expiry day": ((110, 100), 5, (0.3, 0.2, 0.5), 0, (1, 1), 0, 5),
    "no variance": ((100, 100), 0, (0.3, 0.3, 1), 1, (1, 1), 0, 0),
    "comonotone": ((100, 90), 5, (0.3, 0.2, 1), 1, (1, 1), 0, 7.263450),
    "countermonotone": ((100, 90), 5, (0.3, 0.2, -1), 1, (1, 1), 0, 21.448986),
    "calendar": ((50.25, 50.47), 0, (0.32, 0.31, 0.998), 0.25, (1, 1), 0, 0.130885),
    "crack": ((2.619, 100), 5, (0.1, 0.15, 0.3), 1, (42, 1), 0.05, 8.698257),
    "spark": ((45, 4), 3, (0.5, 0.4, 0.8), 0.5, (1, 8), 0, 10.497046),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_case(name):
    forward, strike, parameters, expiry, weights, rate, expected = HARD[name]
    option = sc.SpreadOption(strike, expiry, weights=weights)
    price = lognormal(*parameters).price(option, sc.Market(forward=forward, rate=rate))
    assert price >= 0
    assert_close(price, expected, atol=5e-7)


def test_crack_spread_loses_value_as_time_passes():
    option = sc.SpreadOption(5, [1 - 1e-3, 1 + 1e-3], weights=(42, 1))
    market = sc.Market(forward=(2.619, 100), rate=0.05)
    later, earlier = lognormal(0.1, 0.15, 0.3).price(option, market, sc.Adaptive(1e-12))
    assert_close((later - earlier) / 2e-3, -2.4263, atol=5e-5)


@pytest.mark.parametrize("rho", [-1, -0.6, 0, 0.9, 0.99999, 1])
@pytest.mark.parametrize("expiry", [1e-6, 0.5, 30])
@pytest.mark.parametrize(
    "first", [sc.Lognormal(0.3), sc.Heston(0.09, 1, 0.09, 0, 0)], ids=["closed", "inverted"]
)
def test_margrabe_and_its_digitals(first, expiry, rho):
    model = sc.CopulaModel(first, sc.Lognormal(0.2), sc.Gaussian(rho))
    f1, f2 = 100.0, 99.99
    deviation = np.sqrt((0.13 - 0.12 * rho) * expiry)
    call, exercised = twins.black(f1, f2, deviation)
    # Under the pricing measure the log ratio has drift (vol2**2 - vol1**2) / 2.
    _, cash = twins.black(f1 * np.exp(deviation**2 / 2 - 0.025 * expiry), f2, deviation)
    asset2 = f2 * exercised
    expected = {"vanilla": call, "cash": cash, "asset1": call + asset2, "asset2": asset2}
    for payoff, value in expected.items():
        price = model.price(sc.SpreadOption(0, expiry, payoff=payoff), sc.Market(forward=(f1, f2)))
        assert_close(price, value, atol=1e-9 * (f1 + f2))


@pytest.mark.parametrize("copula", [sc.Gumbel(3), sc.Frank(-8), sc.Gaussian(0.5)], ids=repr)
def test_a_constant_leg_leaves_a_vanilla(copula):
    risky, constant = sc.Lognormal(0.3), sc.Lognormal(0)
    market, strikes = sc.Market(forward=(100, 90)), np.array([-20.0, 0.0, 15.0])
    call = sc.CopulaModel(risky, constant, copula).price(sc.SpreadOption(strikes, 1), market)
    put = sc.CopulaModel(constant, risky, copula).price(sc.SpreadOption(strikes, 1, "put"), market)
    assert_close(call, twins.black(100, 90 + strikes, 0.3)[0], atol=1e-9 * 190)
    assert_close(put, twins.black(90, 100 - strikes, 0.3)[0], atol=1e-9 * 190)


@pytest.mark.parametrize("tol", [1e-6, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12])
@pytest.mark.parametrize("strike", [150.93047350789107, 150.935, 150.94, 150.9445])
def test_a_digital_counts_a_narrow_region_of_exercise_far_out_in_a_tail(strike, tol):
    """Comonotonic legs exercise where the gap between their quantiles exceeds the strike."""
    expiry, forward = 0.01632478822209756, (345.3272916790945, 188.95881637363698)
    legs = (
        sc.Merton(0.320704, 4.03006, -0.0230949, 0.0311368),
        sc.Bates(0.175812, 0.355743, 0.0160062, 0.268538, 0.0980634, 3.84159, 0.0499504, 0.108562),
    )
    first, second = (leg.distribution(expiry, f) for leg, f in zip(legs, forward, strict=True))

    def gap(u):
        return first.ppf(u) - second.ppf(u) - strike

    grid = ndtr(np.linspace(-6, 6, 6001))
    roots = [
        brentq(gap, grid[i], grid[i + 1], xtol=1e-18)
        for i in np.flatnonzero(np.diff(gap(grid) > 0))
    ]
    assert len(roots) == 4
    option = sc.SpreadOption(strike, expiry, payoff="cash")
    model = sc.CopulaModel(*legs, sc.Comonotonic())
    price = model.price(option, sc.Market(forward), sc.Adaptive(tol))
    assert_close(price, np.diff(roots)[::2].sum(), atol=tol + 1e-12)


@pytest.mark.parametrize("tol", [1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize("expiry", [1e-6, 0.003, 0.75])
@pytest.mark.parametrize("jump", [-0.9, -0.63, -0.38, 0.4])
def test_rare_jumps_of_one_size_are_not_stepped_over(jump, expiry, tol):
    """Against a constant leg, Merton's own series gives the price."""
    sigma, intensity, width, strikes = 0.01, 0.05, 0.005, np.linspace(-45, 45, 91)
    model = sc.CopulaModel(sc.Normal(0), sc.Merton(sigma, intensity, jump, width), sc.Frank(2))
    growth, count = np.exp(jump + width**2 / 2), intensity * expiry
    expected = sum(
        poisson.pmf(n, count)
        * twins.black(
            100 * growth**n * np.exp(count * (1 - growth)),
            80 - strikes,
            np.sqrt(sigma**2 * expiry + n * width**2),
        )[0]
        for n in range(12)
    )
    option = sc.SpreadOption(strikes, expiry, "put")
    result = model.evaluate(option, sc.Market((80, 100)), sc.Adaptive(tol))
    assert_close(result.price, expected, atol=result.error)


@pytest.mark.parametrize("tol", [1e-9, 1e-11, 1e-12])
def test_a_range_that_ends_in_a_laws_rounding(tol):
    leg = sc.VarianceGamma(0.13929293179960778, 0.03325877904060197, -0.36702523218773864)
    legs, option = (sc.Normal(0.066), leg), sc.SpreadOption(0, 0.012150307858775716, payoff="cash")
    sure = sc.CopulaModel(*legs, sc.Gumbel(3)).price(option, sc.Market((2, 0.7)), sc.Adaptive(tol))
    assert_close(sure, 1, atol=tol)


def test_a_constant_leg_of_zero_pays_nothing():
    model = sc.CopulaModel(sc.Normal(0), sc.Normal(3e-4), sc.Plackett(1e7))
    assert model.price(sc.SpreadOption(0, 1, payoff="asset1"), sc.Market((0, 0))) == 0
