"""Implied volatilities, against prices from mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close, assert_refused

SCORES, DEVIATIONS = [0, 1e-9, 0.01, 0.7, 3, 12, 30], [1e-6, 1e-3, 0.19, 0.21, 1, 4]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("quote", ["black", "normal"])
def test_it_is_accurate_to_rounding(side, quote):
    rows = []
    with mp.workdps(60):
        for score, d in itertools.product(SCORES, DEVIATIONS):
            if quote == "black":
                strike = float(mp.exp(side * score * d))
                d1 = -mp.log(strike) / d + mp.mpf(d) / 2
                price = side * (mp.ncdf(side * d1) - strike * mp.ncdf(side * (d1 - d)))
            else:
                strike = 1 + side * score * d
                z = abs(mp.mpf(strike) - 1) / d
                price = d * (mp.npdf(z) - z * mp.ncdf(-z))
            rows.append((float(price), strike, d))
    prices, strikes, vols = np.transpose(rows)
    kind = "call" if side == 1 else "put"
    assert_close(sc.implied_vol(prices, strikes, 1, 1, kind=kind, quote=quote), vols, rtol=1e-14)


def test_a_price_in_the_money_with_a_rate():
    price = np.exp(-0.1) * sc.Lognormal(0.3).distribution(2, 100).put(130)
    assert_close(sc.implied_vol(price, 130, 2, 100, kind="put", rate=0.05), 0.3, rtol=1e-13)
    assert sc.implied_vol(30, 70, 1, 100) == 0


def test_a_price_with_no_answer_is_refused_or_nan():
    assert_refused(lambda: sc.implied_vol(29, 70, 1, 100), "intrinsic", "30")
    assert_refused(lambda: sc.implied_vol(100, 70, 1, 100), "bound", "100")
    assert_refused(lambda: sc.implied_vol(1, -70, 1, 100), "strike", "normal")
    assert_refused(lambda: sc.implied_vol(31, 70, 1, 100, errors="ignore"), "errors")
    prices, option, market = [np.nan, -1, 2, 7], sc.SpreadOption(50, 1), sc.Market((105, 50))
    model = sc.CopulaModel(sc.Lognormal(0.1), sc.Lognormal(0.2), sc.Gaussian(0))
    for found in (
        sc.implied_vol(prices, 50, 1, 55, errors="nan"),
        sc.implied_normal_vol(option, market, prices, errors="nan"),
        sc.implied_dependence(model, option, market, prices, errors="nan"),
    ):
        assert np.isnan(found).tolist() == [True, True, True, False]
