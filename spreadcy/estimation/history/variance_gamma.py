"""Variance Gamma by the EM algorithm (Loregian, Mercuri and Rroji, 2012).

A return is mu + theta G + sigma sqrt(G) Z, where the clock G is gamma with mean 1 and variance nu.
Given a return, G is generalised inverse Gaussian, so the E step is a ratio of Bessel functions.
A point is (mu, theta, log(sigma), log(nu)), for returns of unit variance.
"""

import math
from functools import partial

import numpy as np

from ..._base.arrays import Array
from ..._parameters.differences import central_differences
from ...marginals import VarianceGamma
from ..results import NONE_ON_A_BOUND, Fit, judge
from ..search.information import inverse_or_nan, standard_errors

# Below the first, the law is normal for any sample of realistic size. From nu = 2 the density has a
# pole, and the likelihood is infinite wherever mu equals a return.
NU_BOUNDS = (0.01, 1.9)
LEAST_SIGMA = 1e-3  # for returns of unit variance; the density divides by it
EM_STEPS = 60  # they only bring the simplex method near the top


def _log_bessel(order: float, z: Array) -> Array:
    """The logarithm of the Bessel function K(z). Where K overflows, z is so small that two terms
    of its series are exact."""
    from scipy.special import kve

    order = abs(order)
    scaled: Array = kve(order, z)
    if np.isfinite(scaled).all():
        return np.asarray(np.log(scaled) - z)
    series = (
        math.lgamma(order) + order * np.log(2.0 / z) - np.log(2.0) - z * z / (4.0 * order - 4.0)
    )
    return np.asarray(np.where(np.isfinite(scaled), np.log(scaled) - z, series))


def _clock_law(point: Array, x: Array) -> tuple[float, Array, Array]:
    """The law of the gamma clock given each return, a generalised inverse Gaussian: its order,
    its Bessel argument and its scale."""
    mu, theta, sigma, nu = point[0], point[1], math.exp(point[2]), math.exp(point[3])
    distance = np.maximum(np.abs(x - mu), 1e-12) / sigma
    rate = math.sqrt(2.0 / nu + (theta / sigma) ** 2)
    return 1.0 / nu - 0.5, distance * rate, distance / rate


def _log_density(point: Array, x: Array) -> Array:
    order, z, scale = _clock_law(point, x)
    mu, theta, log_sigma, log_nu = point
    shape = order + 0.5
    constant = 0.5 * math.log(2.0 / math.pi) - log_sigma - shape * log_nu - math.lgamma(shape)
    tilt = theta * (x - mu) * math.exp(-2.0 * log_sigma)
    return np.asarray(constant + tilt + order * np.log(scale) + _log_bessel(order, z))


def _density(point: Array, centre: float, unit: float, x: Array) -> Array:
    return np.exp(_log_density(point, (x - centre) / unit)) / unit


def _em_step(point: Array, x: Array) -> Array:
    """One step of the EM algorithm, in which the gamma clock is the missing data."""
    from scipy.optimize import brentq
    from scipy.special import digamma

    order, z, scale = _clock_law(point, x)
    base = _log_bessel(order, z)
    clock = scale * np.exp(_log_bessel(order + 1.0, z) - base)
    inverse = np.exp(_log_bessel(order - 1.0, z) - base) / scale
    log_clock = np.log(scale) + (_log_bessel(order + 1e-6, z) - base) / 1e-6

    mu = (np.mean(inverse * x) * clock.mean() - x.mean()) / (inverse.mean() * clock.mean() - 1.0)
    theta = (x.mean() - mu) / clock.mean()
    variance = max(np.mean(inverse * (x - mu) ** 2) - theta**2 * clock.mean(), LEAST_SIGMA**2)
    # The clock's mean is left free and then scaled away, which speeds EM up (Liu, Rubin and Wu).
    gap = math.log(clock.mean()) - log_clock.mean()
    least, most = (math.log(1.0 / nu) - float(digamma(1.0 / nu)) for nu in NU_BOUNDS)
    gap = min(max(gap, least), most)
    nu = brentq(lambda nu: math.log(1.0 / nu) - digamma(1.0 / nu) - gap, 0.005, 2.0)
    return np.array([mu, theta * clock.mean(), 0.5 * math.log(variance * clock.mean()), np.log(nu)])


def fit_variance_gamma(returns: Array, periods_per_year: float) -> Fit[VarianceGamma]:
    """Fit Variance Gamma to returns by maximum likelihood."""
    from scipy.optimize import Bounds, minimize

    centre, unit = float(returns.mean()), float(returns.std())
    x = (returns - centre) / unit
    low = np.array([-50.0, -50.0, math.log(LEAST_SIGMA), math.log(NU_BOUNDS[0])])
    high = np.array([50.0, 50.0, 3.0, math.log(NU_BOUNDS[1])])
    point = start = np.array([0.0, 0.0, 0.0, math.log(np.clip(np.mean(x**4) / 3 - 1, 0.05, 1.0))])
    for _ in range(EM_STEPS):
        point, previous = np.clip(_em_step(point, x), low, high), point
        if np.abs(point - previous).max() < 1e-5:
            break
    # EM slows near the top, and from nu = 2/3 it sticks where mu meets a return. The simplex
    # method finishes, and needs no derivative at those cusps.
    steps = np.diag(np.where(point + 0.05 < high, 0.05, -0.05))
    options = {"initial_simplex": [point, *(point + steps)], "xatol": 1e-5, "fatol": 1e-7}
    best = minimize(
        lambda point: -_log_density(point, x).sum(),
        point,
        method="Nelder-Mead",
        bounds=Bounds(low, high),
        options=options | {"maxfev": 4000},
    )
    point, loglik = best.x, float(-best.fun - x.size * math.log(unit))
    names = ("mu", "theta", "sigma", "nu")
    inside = np.minimum(point - low, high - point) > 1e-4
    on_bounds = [name for name, free in zip(names, inside, strict=True) if not free]
    status, notes = judge(best.success, best.message, not np.allclose(point, start), on_bounds)

    model = VarianceGamma(
        sigma=math.exp(point[2]) * unit * math.sqrt(periods_per_year),
        nu=math.exp(point[3]) / periods_per_year,
        theta=float(point[1]) * unit * periods_per_year,
    )
    stderr = {} if on_bounds else _standard_errors(point, x, model, unit * periods_per_year)
    if on_bounds:
        notes += (NONE_ON_A_BOUND,)
    aic, density = 2.0 * (len(names) - loglik), partial(_density, point, centre, unit)
    return Fit(model, stderr, status, notes, loglik, aic, x.size, (returns,), density)


def _standard_errors(
    point: Array, x: Array, model: VarianceGamma, theta_unit: float
) -> dict[str, float]:
    """Standard errors from the outer product of the scores, as the Hessian does not exist at a
    cusp.

    The location has none, as pricing replaces it with the martingale correction.
    """
    scores = central_differences(partial(_log_density, x=x), point, 1e-4)
    influence = x.size * inverse_or_nan(scores @ scores.T) @ scores
    units = np.array([[theta_unit], [model.sigma], [model.nu]])
    return standard_errors(["theta", "sigma", "nu"], units * influence[1:])
