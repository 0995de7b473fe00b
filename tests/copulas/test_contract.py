"""What every copula must do. A new family joins with a line in `models` and a twin."""

import inspect

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from spreadcy.copulas import COPULAS, Family
from tests import models, twins
from tests.checks import assert_close, assert_follows, assert_refused, assert_value_object

HEAVY = sc.StudentT(-0.7, 1.5)  # its four sharp corners defeat a product rule
EXAMPLES = [
    *models.COPULAS,
    *map(sc.Gumbel, [1 + 1e-9, 1.3, 63.3, 3000.0]),
    *map(sc.Clayton, [1e-9, 0.4, 110.0, 1e4]),
    *map(sc.Frank, [-900.0, 1e-9, 0.05, 25.28, 900.0]),
    *map(sc.Plackett, [1e-6, 0.1, 1 + 1e-9, 1.02, 1e8]),
    *map(sc.Gaussian, [-0.9999, -0.5, 1e-9, 0.9999]),
    HEAVY,
    sc.StudentT(0.999, 40.0),
    sc.Rotated(sc.Rotated(sc.Clayton(1), 270), 90),
    sc.Rotated(sc.Mixture([sc.Frank(5), sc.Rotated(sc.Clayton(2), 90)], [0.4, 0.6]), 270),
]
SINGULAR = sc.Comonotonic(), sc.Countermonotonic()
WITH_DENSITY = pytest.mark.parametrize(
    "copula", [c for c in EXAMPLES if c not in SINGULAR], ids=repr
)
INSIDE = np.array([1e-14, 1e-5, 0.1, 0.5, 0.5001, 0.9, 1 - 1e-9])
U, V = np.meshgrid(INSIDE, INSIDE)
FUNCTIONS = ["cdf", "pdf", "logpdf", "h1", "h2", "hinv1", "hinv2"]


@pytest.fixture(params=EXAMPLES, ids=repr)
def copula(request):
    return request.param


def first_parameter(copula):
    return next(iter(inspect.signature(type(copula)).parameters), "tau")


def rounding(copula):
    """A reflected tail is 1 less a probability, so its accuracy is absolute."""
    return 5e-16 if "Rotated" in repr(copula) else 1e-290


def test_every_copula_has_an_example():
    assert set(map(type, models.COPULAS)) == set(COPULAS.values())


def test_is_a_value(copula):
    assert_value_object(copula, first_parameter(copula))


def test_matches_its_twin_into_the_corners(copula):
    # A Fréchet bound has no derivative on its diagonal.
    u, v = (w[(U != V) & (U + V != 1)] if copula in SINGULAR else w for w in (U, V))
    cdf, h1, h2, logpdf = np.transpose(
        [twins.copula_values(copula, *point) for point in zip(u.flat, v.flat, strict=True)]
    )
    u, v = u.ravel(), v.ravel()
    # The elliptical cdf is a sum of terms of either sign, so its accuracy is absolute.
    floor = 1e-14 if first_parameter(copula) == "rho" else rounding(copula)
    assert_close(copula.cdf(u, v), cdf, rtol=1e-11, atol=floor)
    assert_close([copula.h1(u, v), copula.h2(u, v)], [h1, h2], rtol=1e-9, atol=rounding(copula))
    assert_close(copula.pdf(u, v), np.exp(logpdf), rtol=1e-9, atol=1e-290)
    if copula not in SINGULAR:
        assert_close(copula.logpdf(u, v), logpdf, rtol=1e-11, atol=1e-9)


@WITH_DENSITY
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
    given, p, slack = U, V, rounding(copula)
    for root, h in [
        (copula.hinv1(given, p), lambda v: copula.h1(given, v)),
        (copula.hinv2(p, given), lambda u: copula.h2(u, given)),
    ]:
        assert np.all(h(np.maximum(root * (1 - 1e-11) - slack, 0)) <= p * (1 + 1e-11) + slack)
        assert np.all(h(np.minimum(root * (1 + 1e-11) + slack, 1)) >= p * (1 - 1e-11) - slack)


def test_samples_follow_the_copula(copula):
    sample = copula.sample(5000, seed=3)
    assert sample.shape == (5000, 2)
    u, v = sample.T
    for uniform in [u, v] + [copula.h1(u, v), copula.h2(u, v)] * (copula not in SINGULAR):
        assert_follows(uniform, lambda x: x)
    assert_close(stats.kendalltau(u, v).statistic, copula.tau, atol=0.04)


def test_samples_are_seeded(copula):
    assert np.array_equal(copula.sample(4, seed=1), copula.sample(4, seed=1))
    assert not np.array_equal(copula.sample(4, seed=1), copula.sample(4, seed=2))


@pytest.mark.parametrize("copula", [c for c in EXAMPLES if c != HEAVY], ids=repr)
def test_rank_correlations_match_their_definitions(copula):
    """Integrate over (u, p) with v = hinv1(u, p), where strong dependence leaves no ridge."""
    t = np.linspace(-3, 3, 121)  # the tanh-sinh rule on (0, 1)
    x = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    weights = (t[1] - t[0]) * np.pi * np.cosh(t) * x * (1 - x)
    u = x[:, None]
    if "Mixture" in repr(copula) or "Khoudraji" in repr(
        copula
    ):  # hinv1 leaps, so integrate over (u, v)
        for_tau, for_spearman = 0.5 - copula.h1(u, x) * copula.h2(u, x), copula.cdf(u, x)
    else:
        v = copula.hinv1(u, x)
        for_tau, for_spearman = copula.cdf(u, v), u * v
    assert_close(copula.tau, 4 * weights @ for_tau @ weights - 1, atol=1e-8)
    assert_close(copula.spearman, 12 * weights @ for_spearman @ weights - 3, atol=1e-8)


def test_tau_of_a_heavy_tailed_t_copula_is_that_of_any_elliptical_one():
    assert_close(HEAVY.tau, 2 / np.pi * np.arcsin(HEAVY.rho), atol=1e-15)


@pytest.mark.parametrize("copula", [c for c in EXAMPLES if isinstance(c, Family)], ids=repr)
def test_from_tau_recovers_the_parameter(copula):
    name = first_parameter(copula)
    recovered = type(copula).from_tau(copula.tau)
    assert_close(getattr(recovered, name), getattr(copula, name), rtol=1e-7, atol=1e-10)
    assert_refused(lambda: type(copula).from_tau(1.5), "tau", "1.5")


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
