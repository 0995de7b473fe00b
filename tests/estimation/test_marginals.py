"""Marginals fitted to simulated returns."""

import pickle

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from tests.checks import assert_close, assert_refused
from tests.estimation import simulate
from tests.estimation.simulate import GARCH, assert_errors_are_honest, garch_filter, garch_returns

CLASSES = [sc.Lognormal, sc.VarianceGamma, sc.Heston, sc.HestonNandi]
GAMMA_CLOCK = sc.VarianceGamma(sigma=0.28, nu=0.5 / 252, theta=-0.9)
RETURNS = garch_returns(GARCH, 1000, seed=0)


def test_lognormal_is_scipys_normal_fit():
    fit = sc.fit_marginal(sc.Lognormal, RETURNS, periods_per_year=52)
    law = stats.norm(*stats.norm.fit(RETURNS))
    assert_close(fit.model.sigma, law.std() * 52**0.5, rtol=1e-12)
    assert_close(fit.loglik, law.logpdf(RETURNS).sum(), rtol=1e-12)
    assert_close(fit.aic, 4 - 2 * fit.loglik, rtol=1e-12)


def test_lognormal_errors_are_honest():
    samples = np.random.default_rng(0).normal(0, 0.3 / 252**0.5, (200, 500))
    fits = [sc.fit_marginal(sc.Lognormal, sample) for sample in samples]
    assert_errors_are_honest(sc.Lognormal(0.3), fits, ["sigma"])


def test_garch_reports_the_plain_filters_likelihood_and_todays_variance():
    fit = sc.fit_marginal(sc.HestonNandi, RETURNS)
    assert_close((fit.loglik, fit.model.h0), garch_filter(fit.model, RETURNS), rtol=1e-11)
    assert fit.converged and fit.loglik > garch_filter(GARCH, RETURNS)[0]


def test_garch_recovers_its_parameters():
    fits = [sc.fit_marginal(sc.HestonNandi, garch_returns(GARCH, 8000, s)) for s in range(30)]
    assert_errors_are_honest(GARCH, fits, ["omega", "alpha", "beta", "gamma", "lam"])


def test_variance_gamma_recovers_its_parameters():
    samples = [simulate.gamma_clock_returns(GAMMA_CLOCK, 800, seed) for seed in range(12)]
    fits = [sc.fit_marginal(sc.VarianceGamma, sample) for sample in samples]
    assert_errors_are_honest(GAMMA_CLOCK, fits, ["sigma", "nu", "theta"])
    for fit, sample in zip(fits, samples, strict=True):
        # Twice the gain over the truth is chi-squared with four degrees of freedom.
        assert 0 < 2 * (fit.loglik - simulate.gamma_clock_loglik(GAMMA_CLOCK, sample)) < 25


def test_heston_prices_calls_as_the_garch_fit_does():
    heston, garch = (sc.fit_marginal(cls, RETURNS).model for cls in (sc.Heston, sc.HestonNandi))
    for expiry in (0.2, 0.75):
        calls = [leg.distribution(expiry, 100).call([85, 100, 115]) for leg in (heston, garch)]
        assert_close(*calls, atol=0.02)
    assert heston.rho < -0.5


@pytest.mark.parametrize("cls", CLASSES)
def test_a_fit_has_a_density_and_a_summary_and_pickles(cls):
    fit = pickle.loads(pickle.dumps(sc.fit_marginal(cls, list(RETURNS))))
    x, step = np.linspace(-0.3, 0.3, 3001, retstep=True)
    assert_close(fit.density(x).sum() * step, 1, atol=1e-5)
    assert isinstance(fit.model, cls) and fit.summary().startswith(f"{cls.__name__} fitted to 1000")


@pytest.mark.parametrize("cls", CLASSES)
def test_percentages_reach_the_same_optimum_with_a_warning(cls):
    with pytest.warns(sc.FitWarning) as caught:
        scaled = sc.fit_marginal(cls, 100 * RETURNS)
    assert "percentages" in str(caught[0].message) and caught[0].filename == __file__
    assert_close(scaled.loglik + 1000 * np.log(100), sc.fit_marginal(cls, RETURNS).loglik, 1e-5)


def test_prices_are_not_taken_for_returns_in_silence():
    with pytest.warns(sc.FitWarning, match="look like prices"):
        fit = sc.fit_marginal(sc.Lognormal, 50 * np.exp(RETURNS.cumsum()))
    assert "look like prices" in fit.summary()


def test_a_short_history_is_too_little_for_a_garch():
    with pytest.warns(sc.FitWarning) as caught:
        sc.fit_marginal(sc.HestonNandi, RETURNS[:100])
    assert any("too few" in str(warning.message) for warning in caught)


def test_a_fit_on_a_bound_has_not_converged():
    thin_tails = np.random.default_rng(0).permutation(np.linspace(-0.02, 0.02, 300))
    with pytest.warns(sc.FitWarning, match="bound"):
        fit = sc.fit_marginal(sc.VarianceGamma, thin_tails)
    assert (fit.converged, fit.status) == (False, "on a bound") and "nu" not in fit.stderr


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize(
    ("returns", "word"),
    [
        (np.zeros(499), "constant"),
        ([0.01, -0.01], "shape"),
        (np.ones((20, 20)), "shape"),
        (np.r_[np.nan, RETURNS], "nan"),
        ("returns.csv", "returns"),
    ],
)
def test_bad_returns_are_refused(cls, returns, word):
    assert_refused(lambda: sc.fit_marginal(cls, returns), word)


def test_the_model_must_be_a_class():
    assert_refused(lambda: sc.fit_marginal(GARCH, RETURNS), "classes", "HestonNandi")
