"""Calibration to quotes that a known model made."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.estimation.search import least_squares
from tests.checks import assert_close, assert_refused

TRUTH = sc.CopulaModel(sc.Lognormal(0.35), sc.Heston(0.06, 2, 0.08, 0.5, -0.4), sc.Gumbel(2.5))
START = sc.CopulaModel(sc.Lognormal(0.2), TRUTH.leg2, sc.Gumbel(1.0))
FREE = ["leg1.sigma", "copula.theta"]
STRIKES = np.linspace(-10, 25, 12)
OPTION = sc.SpreadOption(STRIKES, 0.5, np.where(STRIKES < 6, "put", "call"))
MARKET = sc.Market(forward=(56, 50), rate=0.03)
QUOTES = TRUTH.price(OPTION, MARKET)

# The paper's calibration table: each leg's omega, alpha, beta and gamma, then Plackett's theta.
PAPER_COLUMNS = [
    (1.964e-32, 4.433e-7, 0.932, 45.097, 3.029e-5, 4.342e-6, 0.0663, 0.524, 2.734),
    (2.976e-32, 3.425e-7, 0.840, 35.280, 2.110e-5, 9.928e-8, 7.322e-4, 1.199, 10.024),
]


def garch_model(*p):
    return sc.CopulaModel(sc.HestonNandi(*p[:4]), sc.HestonNandi(*p[4:8]), sc.Plackett(p[8]))


def test_a_subset_is_recovered_from_a_start_on_a_bound():
    result = sc.calibrate(START, OPTION, MARKET, QUOTES, FREE)
    assert result.converged and result.rmse < 1e-7 and result.model.leg2 == TRUTH.leg2
    assert_close([result.model.leg1.sigma, result.model.copula.theta], [0.35, 2.5], rtol=1e-6)


@pytest.mark.slow
def test_standard_errors_match_the_scatter_of_noisy_fits():
    noise = np.random.default_rng(0).normal(0, 0.01, (40, QUOTES.size))
    fits = [sc.calibrate(START, OPTION, MARKET, QUOTES + row, FREE) for row in noise]
    scatter = np.std([fit.model.copula.theta for fit in fits])
    assert_close(np.mean([fit.stderr["copula.theta"] for fit in fits]), scatter, rtol=0.35)
    assert_close(fits[0].residuals, fits[0].model.price(OPTION, MARKET) - QUOTES - noise[0], 1e-7)


@pytest.mark.parametrize("column", PAPER_COLUMNS)
def test_the_papers_nine_parameters_reprice_but_are_not_identified(column):
    option = sc.SpreadOption(np.linspace(285, 475, 10), np.array([[30], [60], [90]]) / 252)
    market = sc.Market(forward=(1050, 670))
    start = garch_model(1e-6, 1e-6, 0.8, 20, 1e-5, 1e-6, 0.3, 5, 1.5)
    with pytest.warns(sc.FitWarning):
        result = sc.calibrate(start, option, market, garch_model(*column).price(option, market))
    assert len(result.free) == 9 and "do not identify" in result.summary()
    assert result.rmse < 0.125 / 20  # the tick is an eighth of a cent


def test_a_zero_weight_ignores_a_quote():
    wrong = QUOTES + np.eye(QUOTES.size)[3]
    result = sc.calibrate(START, OPTION, MARKET, wrong, FREE, weights=1 - np.eye(QUOTES.size)[3])
    assert_close(result.residuals, QUOTES - wrong, atol=1e-6)


def test_a_bound_holds_and_is_reported():
    with pytest.warns(sc.FitWarning, match="bound of copula.theta"):
        start, bounds = replace(TRUTH, copula=sc.Gumbel(1.5)), {"copula.theta": (None, 2)}
        result = sc.calibrate(start, OPTION, MARKET, QUOTES, ["copula.theta"], bounds=bounds)
    assert (result.converged, result.status) == (False, "on a bound")
    assert_close(result.model.copula.theta, 2, atol=1e-9)


def test_a_search_that_does_not_move_says_so():
    blind = sc.SpreadOption([1e5, 2e5], 0.01)
    with pytest.warns(sc.FitWarning):
        result = sc.calibrate(TRUTH, blind, MARKET, [1.0, 0.5], FREE)
    assert (result.converged, result.status) == (False, "did not move")


def test_a_search_that_runs_out_of_steps_has_failed(monkeypatch):
    monkeypatch.setattr(least_squares, "MAX_ITERATIONS", 2)
    with pytest.warns(sc.FitWarning):
        assert sc.calibrate(START, OPTION, MARKET, QUOTES, FREE).status == "failed"


def test_one_leg_is_recovered_from_its_vanillas():
    strikes, expiries = np.linspace(35, 70, 8), np.array([[0.1], [0.5], [2.0]])
    puts = [TRUTH.leg2.distribution(t, 50).put(strikes) * np.exp(-0.03 * t) for t in expiries[:, 0]]
    start = sc.Heston(0.2, 0.5, 0.02, 0.2, 0.3)
    result = sc.calibrate_marginal(start, strikes, expiries, 50, puts, kind="put", rate=0.03)
    assert result.converged
    assert_close(list(vars(result.model).values()), list(vars(TRUTH.leg2).values()), rtol=1e-5)


def test_a_search_steps_back_from_parameters_that_make_no_model():
    truth, strikes = sc.VarianceGamma(0.3, 1.0, 0.6), np.linspace(0.5, 3, 9)
    calls = truth.distribution(0.5).call(strikes)
    with warnings.catch_warnings(action="ignore", category=sc.FitWarning):
        result = sc.calibrate_marginal(replace(truth, theta=0.1), strikes, 0.5, 1, calls, ["theta"])
    assert_close(result.model.theta, 0.6, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"free": ["copula.thta"]}, "did you mean 'copula.theta'"),
        ({"free": []}, "nothing to fit"),
        ({"prices": QUOTES[1:]}, "shape"),
        ({"prices": QUOTES * np.nan}, "nan"),
        ({"weights": [1, 2]}, "weights"),
        ({"bounds": {"copula.theta": (3, 4)}}, "starting value"),
        ({"bounds": {"copula.theta": 3}}, "(low, high)"),
    ],
)
def test_bad_input_is_refused(changes, word):
    arguments = {"prices": QUOTES, "free": FREE} | changes
    assert_refused(lambda: sc.calibrate(START, OPTION, MARKET, **arguments), word)
