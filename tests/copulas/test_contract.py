"""What every copula must do. A new family joins with a line in EXAMPLES and a twin."""

import inspect

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from tests import twins
from tests.checks import assert_close, assert_follows, assert_refused, assert_value_object

EXAMPLES = [
    *map(sc.Gumbel, [1 + 1e-9, 1.3, 2.9, 63.3, 3000.0]),
    *map(sc.Clayton, [1e-9, 0.4, 6.57, 110.0, 1e4]),
    *map(sc.Frank, [-900.0, -4.0, 1e-9, 0.05, 25.28, 900.0]),
    *map(sc.Plackett, [1e-6, 0.1, 1 + 1e-9, 1.02, 50.52, 1e8]),
    *map(sc.Gaussian, [-0.9999, -0.5, 1e-9, 0.9, 0.9999]),
]
INSIDE = np.array([1e-14, 1e-5, 0.1, 0.5, 0.5001, 0.9, 1 - 1e-9])
U, V = np.meshgrid(INSIDE, INSIDE)
FUNCTIONS = ["cdf", "pdf", "logpdf", "h1", "h2", "hinv1", "hinv2"]


@pytest.fixture(params=EXAMPLES, ids=repr)
def copula(request):
    return request.param


def first_parameter(copula):
    return next(iter(inspect.signature(type(copula)).parameters))


def test_is_a_value(copula):
    assert_value_object(copula, first_parameter(copula))


def test_matches_its_twin_into_the_corners(copula):
    cdf, h1, logpdf = np.vectorize(twins.copula_values)(copula, U, V)
    # The elliptical cdf is a sum of terms of either sign, so its accuracy is absolute.
    floor = 1e-14 if first_parameter(copula) == "rho" else 1e-290
    assert_close(copula.cdf(U, V), cdf, rtol=1e-11, atol=floor)
    assert_close(copula.h1(U, V), h1, rtol=1e-9, atol=1e-290)
    assert_close(copula.h2(V, U), h1, rtol=1e-9, atol=1e-290)
    assert_close(copula.logpdf(U, V), logpdf, rtol=1e-11, atol=1e-9)
    assert_close(copula.pdf(U, V), np.exp(logpdf), rtol=1e-9, atol=1e-290)


def test_h1_and_pdf_are_derivatives_of_the_cdf(copula):
    edges = np.linspace(0.2, 0.7, 51)
    area = twins.integrate(lambda u: copula.h1(u, 0.45), edges)
    assert_close(area, copula.cdf(0.7, 0.45) - copula.cdf(0.2, 0.45), atol=1e-11)
    area = twins.integrate(lambda v: copula.pdf(0.45, v), edges, tol=1e-11)
    assert_close(area, copula.h1(0.45, 0.7) - copula.h1(0.45, 0.2), atol=1e-9)


def test_cdf_lies_between_the_frechet_bounds(copula):
    cdf = copula.cdf(U, V)
    assert np.all(cdf >= np.maximum(U + V - 1 - 1e-15, 0))
    assert np.all(cdf <= np.minimum(U, V) * (1 + 1e-14))


def test_edges_give_the_limit(copula):
    w = np.r_[0, INSIDE, 1]
    assert_close([copula.cdf(w, 0.0), copula.cdf(0.0, w)], 0)
    assert_close([copula.cdf(w, 1.0), copula.cdf(1.0, w)], w, rtol=1e-14)
    assert_close([copula.h1(INSIDE, 0.0), copula.h2(0.0, INSIDE)], 0)
    assert_close([copula.h1(INSIDE, 1.0), copula.h2(1.0, INSIDE)], 1)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_edges_never_give_nan(copula, name):
    w = np.array([0, 5e-324, 1e-300, 0.3, 1 - 2**-53, 1])
    values = getattr(copula, name)(w[:, None], w)
    low, high = {"pdf": (0, np.inf), "logpdf": (-np.inf, np.inf)}.get(name, (0, 1))
    assert np.all((values >= low) & (values <= high))


def test_hinv_inverts_h(copula):
    """Where h is steep no float hits p, so p must lie between h just below and just above."""
    given, p = U, V
    for root, h in [
        (copula.hinv1(given, p), lambda v: copula.h1(given, v)),
        (copula.hinv2(p, given), lambda u: copula.h2(u, given)),
    ]:
        assert np.all(h(root * (1 - 1e-11)) <= p * (1 + 1e-11))
        assert np.all(h(np.minimum(root * (1 + 1e-11), 1)) >= p * (1 - 1e-11))


def test_samples_follow_the_copula(copula):
    sample = copula.sample(5000, seed=3)
    assert sample.shape == (5000, 2)
    u, v = sample.T
    for uniform in u, v, copula.h1(u, v), copula.h2(u, v):
        assert_follows(uniform, lambda x: x)
    assert_close(stats.kendalltau(u, v).statistic, copula.tau, atol=0.04)


def test_samples_are_seeded(copula):
    assert np.array_equal(copula.sample(4, seed=1), copula.sample(4, seed=1))
    assert not np.array_equal(copula.sample(4, seed=1), copula.sample(4, seed=2))


def test_rank_correlations_match_their_definitions(copula):
    """Integrate over (u, p) with v = hinv1(u, p), where strong dependence leaves no ridge."""
    t = np.linspace(-3, 3, 121)  # the tanh-sinh rule on (0, 1)
    x = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    weights = (t[1] - t[0]) * np.pi * np.cosh(t) * x * (1 - x)
    u = x[:, None]
    v = copula.hinv1(u, x)
    assert_close(copula.tau, 4 * weights @ copula.cdf(u, v) @ weights - 1, atol=1e-8)
    assert_close(copula.spearman, 12 * weights @ (u * v) @ weights - 3, atol=1e-8)


def test_from_tau_recovers_the_parameter(copula):
    name = first_parameter(copula)
    recovered = type(copula).from_tau(copula.tau)
    assert_close(getattr(recovered, name), getattr(copula, name), rtol=1e-7, atol=1e-10)


def test_functions_broadcast(copula):
    u, v = [0.2, 0.6], [0.1, 0.5, 0.9]
    for name in FUNCTIONS:
        function = getattr(copula, name)
        assert function(np.c_[u], v).tolist() == [[function(a, b) for b in v] for a in u]
        assert isinstance(function(0.2, 0.1), float)


def test_bad_arguments_are_refused(copula):
    for name in FUNCTIONS:
        function = getattr(copula, name)
        assert_refused(lambda f=function: f(1.5, 0.5), "1.5")
        assert_refused(lambda f=function: f(0.5, [0.5, np.nan]), "nan")
        assert_refused(lambda f=function: f([0.1, 0.2], [0.1, 0.2, 0.3]), "broadcast")
    assert_refused(lambda: copula.sample(-3), "n", "-3")
    assert_refused(lambda: type(copula).from_tau(1.5), "tau", "1.5")
