"""Heston-Nandi by maximum likelihood.

The search runs on returns of unit variance, so their units do not matter, and in coordinates that
make the stationarity constraint a box. With the persistence p = beta + alpha gamma^2 they are

    omega / (1 - p),  sqrt(alpha / (1 - p)),  -log(1 - p),  gamma sqrt(alpha / p),  lam.

The first two share out the long-run variance, which the data fix well, so the likelihood has no
narrow ridge along p.
"""

import math
from functools import partial

import numpy as np

from ..._base.arrays import Array
from ..._core import core
from ..._parameters.differences import central_differences
from ...marginals import HestonNandi, Lognormal
from ..results import NONE_ON_A_BOUND, Fit, judge
from ..search.information import inverse_or_nan, standard_errors
from ..search.optimiser import minimize_within
from .brownian import fit_brownian, normal_mixture

NAMES = ("omega", "alpha", "beta", "gamma", "lam")
BOUNDS = ((0.0, 100.0), (0.0, 10.0), (1e-6, 14.0), (-1.0, 1.0), (-1e3, 1e3))
SEARCHES = 3  # from the best of the starting points
RELIABLE_LENGTH = 250  # a year of returns; fewer say little of how slowly the variance reverts
# On returns with no clustering, a fit gains 7 in log-likelihood about once in 200. With a gain
# below this, its parameters may be anywhere along a ridge.
LEAST_GAIN = 10.0


class Likelihood:
    """Heston-Nandi's likelihood for returns of unit variance, which is also the first variance."""

    def __init__(self, returns: Array) -> None:
        self.returns = returns
        self.parameters, self.gradient = np.ones(6), np.empty(5)
        self.variances = np.empty(returns.size + 1)

    def run(self, *parameters: float) -> float:
        self.parameters[:5] = parameters
        return core.heston_nandi_likelihood(
            self.parameters, self.returns, self.gradient, self.variances
        )

    def cost(self, point: Array) -> tuple[float, Array]:
        """The negative log-likelihood that the optimiser minimises, with its gradient."""
        level, shock, depth, leverage, lam = point.tolist()
        rest, persistence = math.exp(-depth), -math.expm1(-depth)
        root_rest, root, upright = (
            math.sqrt(rest),
            math.sqrt(persistence),
            1.0 - leverage * leverage,
        )
        loglik = self.run(
            level * rest, shock * root_rest, persistence * upright, leverage * root, lam
        )
        if not loglik > -1e6 * self.returns.size:
            return 1e7, np.zeros(5)
        omega, a, beta, g, by_lam = self.gradient.tolist()
        by_persistence = beta * upright + 0.5 * g * leverage / root - omega * level
        gradient = (
            omega * rest,
            a * root_rest,
            by_persistence * rest - 0.5 * a * shock * root_rest,
            g * root - 2.0 * beta * persistence * leverage,
            by_lam,
        )
        weight = -10.0 / self.returns.size  # makes the curvature about the optimiser's first guess
        return weight * loglik, weight * np.array(gradient)

    def log_densities(self, natural: Array) -> Array:
        """The log-density of each return, up to a constant."""
        self.score(natural)
        h = self.variances[:-1]
        return np.asarray(-0.5 * (np.log(h) + (self.returns - natural[4] * h) ** 2 / h))

    def score(self, natural: Array) -> Array:
        """The gradient by omega, alpha, beta, gamma and lam."""
        omega, alpha, beta, gamma, lam = natural.tolist()
        a = math.sqrt(alpha)
        self.run(omega, a, beta, gamma * a, lam)
        by_omega, by_a, by_beta, by_g, by_lam = self.gradient.tolist()
        return np.array([by_omega, 0.5 * (by_a + gamma * by_g) / a, by_beta, a * by_g, by_lam])


def _starts(likelihood: Likelihood) -> list[Array]:
    """Starting points for the search, best first: the best in each of six regions, of three
    persistences and two signs of leverage."""
    mean, winners = likelihood.returns.mean(), []
    for persistence in (0.5, 0.9, 0.98):
        for sign in (-1.0, 1.0):
            points = [
                np.array(
                    [1.0 - share, share**0.5, -math.log1p(-persistence), sign * leverage, mean]
                )
                for share in (0.15, 0.5, 0.95)
                for leverage in (0.15, 0.45, 0.8)
            ]
            costs = [likelihood.cost(point)[0] for point in points]
            winners.append((min(costs), points[int(np.argmin(costs))]))
    return [point for _, point in sorted(winners, key=lambda winner: winner[0])]


