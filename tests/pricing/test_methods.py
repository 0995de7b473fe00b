"""Each method's promises: accuracy, reported error, seeding and memory."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from tests import twins
from tests.checks import assert_close, assert_refused, scale
from tests.reference import PAPER_CHAIN, PAPER_MARKET, paper_model, spread_cases

LOGNORMAL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5))
MARKET = sc.Market(forward=(100.0, 90.0))
EXCHANGE = sc.SpreadOption(0.0, 1.0)
MARGRABE = twins.black(100.0, 90.0, np.sqrt(0.07))[0]
TOLERANCES = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12]
CASES = [pytest.param(*case, id=f"line {number}") for number, *case in spread_cases()]


def assert_meets(tol, model, option, market, expected, uncertainty):
    """The price is within `tol`, and the reported error is too, without flattering it tenfold."""
    result, size = model.evaluate(option, market, sc.Adaptive(tol)), scale(option, market)
    assert 0 <= result.error <= tol * size
    assert result.interval[0] <= result.price <= result.interval[1]
    assert_close(result.price, expected, min(tol * size, 10 * result.error) + uncertainty * size)


@pytest.mark.parametrize(("model", "option", "market", "expected"), CASES[::3])
def test_adaptive_meets_every_tolerance(model, option, market, expected):
    for tol in TOLERANCES:
        assert_meets(tol, model, option, market, expected, uncertainty=5e-11)


@pytest.mark.parametrize("tol", TOLERANCES)
@pytest.mark.parametrize("rho", [-0.9, 0.5, 0.9999])
@pytest.mark.parametrize("first", [sc.Lognormal(0.3), sc.Heston(0.09, 1, 0.09, 0, 0)], ids=repr)
def test_adaptive_meets_every_tolerance_against_margrabe(first, rho, tol):
    model = sc.CopulaModel(first, sc.Lognormal(0.2), sc.Gaussian(rho))
    expected = twins.black(100.0, 90.0, np.sqrt(0.13 - 0.12 * rho))[0]
    assert_meets(tol, model, EXCHANGE, MARKET, expected, uncertainty=1e-14)


def test_an_impossible_tolerance_is_refused():
    with pytest.raises((sc.AccuracyError, sc.InputError), match="tol"):
        paper_model("Heston", "Gumbel").price(PAPER_CHAIN, PAPER_MARKET, sc.Adaptive(1e-20))


def test_a_law_out_of_reach_gives_a_right_price_or_an_accuracy_error():
    """An `andersen_lake_grid` put of `data/heston.csv`, written as a spread."""
    model = sc.CopulaModel(sc.Heston(1e-4, 0.1, 0.25, 3, 0.95), sc.Lognormal(0), sc.Frank(2))
    try:
        price = model.price(sc.SpreadOption(1, 10, "put"), sc.Market(forward=(100, 100)))
    except sc.AccuracyError as error:
        cause = str(error)
        assert "Heston" in cause
        assert "prices that overflow" in cause
    else:
        assert_close(price, 14.576797684097499, atol=1e-9 * 201)


@pytest.mark.parametrize("n", [7, 200])
def test_midpoint_is_theorem_1_as_stated(n):
    """With independent legs the copula's derivatives are the distribution functions."""
    first = stats.lognorm(0.3, scale=100 * np.exp(-0.045))
    second = stats.lognorm(0.2, scale=90 * np.exp(-0.02))
    strike, w = 40.0, (np.arange(n) + 0.5) / n
    d3 = first.cdf(strike)
    s1, s2 = first.ppf(d3 + (1 - d3) * w), second.ppf(w)
    d1, d2 = first.cdf(s2 + strike), second.cdf(s1 - strike)
    expected = (1 - d3) * np.mean(s1 * d2) - (90 - np.mean(s2 * d1)) - strike * (1 - d1.mean())
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gumbel(1))
    price = model.price(sc.SpreadOption(strike, 1), MARKET, sc.Midpoint(n))
    assert_close(price, max(expected, 0), atol=1e-10)


@pytest.mark.parametrize("rule", [sc.Midpoint, sc.Simpson])
def test_rules_converge(rule):
    prices = [LOGNORMAL.price(EXCHANGE, MARKET, rule(n)) for n in (101, 1000, 10_001)]
    errors = np.abs(np.array(prices) - MARGRABE)
    assert np.all(errors[1:] < errors[:-1] / 4)


