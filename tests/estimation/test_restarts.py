"""Calibration in vols, and from the simpler models that a model contains."""

import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close, assert_refused
from tests.reference import table
from tests.twins import black

pytestmark = pytest.mark.filterwarnings("ignore::spreadcy.FitWarning")

DAYS, STRIKE, FORWARD, RATE, VOL = np.array([[*vars(row).values()] for row in table("dax_vols")]).T
EXPIRY, KIND = DAYS / 365, np.where(STRIKE < FORWARD, "put", "call")
CALLS = black(FORWARD, STRIKE, VOL * EXPIRY**0.5)[0]
PRICES = np.exp(-RATE * EXPIRY) * (CALLS - (KIND == "put") * (FORWARD - STRIKE))
POOR_STARTS = [
    sc.Heston(0.1, 1, 0.1, 0.5, -0.5),
    sc.Heston(0.001, 0.01, 0.001, 0.01, 0.9),
    sc.Heston(1.5, 40, 2, 8, 0.99),
    sc.Heston(0.01, 0, 0, 0, 0),
]


def dax(start, **settings):
    return sc.calibrate_marginal(
        start, STRIKE, EXPIRY, FORWARD, PRICES, kind=KIND, rate=RATE, **settings
    )


@pytest.mark.parametrize("start", POOR_STARTS, ids=repr)
def test_heston_in_vols_reaches_quantlibs_optimum(start):
    fit = dax(start, errors_in="vol")
    laws = map(fit.model.distribution, EXPIRY, FORWARD)
    calls = [law.call(strike) for law, strike in zip(laws, STRIKE, strict=True)]
    assert_close(sc.implied_vol(calls, STRIKE, EXPIRY, FORWARD) - VOL, fit.residuals, atol=1e-8)
    assert fit.converged and 177 < np.sum((100 * fit.residuals) ** 2) < 178


@pytest.mark.slow
def test_bates_leaves_the_local_optimum_that_is_worse_than_heston():
    assert dax(sc.Bates(0.1, 1, 0.1, 0.5, -0.5, 1, -0.1, 0.1)).rmse < 4.25


def test_a_model_ends_no_worse_than_one_that_it_contains():
    wild = sc.Merton(0.1, 20, 0.6, 0.3)
    assert dax(wild).rmse <= dax(sc.Lognormal(0.01)).rmse


def test_a_mixture_ends_no_worse_than_either_part():
    legs, option = (sc.Lognormal(0.3), sc.Lognormal(0.25)), sc.SpreadOption([0, 4, 8, 12, 16], 0.5)
    market = sc.Market((56, 50))
    quotes = sc.CopulaModel(*legs, sc.Clayton(3)).price(option, market).round(2)
    parts = sc.Clayton(0.1), sc.Gaussian(-0.99)
    *alone, mixed = (
        sc.calibrate(sc.CopulaModel(*legs, copula), option, market, quotes, "copula").rmse
        for copula in (*parts, sc.Mixture(parts, [1e-4, 1]))
    )
    assert mixed <= 1.001 * min(alone)


def test_a_leg_that_can_be_negative_is_fitted_in_normal_vols():
    strikes, vols = np.array([-10, 0, 10]), np.array([19.0, 20.0, 24.0])
    calls = [
        sc.Normal(vol).distribution(1, -2).call(k) for k, vol in zip(strikes, vols, strict=True)
    ]
    fit = sc.calibrate_marginal(sc.Normal(5), strikes, 1, -2, calls, errors_in="vol")
    assert_close(fit.model.sigma, vols.mean(), atol=1e-5)


def test_quotes_outside_their_bounds():
    def fit(prices, **settings):
        return sc.calibrate_marginal(sc.Lognormal(0.2), [90, 110], 1, 100, prices, **settings)

    assert "1 quote above" in fit([103, 5]).notes[0]
    assert_refused(lambda: fit([9, 5], errors_in="vol"), "no implied vol", "90.0")
    assert fit([9, 5], errors_in="vol", weights=[0, 1]).residuals[1] == pytest.approx(0, abs=1e-8)
    assert_refused(lambda: fit([12, 5], errors_in="vols"), "'vol'")


def test_the_filter_checks_parity_and_selects_out_of_the_money():
    strikes, kinds = np.tile([90, 100, 110], 2), np.repeat(["call", "put"], 3)
    prices = black(101, strikes, 0.15)[0] - (kinds == "put") * (101 - strikes)
    checked = sc.filter_quotes(prices, strikes, 0.25, 100, kind=kinds, otm=True)
    assert checked.keep.tolist() == [False, True, True, True, False, False]
    assert "at 101, not 100" in checked.notes[0]