def fit_heston_nandi(returns: Array, periods_per_year: float) -> Fit[HestonNandi]:
    """Fit Heston-Nandi to returns by maximum likelihood, from several starting points."""
    unit = float(returns.std(ddof=1))
    likelihood = Likelihood(returns / unit)
    search = partial(minimize_within, likelihood.cost, bounds=BOUNDS, jac=True)
    start, best = min(
        (
            (start, search(start, ftol=1e-11, maxiter=300))
            for start in _starts(likelihood)[:SEARCHES]
        ),
        key=lambda run: float(run[1].fun) - 1e-9 * run[1].success,
    )
    point, (low, high) = best.x, np.transpose(BOUNDS)
    at_low, at_high = point - low < 1e-6, high - point < 1e-6
    point = np.where(at_low, low, np.where(at_high, high, point))
    # With no shock to lever, gamma is infinite: the same variances come from beta alone.
    point[3] *= point[1] > 0.0
    loglik = likelihood.cost(point)[0] * returns.size / -10.0 - returns.size * math.log(unit)
    omega, a, beta, g, lam, _ = likelihood.parameters.tolist()
    variances = likelihood.variances * unit**2
    natural = np.array([omega, a * a, beta, g / a if a else 0.0, lam])
    units = np.array([unit**2, unit**2, 1.0, 1.0 / unit, 1.0 / unit])

    bounded = {
        "omega": at_low[0] or at_high[0],
        "alpha": at_low[1] or at_high[1],
        "beta": at_low[2] or at_low[3] or at_high[3],
        "stationarity (beta + alpha * gamma**2 < 1)": at_high[2],
        "lam": at_low[4] or at_high[4],
    }
    on_bounds = [name for name, hit in bounded.items() if hit]
    status, notes = judge(best.success, best.message, not np.allclose(point, start), on_bounds)
    if returns.size < RELIABLE_LENGTH:
        notes += (
            f"{returns.size} returns are too few to estimate a GARCH model reliably: "
            f"use at least {RELIABLE_LENGTH}",
        )
    stderr: dict[str, float] = {}
    if on_bounds:
        notes += (NONE_ON_A_BOUND,)
    elif loglik - fit_brownian(Lognormal, returns, periods_per_year).loglik < LEAST_GAIN:
        notes += (
            "there are no standard errors: the returns show too little clustering to tell omega "
            "from beta, and a Lognormal fits about as well",
        )
    else:
        stderr = _standard_errors(likelihood, natural, units)
    omega, alpha, beta, gamma, lam = (natural * units).tolist()
    return Fit(
        HestonNandi(omega, alpha, beta, gamma, lam, float(variances[-1]), periods_per_year),
        stderr,
        status,
        notes,
        loglik,
        2.0 * (len(NAMES) - loglik),
        returns.size,
        (returns,),
        partial(normal_mixture, lam * variances[:-1], variances[:-1]),
    )


def _standard_errors(likelihood: Likelihood, natural: Array, units: Array) -> dict[str, float]:
    """Each parameter's standard error: the larger of the observed information's, and Bollerslev
    and Wooldridge's (1992), which allow for innovations that are not normal."""
    steps = 1e-5 * np.maximum(np.abs(natural), [1e-3, 0.0, 0.1, 0.1, 0.1])
    covariance = inverse_or_nan(-central_differences(likelihood.score, natural, steps))
    scores = central_differences(likelihood.log_densities, natural, steps)
    robust = standard_errors(NAMES, likelihood.returns.size * covariance @ scores)
    each = zip(NAMES, np.sqrt(np.diag(covariance)).tolist(), units.tolist(), strict=True)
    return {name: unit * max(plain, robust[name]) for name, plain, unit in each if name in robust}


def filtered_variances(model: HestonNandi, returns: Array) -> Array:
    """The variance that the model gave each return in advance."""
    unit = float(returns.std(ddof=1))
    likelihood, root = Likelihood(returns / unit), math.sqrt(model.alpha)
    shock = root / unit, model.beta, model.gamma * root
    likelihood.run(model.omega / unit**2, *shock, model.lam * unit)
    return likelihood.variances[:-1] * unit**2
