"""The copula on daily innovations, and its relation to the copula at expiry."""

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from tests.checks import assert_close, assert_refused, assert_value_object
from tests.reference import PAPER_EXPIRY, PAPER_MARKET, paper_model

LEGS = paper_model("HestonNandi", "Plackett").leg1, paper_model("HestonNandi", "Plackett").leg2
# With alpha = 0 the variance is constant, so each leg is lognormal.
STEADY = sc.HestonNandi(4e-4, 0, 0, 0), sc.HestonNandi(2.5e-4, 0, 0, 0)
OPTION = sc.SpreadOption([0, 5, 10], 20.5 / 252)


def assert_agrees(valuation, exact):
    assert np.all(np.abs(valuation.price - exact) < 4 * valuation.error)


def test_gaussian_innovations_with_steady_variance_are_jointly_lognormal():
    lognormal = [sc.Lognormal((252 * leg.omega) ** 0.5) for leg in STEADY]
    exact = sc.CopulaModel(*lognormal, sc.Gaussian(0.8)).price(OPTION, PAPER_MARKET)
    daily = sc.DailyCopulaModel(*STEADY, sc.Gaussian(0.8))
    assert_agrees(daily.evaluate(OPTION, PAPER_MARKET), exact)


@pytest.mark.parametrize(("copula", "days"), [(sc.Clayton(4), 1), (sc.Plackett(1), 30)])
def test_the_models_coincide_over_one_day_or_under_independence(copula, days):
    option = sc.SpreadOption([4, 6, 7], days / 252)
    exact = sc.CopulaModel(*LEGS, copula).price(option, PAPER_MARKET)
    assert_agrees(sc.DailyCopulaModel(*LEGS, copula).evaluate(option, PAPER_MARKET), exact)


def test_strong_daily_dependence_is_dearer_than_the_same_copula_at_expiry():
    wti = sc.HestonNandi(**vars(LEGS[1]) | {"h0": 3.535e-4})
    option = sc.SpreadOption(7.5, PAPER_EXPIRY)
    daily, at_expiry = (
        cls(LEGS[0], wti, sc.Plackett(51.2)).price(option, PAPER_MARKET)
        for cls in (sc.DailyCopulaModel, sc.CopulaModel)
    )
    assert_close(daily / at_expiry, 1.22, atol=0.03)  # from an independent simulation


def test_the_match_at_expiry_is_the_correlation_of_the_normal_scores():
    """By the central limit theorem."""
    copula = sc.Clayton(3)
    expected = np.corrcoef(stats.norm.ppf(copula.sample(400_000, 1)).T)[0, 1]
    daily, method = sc.DailyCopulaModel(*STEADY, copula), sc.MonteCarlo(60_000, 2)
    match = sc.match_at_expiry(daily, 0.25, PAPER_MARKET, start=sc.Gaussian(0.3), method=method)
    assert match.converged and (match.model.leg1, match.model.leg2) == STEADY
    assert_close(match.model.copula.rho, expected, atol=0.006)


def test_a_daily_model_is_a_value_and_refuses_what_it_cannot_do():
    daily = sc.DailyCopulaModel(*LEGS, sc.Frank(3))
    assert_value_object(daily, "copula")
    assert_refused(lambda: daily.price(OPTION, PAPER_MARKET, sc.Adaptive()), "MonteCarlo")
    assert_refused(lambda: sc.DailyCopulaModel(LEGS[0], sc.Lognormal(0.2), sc.Frank(3)), "leg2")


@pytest.mark.slow
def test_the_study_is_the_regression_of_its_own_draws():
    study = sc.study_parameter_map(12, 10, paths=2000, seed=1)
    x, y = np.log(study.at_expiry), np.log(study.daily)
    assert_close(study.matrix, np.linalg.lstsq(x[:10], y[:10], rcond=None)[0].T, atol=1e-6)
    errors = study.at_expiry[10:] / study.daily[10:] - 1
    assert_close(study.identity_error, np.sqrt((errors**2).mean(axis=0)), rtol=1e-10)
    assert study.rmse.max() < 2 and "rel. error, I" in study.summary()
