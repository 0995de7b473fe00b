"""The classical formulas, against published figures and the exact price."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

import spreadcy as sc
from tests import twins
from tests.checks import assert_close, assert_refused, scale
from tests.reference import DATA, table
from tests.strategies import between, expiries, markets

LOGNORMAL = [sc.kirk, sc.bjerksund_stensland, sc.carmona_durrleman]
FORMULAS = {"approx:Kirk": sc.kirk, "approx:BjS": sc.bjerksund_stensland}
MARKET = sc.Market((100, 90), 0.05)


def published():
    lines = (DATA / "spread_lognormal.csv").read_text().splitlines()[1:]
    for row, line in zip(table("spread_lognormal"), lines, strict=True):
        if row.kind in FORMULAS:
            yield pytest.param(row, len(line.split(",")[14].partition(".")[2]), id=row.set)


@pytest.mark.parametrize(("row", "decimals"), list(published()))
def test_published_figures(row, decimals):
    option = sc.SpreadOption(row.K, row.T, "call" if row.cp > 0 else "put")
    market = sc.Market(spot=(row.S1, row.S2), rate=row.r, dividend=(row.q1, row.q2))
    price = FORMULAS[row.kind](option, market, row.vol1, row.vol2, row.rho)
    assert_close(price, row.published, atol=max(10.0**-decimals, 1e-12))


@pytest.mark.parametrize("formula", [sc.margrabe, *LOGNORMAL])
def test_all_are_exact_at_a_strike_of_zero(formula):
    rho = np.array([-1, 0, 0.7, 1])
    price = formula(sc.SpreadOption(0, 2, [["call"], ["put"]], (2, 3)), MARKET, 0.3, 0.2, rho)
    call = twins.black(200, 270, np.sqrt(2 * (0.13 - 0.12 * rho)))[0]
    assert_close(price, np.exp(-0.1) * np.array([call, call + 70]), atol=1e-11)


@given(between(0.05, 0.9), between(0.05, 0.9), between(-1, 1), expiries, markets)
def test_the_lower_bounds_are_in_order(vol1, vol2, rho, expiry, market):
    option = sc.SpreadOption(np.arange(-160, 161, 20), expiry, [["call"], ["put"]])
    model = sc.CopulaModel(sc.Lognormal(vol1), sc.Lognormal(vol2), sc.Gaussian(rho))
    bounds = [formula(option, market, vol1, vol2, rho) for formula in LOGNORMAL[1:]]
    gaps = np.diff([*bounds, model.price(option, market, sc.Adaptive(1e-11))], axis=0)
    assert np.all(gaps >= -1e-9 * scale(option, market))


@pytest.mark.parametrize("formula", [*LOGNORMAL, sc.bachelier])
def test_a_low_strike_is_a_put_on_the_exchanged_legs(formula):
    strikes = np.array([-50.0, -90.0, -140.0])
    call = formula(sc.SpreadOption(strikes, 1), MARKET, 0.6, 0.4, 0.5)
    put = formula(sc.SpreadOption(-strikes, 1, "put"), sc.Market((90, 100), 0.05), 0.4, 0.6, 0.5)
    assert_close(call, put, atol=1e-12)


@pytest.mark.parametrize("formula", LOGNORMAL)
def test_extremes_stay_within_the_arbitrage_bounds(formula):
    vols, strikes = [0, 1e-9, 0.3, 5], [-1e6, -90, -45, 0, 10, 1e6]
    k, t, vol1, vol2, rho = np.transpose(list(product(strikes, [0, 1, 50], vols, vols, [-1, 0, 1])))
    price = formula(sc.SpreadOption(k, t), sc.Market((100, 90)), vol1, vol2, rho)
    intrinsic, certain = np.maximum(10 - k, 0), t * (vol1 + vol2) == 0
    assert np.all((price >= intrinsic) & (price <= 100 + np.maximum(-k, 0) + 1e-9))
    assert_close(price[certain], intrinsic[certain], atol=1e-9)


def test_refusals():
    option, digital = sc.SpreadOption(5, 1), sc.SpreadOption(5, 1, payoff="cash")
    assert_refused(lambda: sc.margrabe(option, MARKET, 0.3, 0.2, 0), "strike", "kirk")
    assert_refused(lambda: sc.kirk(option, sc.Market((9, -37.63)), 0.3, 0.2, 0), "-37.63", "Normal")
    assert_refused(lambda: sc.kirk(digital, MARKET, 0.3, 0.2, 0), "calls and puts")
    assert_refused(lambda: sc.bachelier(option, MARKET, -0.3, 0.2, 0), "sigma1", "-0.3")
    assert_refused(lambda: sc.bachelier(option, MARKET, 0.3, 0.2, 1.5), "rho", "1.5")
