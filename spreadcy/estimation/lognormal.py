"""The lognormal by maximum likelihood, which has a closed form."""

import math
from functools import partial

import numpy as np

from .._arrays import Array
from ..marginals import Lognormal
from .results import CONVERGED, Fit


def normal_mixture(means: Array, variances: Array, x: Array) -> Array:
    """The average of normal densities."""
    peaks = 1.0 / np.sqrt(2.0 * np.pi * variances)
    return np.array([np.mean(peaks * np.exp(-0.5 * (at - means) ** 2 / variances)) for at in x])


def fit_lognormal(returns: Array, periods_per_year: float) -> Fit[Lognormal]:
    n, variance = returns.size, float(returns.var())
    sigma = math.sqrt(variance * periods_per_year)
    loglik = -0.5 * n * (math.log(2.0 * math.pi * variance) + 1.0)
    density = partial(normal_mixture, np.array([returns.mean()]), np.array([variance]))
    stderr = {"sigma": sigma / math.sqrt(2.0 * n)}
    return Fit(Lognormal(sigma), stderr, CONVERGED, (), loglik, 2.0 * (2 - loglik), n, density)
