"""Data in Python that is valid, and easy to take for something else."""

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from tests.checks import assert_close
from tests.twins import black

DAYS = pd.bdate_range("2022-01-03", periods=501)
NOISE = 0.02 * np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 501)
FIRST, SECOND = (pd.Series(column, DAYS) for column in NOISE.T)
STRIKES = np.arange(80, 120.1, 2.5)
CALLS = black(100, STRIKES, 0.15)[0]


@pytest.mark.parametrize(
    "second", [SECOND.drop(DAYS[20]), SECOND[::-1]], ids=["holiday", "reversed"]
)
def test_dated_series_are_joined_by_date(second):
    with pytest.warns(sc.FitWarning, match="date"):
        fit = sc.fit_copula(sc.Gaussian, FIRST[: second.size], second)
    assert_close(fit.model.rho, 0.9, atol=0.02)


@pytest.mark.filterwarnings("ignore::spreadcy.FitWarning")
@pytest.mark.parametrize("returns", [FIRST[::-1], FIRST.sample(frac=1, random_state=0)])
def test_a_dated_series_is_put_in_order(returns):
    with pytest.warns(sc.FitWarning, match="order"):
        fit = sc.fit_marginal(sc.HestonNandi, returns)
    assert fit.model == sc.fit_marginal(sc.HestonNandi, FIRST.to_numpy()).model


@pytest.mark.parametrize(
    "make",
    [
        lambda: sc.Lognormal(30),
        lambda: sc.Lognormal([0.3, 25]),
        lambda: sc.Market((80, 75), rate=5),
        lambda: sc.SpreadOption(5, 90),
        lambda: sc.SpreadOption(5, [30, 60, 90]),
    ],
)
def test_units_that_are_almost_surely_wrong(make):
    with pytest.warns(sc.InputWarning, match="fraction|years"):
        make()


@pytest.mark.parametrize("kind, zeros", [("call", range(9, 14)), ("put", range(4, 7))])
@pytest.mark.parametrize("tick", [0, 0.01])
def test_the_filter_drops_just_the_zeros(kind, zeros, tick):
    prices = CALLS + (kind == "put") * (STRIKES - 100)
    prices[zeros] = 0
    assert [*sc.filter_quotes(prices, STRIKES, 0.25, 100, kind=kind, tick=tick).reasons] == [*zeros]


def test_calls_are_compared_with_puts():
    assert sc.filter_quotes([6, 7.5], [100, 105], 0.25, 100, kind=["put", "call"]).keep.sum() == 1
    kinds = np.where(STRIKES < 100, "put", "call")
    prices = CALLS + (kinds == "put") * (STRIKES - 100)
    assert sc.filter_quotes(prices, STRIKES, 0.25, 100, kind=kinds).keep.all()
    assert not sc.filter_quotes(
        prices * np.where(kinds == "put", 2, 1), STRIKES, 0.25, 100, kind=kinds
    ).keep.all()


@pytest.mark.filterwarnings("ignore::spreadcy.FitWarning")
def test_a_calibration_doubts_quotes_that_no_model_could_meet():
    def notes(strikes, prices):
        return " ".join(sc.calibrate_marginal(sc.Lognormal(0.2), strikes, 0.25, 100, prices).notes)

    assert "3 quotes below intrinsic value" in notes([60, 70, 80], [38, 28.5, 19.5])
    assert "very poor" in notes(STRIKES, CALLS + STRIKES - 100)
    assert not notes(STRIKES, CALLS)


def test_weights_broadcast_as_the_prices_do():
    strikes, expiries = np.array([90, 100, 110]), np.array([[0.25], [1]])
    prices = black(100, strikes, 0.3 * np.sqrt(expiries))[0] + [0, 0, 1]
    fit = sc.calibrate_marginal(
        sc.Lognormal(0.2), strikes, expiries, 100, prices, weights=[1, 1, 0]
    )
    assert_close(fit.model.sigma, 0.3, atol=1e-7)
    with pytest.raises(sc.InputError, match="broadcast"):
        sc.calibrate_marginal(
            sc.Lognormal(0.2), strikes, expiries, 100, prices, weights=np.ones((3, 2))
        )
