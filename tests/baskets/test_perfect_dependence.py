"""Baskets whose legs follow one normal factor, so that they may be exercised on a short stretch."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr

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