@pytest.mark.parametrize("rule", [sc.Midpoint, sc.Simpson])
@pytest.mark.parametrize("n", [1, 2, 3, 50])
def test_coarse_rules_never_give_a_negative_price(rule, n):
    option = sc.SpreadOption([-1e3, -50, 0, 80, 1e4], 1, [["call"], ["put"]])
    prices = LOGNORMAL.price(option, MARKET, rule(n))
    assert np.all(np.isfinite(prices) & (prices >= 0))


@pytest.mark.parametrize("payoff", ["vanilla", "cash", "asset1", "asset2"])
def test_all_methods_agree_on_every_contract(payoff):
    model = sc.CopulaModel(sc.VarianceGamma(0.25, 0.1, -0.2), sc.Lognormal(0.35), sc.Clayton(2))
    option = sc.SpreadOption([-10, 0, 12], 0.5, [["call"], ["put"]], (2, 0.5), payoff)
    market = sc.Market(spot=(50, 190), rate=0.05, dividend=(0.01, 0.03))
    expected = model.price(option, market)
    for rule in sc.Midpoint, sc.Simpson:
        size = 1 if payoff == "cash" else 200
        assert_close(model.price(option, market, rule(4000)), expected, atol=size / 4000)
    simulated = model.evaluate(option, market, sc.MonteCarlo(40_000, seed=4))
    assert_close(simulated.price, expected, atol=4 * simulated.error)


@pytest.mark.parametrize(
    "model",
    [
        paper_model("VarianceGamma", "Gumbel"),
        paper_model("Heston", "Frank"),
        paper_model("HestonNandi", "Plackett"),
        sc.CopulaModel(sc.Heston(0.09, 1, 0.09, 0.9, -0.7), sc.Lognormal(0.3), sc.Gaussian(-0.4)),
    ],
    ids=["VarianceGamma", "Heston", "HestonNandi", "Heston beyond Feller"],
)
def test_monte_carlo_confirms_the_default_method(model):
    result = model.evaluate(PAPER_CHAIN, PAPER_MARKET, sc.MonteCarlo(50_000, seed=5))
    assert np.all(result.error < 0.06)
    assert_close(result.price, model.price(PAPER_CHAIN, PAPER_MARKET), atol=4 * result.error)


def test_monte_carlo_interval_covers_95_percent():
    runs = [LOGNORMAL.evaluate(EXCHANGE, MARKET, sc.MonteCarlo(2000, seed)) for seed in range(400)]
    covered = [run.interval[0] <= MARGRABE <= run.interval[1] for run in runs]
    assert_close(np.mean(covered), 0.95, atol=0.035)  # 3.2 binomial standard deviations
    scatter = np.std([run.price for run in runs])
    assert_close(np.mean([run.error for run in runs]), scatter, rtol=0.12)


def test_monte_carlo_is_seeded():
    first, again, other, fresh, fresher = (
        LOGNORMAL.price(EXCHANGE, MARKET, sc.MonteCarlo(1000, seed))
        for seed in (1, 1, 2, None, None)
    )
    assert first == again
    assert len({first, other, fresh, fresher}) == 4


def test_monte_carlo_does_not_hold_its_paths():
    paths = 3_000_000
    tracemalloc.start()
    try:
        result = LOGNORMAL.evaluate(EXCHANGE, MARKET, sc.MonteCarlo(paths, seed=6))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * paths
    assert_close(result.price, MARGRABE, atol=4 * result.error)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        (sc.Adaptive, "tol", -0.1),
        (sc.Adaptive, "tol", 0),
        (sc.Adaptive, "tol", np.nan),
        (sc.Midpoint, "n", 0),
        (sc.Midpoint, "n", 2.5),
        (sc.Simpson, "n", -4),
        (sc.MonteCarlo, "paths", 0),
        (lambda seed: sc.MonteCarlo(100, seed), "seed", -1),
    ],
)
def test_bad_settings_are_refused(method, name, value):
    assert_refused(lambda: method(value), name, str(value))


def test_monte_carlo_on_jumps_with_no_variance():
    model = sc.CopulaModel(sc.Bates(0, 1, 0, 0.3, 0, 1, -0.1, 0.2), sc.Lognormal(0.2), sc.Gumbel(2))
    option, market = sc.SpreadOption(5, 0.5), sc.Market((100, 95))
    result = model.evaluate(option, market, sc.MonteCarlo(40_000, 0))
    assert_close(result.price, model.price(option, market), atol=4 * result.error)
