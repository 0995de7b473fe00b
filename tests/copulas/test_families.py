"""Known values, limits and parameter ranges of each family."""

import mpmath as mp
import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close, assert_refused

U, V = np.meshgrid([0.01, 0.3, 0.75], [0.05, 0.5, 0.98])


@pytest.mark.parametrize(
    ("copula", "expected"),
    [
        (sc.Frank(80), 0.4913356602),
        (sc.Clayton(1e4), 0.4999653438),
        (sc.Gumbel(3000), 0.4999199217),
    ],
    ids=str,
)
def test_centre_under_strong_dependence(copula, expected):
    assert_close(copula.cdf(0.5, 0.5), expected, atol=5e-11)


def test_gumbel_density_in_the_upper_corner():
    assert_close(sc.Gumbel(63.3).pdf(1 - 0.002115107, 1 - 0.002104631), 7290.769191, atol=5e-7)


def test_plackett_with_negative_dependence():
    assert_close(sc.Plackett(0.1).spearman, -0.653683, atol=5e-7)


@pytest.mark.parametrize(
    ("copula", "distance"),
    [
        (sc.Plackett(1), 0),
        (sc.Plackett(1 + 1e-9), 1e-9),
        (sc.Frank(0), 0),
        (sc.Frank(1e-12), 1e-12),
        (sc.Frank(-1e-200), 0),
        (sc.Gumbel(1), 0),
        (sc.Clayton(0), 0),
        (sc.Clayton(1e-200), 0),
        (sc.Gaussian(0), 0),
        (sc.Independence(), 0),
    ],
    ids=str,
)
def test_independence_is_reached_continuously(copula, distance):
    atol = distance + 1e-14
    assert_close(copula.cdf(U, V), U * V, atol)
    assert_close([copula.h1(U, V), copula.hinv1(U, V)], V, atol)
    assert_close([copula.h2(U, V), copula.hinv2(U, V)], U, atol)
    assert_close(copula.pdf(U, V), 1, atol)
    assert_close([copula.tau, copula.spearman], 0, distance + 1e-12)


@pytest.mark.parametrize(
    ("copula", "sign"),
    [
        *((family(1e30), 1) for family in (sc.Gumbel, sc.Clayton, sc.Frank, sc.Plackett)),
        (sc.Gaussian(1), 1),
        (sc.Gaussian(-1), -1),
        (sc.StudentT(1, 3), 1),
        (sc.Rotated(sc.Comonotonic(), 90), -1),
        (sc.Frank(-1e30), -1),
        (sc.Plackett(1e-30), -1),
    ],
    ids=str,
)
def test_perfect_dependence_is_a_frechet_bound(copula, sign):
    partner = U if sign > 0 else 1 - U
    bound = np.minimum(U, V) if sign > 0 else np.maximum(U + V - 1, 0)
    assert_close(copula.cdf(U, V), bound, atol=1e-14)
    assert_close(copula.h1(U, V), np.heaviside(V - partner, 0.5), atol=1e-14)
    assert_close(copula.hinv1(U, V), partner, atol=1e-13)
    assert_close([copula.tau, copula.spearman], sign, atol=1e-9)


@pytest.mark.parametrize(
    ("copula", "at_zero", "at_one"),
    [
        (sc.Gumbel(2), 1, 0),
        (sc.Clayton(2), 1, 0.3**3),
        (sc.Frank(2), np.expm1(-0.6) / np.expm1(-2), np.expm1(0.6) / np.expm1(2)),
        (sc.Plackett(2), 0.6 / 1.3, 0.3 / 1.7),
        (sc.Gaussian(0.5), 1, 0),
        (sc.Gaussian(-0.5), 0, 1),
        (sc.Gaussian(0), 0.3, 0.3),
        (sc.Gumbel(1), 0.3, 0.3),
    ],
    ids=str,
)
def test_conditioning_on_an_edge_gives_the_limit(copula, at_zero, at_one):
    assert_close(copula.h1([0.0, 1.0], 0.3), [at_zero, at_one], atol=1e-14)


@pytest.mark.parametrize(
    ("family", "value", "words"),
    [
        (sc.Clayton, -0.5, ["theta", "Frank", "Plackett", "Gaussian"]),
        (sc.Gumbel, 0.5, ["theta", "1"]),
        (sc.Gumbel, np.nan, ["theta"]),
        (sc.Frank, np.inf, ["theta"]),
        (sc.Plackett, -2.5, ["theta", "0"]),
        (sc.Plackett, 0, ["theta"]),
        (sc.Gaussian, 1.01, ["rho", "-1"]),
        (sc.Gumbel.from_tau, -0.2, ["tau"]),
        (sc.Clayton.from_tau, -0.2, ["tau"]),
    ],
)
def test_parameters_out_of_range(family, value, words):
    assert_refused(lambda: family(value), str(value), *words)


def test_t_copula_with_real_degrees_of_freedom():
    assert_close(sc.StudentT(0.5, 5.3).cdf(0.8, 0.9), 0.755010, atol=5e-7)
    assert_close(sc.StudentT(0.5, 1e14).cdf(U, V), sc.Gaussian(0.5).cdf(U, V), atol=1e-13)


@pytest.mark.parametrize(
    ("family", "arguments", "words"),
    [
        (sc.StudentT, [0.5, 0.05], ["df", "0.05"]),
        (sc.StudentT, [1.5, 4], ["rho", "1.5"]),
        (sc.Rotated, [sc.Gumbel(2), 45], ["degrees", "45"]),
        (sc.Rotated, [sc.Gumbel, 90], ["base"]),
        (sc.Mixture, [[sc.Gumbel(2)], [0.5, 0.5]], ["weights"]),
        (sc.Mixture, [[sc.Gumbel(2), sc.Frank(1)], [1.5, -0.5]], ["weights", "-0.5"]),
        (sc.Mixture, [[sc.Gumbel(2)], [0]], ["weights", "zero"]),
        (sc.Mixture, [[0.3], [1]], ["copulas"]),
    ],
)
def test_bad_constructions(family, arguments, words):
    assert_refused(lambda: family(*arguments), *words)


@pytest.mark.parametrize("theta", [5e-324, 1e-300, 1e-12, 1, 20, 1e12, 1e300, 1.7e308])
def test_plackett_inverse_is_the_textbook_root_at_any_theta(theta):
    @mp.workdps(1500)
    def textbook(u, p):
        t, u, p = mp.mpf(theta), mp.mpf(u), mp.mpf(p)
        a = p * (1 - p)
        middle = 2 * a * (u * t * t + 1 - u) + t * (1 - 2 * a)
        root = mp.sqrt(t * (t + 4 * a * u * (1 - u) * (1 - t) ** 2))
        return float((middle - (1 - 2 * p) * root) / (2 * (t + a * (t - 1) ** 2)))

    grid = [1e-300, 1e-100, 1e-17, 0.1, 0.5, 0.9, 1 - 1e-16]
    expected = [[textbook(u, p) for u in grid] for p in grid]
    assert_close(sc.Plackett(theta).hinv1(*np.meshgrid(grid, grid)), expected, 1e-300, 2e-15)


@pytest.mark.parametrize("df", [0.3, 0.75, 2])
def test_a_t_copula_next_to_countermonotone_keeps_its_margins(df):
    copula = sc.StudentT(-0.9999999999999999, df)
    assert copula.cdf([0, 0, 1], [1.4e-12, 0.5, 1e-12]).tolist() == [0, 0, 1e-12]
