"""Baskets whose legs are perfectly dependent, so that they may be exercised in a tiny region."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp, stdtr, stdtrit
from scipy.stats import norm

import spreadcy as sc

UP, DOWN = sc.Comonotonic(), sc.Countermonotonic()
DEPTHS = 10.0 ** np.arange(-7, 1)  # of the strike, past the turning point

# Each leg's weighted forward and its loading on the factor, and the copula that gives those.
SUMS = {
    "a sum of two": ([50, 60], [0.3, -0.4], DOWN),
    "a spread": ([50, -60], [0.5, 0.3], UP),
    "a crack": ([50, 30, -90], [0.5, 0.45, 0.3], sc.Vine(UP, UP, sc.Independence())),
    "a sum of three": ([50, 30, 40], [0.3, -0.45, 0.2], sc.Vine(DOWN, UP, sc.Gumbel(2))),
    "a constant first leg": ([20, 50, 60], [0, 0.3, -0.4], sc.Vine(*[sc.Independence()] * 2, DOWN)),
}


def values_at(z, means, loadings):
    return np.multiply(means, np.exp(np.multiply(loadings, z) - np.square(loadings) / 2))


def ends_below(function, depth):
    """A strike just over the function's minimum, and the two points at which it is reached."""
    lowest = minimize_scalar(function, bounds=(-4, 4), method="bounded", options={"xatol": 1e-12})
    strike = lowest.fun + depth
    ends = [brentq(lambda z: function(z) - strike, lowest.x, far, xtol=1e-15) for far in (-12, 12)]
    return strike, *ends


def put_price(means, loadings, copula, strike, **terms):
    model = sc.BasketModel([sc.Lognormal(abs(x)) for x in loadings], copula)
    option = sc.BasketOption(strike, 1, np.sign(means), "put", **terms)
    return model.price(option, sc.Market(np.abs(means)))


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("name", SUMS)
def test_a_put_struck_just_over_the_least_sum(name, depth):
    means, loadings, copula = SUMS[name]
    strike, low, high = ends_below(lambda z: values_at(z, means, loadings).sum(), depth)
    chance = ndtr(high) - ndtr(low)
    put = strike * chance - means @ (
        ndtr(high - np.array(loadings)) - ndtr(low - np.array(loadings))
    )
    scale = np.abs(means).sum() + abs(strike)
    assert put_price(means, loadings, copula, strike) == pytest.approx(put, abs=1e-9 * scale)
    digital = put_price(means, loadings, copula, strike, payoff="cash")
    assert digital == pytest.approx(chance, abs=1e-9)


@pytest.mark.parametrize("depth", DEPTHS[2:])
def test_a_digital_struck_just_over_the_least_maximum(depth):
    means, loadings = [10, 50, 60], [0.1, 0.3, -0.4]
    strike, low, high = ends_below(lambda z: values_at(z, means, loadings).max(), depth)
    vine = sc.Vine(UP, DOWN, sc.Independence())
    price = put_price(means, loadings, vine, strike, payoff="cash", on="max")
    assert price == pytest.approx(ndtr(high) - ndtr(low), abs=1e-9)


def normal_mean(function, breaks):
    edges = [-9, *sorted(breaks), 9]
    return sum(
        quad(lambda z: function(z) * np.exp(-z * z / 2), *ends, epsabs=1e-13, epsrel=1e-13)[0]
        for ends in pairwise(edges)
    ) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("depth", DEPTHS[:-1])
@pytest.mark.parametrize(("a", "b"), [(0.9, 0.8), (0.6, 0.9), (0.9, 0.4)])
@pytest.mark.parametrize("is_rotated", [False, True])
@pytest.mark.parametrize("place", ["pair", "c13", "c23"])
def test_a_digital_on_marshall_and_olkins_copula(place, is_rotated, a, b, depth):
    """Khoudraji's copula on a comonotonic base has a mass on the curve u^a = v^b."""
    weight = 1 if is_rotated else -1  # a quarter turn reverses the second leg's rank

    def total_on_curve(z):
        score = ndtri_exp(a / b * log_ndtr(z))
        return values_at(z, 50, 0.6) + values_at(score, 60 * weight, -0.3 * weight)

    strike, *ends = ends_below(total_on_curve, depth)

    def chance_given(z):
        rest = weight * (strike - values_at(z, 50, 0.6)) / 60
        if rest <= 0:
            return 0.0 if is_rotated else 1.0
        u, v = ndtr(z), ndtr(-weight * (np.log(rest) / 0.3 + 0.15))
        return 1 - (v ** (1 - b) if u**a < v**b else (1 - a) * v / u**a)

    chance = normal_mean(chance_given, ends)
    # A quarter turn of the density also exchanges the two powers.
    copula = sc.Rotated(sc.Khoudraji(UP, b, a), 270) if is_rotated else sc.Khoudraji(UP, a, b)
    means, vols = [50, 60 * weight], [0.6, 0.3]
    if place != "pair":  # a constant third leg only moves the strike
        at = {"c13": 1, "c23": 0}[place]
        means, vols, strike = np.insert(means, at, 20), np.insert(vols, at, 0), strike + 20
        copula = replace(sc.Vine(*[sc.Independence()] * 3), **{place: copula})
    assert put_price(means, vols, copula, strike, payoff="cash") == pytest.approx(chance, abs=1e-9)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("other", [sc.Independence(), UP], ids=repr)
