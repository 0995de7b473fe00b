"""Brownian legs by maximum likelihood: lognormal, normal, and lognormal with a shift."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._parameters.differences import central_differences
from ...marginals import Lognormal, Normal, Shifted
from ..results import CONVERGED, Fit, judge
from ..search.information import inverse_or_nan, standard_errors, through_reciprocal

# The room below the lowest price seen, as shares of the prices' range. With less, the likelihood
# grows without limit; with more, the law is normal for any sample of realistic size.
LEAST_ROOM, MOST_ROOM = 0.1, 20.0


def normal_mixture(means: Array, variances: Array, x: Array) -> Array:
    """The density at `x` of an equal mixture of normal laws with these means and variances."""
    peaks = 1.0 / np.sqrt(2.0 * np.pi * variances)
    return np.array([np.mean(peaks * np.exp(-0.5 * (at - means) ** 2 / variances)) for at in x])


def fit_brownian(
    kind: type[Lognormal] | type[Normal], moves: Array, periods_per_year: float
) -> Fit[Any]:
    """Fit a lognormal or a normal leg by maximum likelihood.

    `moves` are log-returns for a lognormal leg, and changes of price for a normal one.
    """
    n, variance = moves.size, float(moves.var())
    sigma = math.sqrt(variance * periods_per_year)
    loglik = -0.5 * n * (math.log(2.0 * math.pi * variance) + 1.0)
    density = partial(normal_mixture, np.array([moves.mean()]), np.array([variance]))
    stderr = standard_errors(["sigma"], 0.5 * sigma * (moves - moves.mean()) ** 2 / variance)
    return Fit(kind(sigma), stderr, CONVERGED, (), loglik, 2.0 * (2 - loglik), n, (moves,), density)


def fit_shifted_lognormal(prices: Array, periods_per_year: float) -> Fit[Shifted]:
    """Fit a shifted lognormal leg, with the shift at which the changes of price are most likely."""
    from scipy.optimize import minimize_scalar

    lowest, width = float(prices.min()), float(np.ptp(prices))

    def log_density(log_room: float) -> Array:
        """Each price's log-density given the last, at this shift's best mean and variance."""
        shifted = prices - lowest + width * math.exp(log_room)
        returns = np.diff(np.log(shifted))
        scores = (returns - returns.mean()) / returns.std()
        return np.asarray(-0.5 * scores**2 - np.log(returns.std() * shifted[1:]))

    ends = math.log(LEAST_ROOM), math.log(MOST_ROOM)
    found = minimize_scalar(lambda x: -log_density(x).sum(), bounds=ends, method="bounded")
    best = max(found.x, *ends, key=lambda x: log_density(x).sum())
    shift = width * math.exp(best) - lowest
    base = fit_brownian(Lognormal, np.diff(np.log(prices + shift)), periods_per_year)
    status, notes = judge(found.success, found.message, True, ["shift"] if best in ends else [])
    stderr = {}
    if status == CONVERGED:
        scores = partial(central_differences, lambda x: log_density(x[0]), step=1e-3)
        point, level = np.array([best]), float(prices.mean()) + shift
        bend = central_differences(lambda x: scores(x).mean(axis=1), point, 1e-2)
        influence = (lowest + shift) * inverse_or_nan(-bend) @ scores(point)
        # The data measure how the size of a move grows with the price, which is 1 / level.
        error = standard_errors(["shift"], influence).get("shift", math.inf)
        if widened := through_reciprocal(level, error):
            own = math.hypot(base.stderr["sigma"], base.model.sigma * error / level)
            stderr = {"base.sigma": own, "shift": widened}
    if not stderr:
        notes += ("the prices do not fix the shift, so it and sigma have no standard errors",)
    model = Shifted(base.model, shift)
    return replace(base, model=model, stderr=stderr, status=status, notes=notes, aic=base.aic + 2.0)
