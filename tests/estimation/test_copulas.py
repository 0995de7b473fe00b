"""Copulas fitted to simulated ranks."""

from dataclasses import fields

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from spreadcy.estimation import ranks
from tests.checks import assert_close, assert_refused
from tests.estimation.simulate import assert_errors_are_honest

TRUTHS = [sc.Gumbel(2.5), sc.Clayton(2.0), sc.Frank(-6.0), sc.Plackett(12.0), sc.Gaussian(0.7)]


def returns(copula, seed, n=600):
    return 0.02 * stats.norm.ppf(copula.sample(n, seed)).T


def test_ranks_average_ties():
    x = np.random.default_rng(0).integers(20, size=100)
    assert_close(ranks(x), stats.rankdata(x) / 101, atol=1e-15)


@pytest.mark.parametrize("method", ["likelihood", "tau"])
@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_each_family_recovers_its_parameters(truth, method):
    fits = [sc.fit_copula(type(truth), *returns(truth, seed), method=method) for seed in range(30)]
    names = [field.name for field in fields(truth)]
    assert all(fit.converged for fit in fits)
    assert_errors_are_honest(truth, fits, names if method == "likelihood" else names[:1])


def test_the_cross_product_ratio_recovers_plackett():
    truth = sc.Plackett(12.0)
    samples = [returns(truth, seed, n=3000) for seed in range(40)]
    fits = [sc.fit_copula(sc.Plackett, *sample, method="cross_product") for sample in samples]
    assert_errors_are_honest(truth, fits, ["theta"])


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_aic_finds_the_true_family(truth):
    fits = sc.compare_copulas(*returns(truth, 1, n=4000))
    assert type(fits[0].model) is type(truth)
    assert [fit.aic for fit in fits] == sorted(fit.aic for fit in fits)


@pytest.mark.parametrize("method", ["likelihood", "tau"])
@pytest.mark.parametrize("family", [sc.Gumbel, sc.Clayton])
def test_a_family_with_no_negative_dependence_says_so(family, method):
    with pytest.warns(sc.FitWarning):
        fit = sc.fit_copula(family, *returns(sc.Gaussian(-0.5), 0), method=method)
    assert (fit.converged, fit.status) == (False, "on a bound") and abs(fit.model.tau) < 1e-6


def test_price_levels_draw_a_warning():
    with pytest.warns(sc.FitWarning, match="look like prices"):
        sc.fit_copula(sc.Frank, *np.exp(returns(sc.Gaussian(0.9), 0).cumsum(axis=1)))


def test_bad_input_is_refused():
    x, y = returns(sc.Gaussian(0.5), 0)
    assert_refused(lambda: sc.fit_copula(sc.Frank, x, y[1:]), "600", "599", "by date")
    assert_refused(lambda: sc.fit_copula(sc.Frank(2), x, y), "class")
    assert_refused(lambda: sc.fit_copula(sc.Frank, x, y, method="tua"), "'tau'")
    assert_refused(lambda: sc.fit_copula(sc.Frank, x, y, method="cross_product"), "Plackett")


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_the_comparison_finds_a_rotation(degrees):
    x, y = 0.01 * (sc.Rotated(sc.Clayton(3), degrees).sample(1000, seed=0).T - 0.5)
    best = sc.compare_copulas(x, y, [sc.Clayton, sc.Gumbel, sc.Frank])[0]
    assert best.name == f"Clayton rotated {degrees}"
    assert abs(best.model.base.theta - 3) < 3 * best.stderr["base.theta"] < 1