def test_a_digital_on_a_mixture_with_a_perfect_part(other, depth):
    means, loadings = [50, 60, 20], [0.3, -0.4, 0]
    strike, low, high = ends_below(lambda z: values_at(z, means, loadings).sum(), depth)
    prices = [
        put_price(means, loadings, sc.Vine(c12, *[sc.Independence()] * 2), strike, payoff="cash")
        for c12 in (sc.Mixture([other, DOWN], [0.7, 0.3]), other)
    ]
    assert prices[0] == pytest.approx(0.7 * prices[1] + 0.3 * (ndtr(high) - ndtr(low)), abs=1e-9)


def two_factor_vine(loadings):
    """The Gaussian vine of legs on two normal factors, of which leg 1 has the first alone."""
    correlations = loadings[1:, 0] / np.hypot(*loadings[1:].T)
    return sc.Vine(*map(sc.Gaussian, correlations), UP if loadings[1:, 1].prod() > 0 else DOWN)


def over_island(function, depth, payoff):
    """A strike just over the minimum of a function of two normal factors, and the mean payoff of
    the shortfall below it, in polar coordinates about that minimum."""
    tight = {"xatol": 1e-9, "fatol": 1e-14}
    lowest = minimize(function, [0, 0], method="Nelder-Mead", options=tight)
    strike, angles = lowest.fun + depth, np.linspace(0, 2 * np.pi, 64, endpoint=False)

    def along(ray):
        def integrand(r):
            z = lowest.x + r * ray
            return r * np.exp(-z @ z / 2) * payoff(strike - function(z))

        edge = brentq(lambda r: function(lowest.x + r * ray) - strike, 0, 3, xtol=1e-14)
        return quad(integrand, 0, edge, epsabs=1e-13)[0]

    return strike, np.mean([along(ray) for ray in np.c_[np.cos(angles), np.sin(angles)]])


@pytest.mark.parametrize("depth", DEPTHS[1:-1])
@pytest.mark.parametrize(
    ("means", "loadings"),
    [
        ([50, 60, 40], np.array([[0.4, 0], [-0.2, 0.3], [-0.15, -0.4]])),
        ([50, 30, -100], np.array([[0.6, 0], [0.1, 0.6], [0.3, 0.15]])),
    ],
)
def test_three_legs_on_two_factors_struck_just_over_the_least_sum(means, loadings, depth):
    vols, vine = np.hypot(*loadings.T), two_factor_vine(loadings)

    def total(z):
        return means @ np.exp(loadings @ z - vols**2 / 2)

    strike, chance = over_island(total, depth, lambda _: 1.0)
    assert put_price(means, vols, vine, strike, payoff="cash") == pytest.approx(chance, abs=1e-9)
    strike, put = over_island(total, depth, lambda shortfall: shortfall)
    scale = np.abs(means).sum() + abs(strike)
    assert put_price(means, vols, vine, strike) == pytest.approx(put, abs=1e-9 * scale)


@pytest.mark.parametrize("depth", DEPTHS[1:-1])
def test_a_dual_digital_whose_pair_can_both_be_low_only_briefly(depth):
    """Given leg 1, legs 2 and 3 move oppositely, so both are low only where their conditional
    probabilities add to over 1. Under a t copula, leg 2's peaks at one rank of leg 1."""
    rho, df, vol, strike = 0.2, 3, 0.3, 60
    second = stdtrit(df, ndtr(np.log(strike / 50) / vol + vol / 2))

    def second_is_low(z):
        first = stdtrit(df, ndtr(z))
        width = np.sqrt((df + first**2) * (1 - rho**2) / (df + 1))
        return stdtr(df + 1, (second - rho * first) / width)

    least, *ends = ends_below(lambda z: 1 - second_is_low(np.clip(z, -6, 6)), 0.1 * depth)
    chance = quad(lambda z: (second_is_low(z) + least - 1) * norm.pdf(z), *ends, epsabs=1e-13)[0]
    third = strike * np.exp(vol**2 / 2 - vol * ndtri(least))  # so leg 3 is low with that chance
    vine = sc.Vine(sc.StudentT(rho, df), sc.Independence(), DOWN)
    price = put_price([1, 50, third], [0.1, vol, vol], vine, strike, payoff="cash", on="max")
    assert price == pytest.approx(chance, abs=1e-9)
