"""Intervals that cover, and data with ties or stale prices."""

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from tests import coverage
from tests.checks import assert_close
from tests.estimation.simulate import garch_returns

pytestmark = pytest.mark.filterwarnings("ignore::spreadcy.FitWarning")

SCORES = stats.norm.ppf(sc.Gaussian(0.8).sample(3000, 0)).T
RHO = np.corrcoef(SCORES)[0, 1]
SLICE = {
    "GARCH near a bound": 60,
    "GARCH on a ridge": 20,
    "Lognormal, clustered": 200,
    "Shifted": 100,
    "StudentT(rho=0.8, df=4.0) by tau": 30,
    "rounded, by likelihood": 20,
    "rounded, by tau": 20,
    "match_at_expiry": 40,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SLICE)
def test_a_slice_of_the_coverage_study(name):
    for parameter, holds in coverage.coverage(name, SLICE[name]).items():
        # A true coverage of 92% has more misses than this less than once in a hundred times.
        assert holds.count(False) <= stats.binom.ppf(0.99, len(holds), 0.08), parameter


def test_a_garch_on_a_bound_has_no_errors_and_says_why():
    samples = (garch_returns(coverage.NEAR_BOUND, 773, seed) for seed in range(6))
    fits = [sc.fit_marginal(sc.HestonNandi, sample) for sample in samples]
    assert {(fit.converged, bool(fit.stderr)) for fit in fits} == {(True, True), (False, False)}
    assert all(fit.converged or "no standard errors" in fit.summary() for fit in fits)


@pytest.mark.slow
def test_the_error_of_a_match_is_its_spread_over_seeds():
    truth = coverage.CASES["match_at_expiry"][1]
    fits = [coverage.matched(truth, seed) for seed in range(40)]
    spread = np.std([fit.model.copula.rho for fit in fits], ddof=1)
    assert_close(fits[0].stderr["copula.rho"], spread, rtol=0.3)


@pytest.mark.parametrize("method", ["likelihood", "tau"])
@pytest.mark.parametrize("tick", [0.5, 1.0])
def test_rounded_returns(method, tick):
    with pytest.warns(sc.FitWarning, match="ties"):
        fit = sc.fit_copula(sc.Gaussian, *(0.02 * np.round(SCORES / tick)), method=method)
    assert abs(fit.model.rho - RHO) < 2 * fit.stderr["rho"] < 0.03  # by tau-b it is 0.86 or more


@pytest.mark.parametrize("method", ["likelihood", "tau"])
def test_zeros_on_weekends(method):
    x, y = 0.02 * SCORES * (np.arange(3000) % 7 < 5)
    with pytest.warns(sc.FitWarning, match="stale"):
        fit = sc.fit_copula(sc.StudentT, x, y, method=method)
    assert abs(fit.model.rho - RHO) < 0.01 and fit.model.df > 15


def test_one_leg_that_is_stale_and_then_catches_up():
    levels = 0.02 * SCORES.cumsum(axis=1)
    last_trade = np.maximum.accumulate(np.arange(3000) * (np.arange(3000) % 4 > 0))
    fit = sc.fit_copula(sc.Gaussian, np.diff(levels[0]), np.diff(levels[1][last_trade]))
    assert_close(fit.model.rho, RHO, atol=0.015)


def test_a_marginal_leaves_out_stale_days_and_keeps_the_years_variance():
    returns = 0.02 * SCORES[0] * (np.arange(3000) % 7 < 5)
    fit = sc.fit_marginal(sc.VarianceGamma, returns, periods_per_year=365)
    assert "stale" in fit.notes[0] and fit.model.nu * 261 < 0.1
    assert_close(fit.model.sigma, returns.std() * 365**0.5, rtol=0.05)


def test_tau_estimates_the_degrees_of_freedom():
    x, y = sc.StudentT(0.7, 8).sample(6000, 0).T - 0.5
    fit = sc.fit_copula(sc.StudentT, x, y, method="tau")
    assert abs(fit.model.df - 8) < 3 * fit.stderr["df"] < 4
