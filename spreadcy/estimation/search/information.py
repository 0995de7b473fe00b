"""From a likelihood's derivatives to standard errors that a 95% interval can rest on."""

import math
from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Array
from ..._base.checks import Z_95


def inverse_or_nan(information: Array) -> Array:
    """Invert an information matrix into a covariance; NaN if it is not positive definite."""
    size = np.sqrt(np.abs(np.diag(information)))
    if np.isfinite(information).all() and size.all():
        scaled = 0.5 * (information + information.T) / np.outer(size, size)
        if np.linalg.eigvalsh(scaled).min(initial=1.0) > 1e-10:
            return np.asarray(np.linalg.inv(scaled) / np.outer(size, size))
    return np.full(information.shape, np.nan)


def standard_errors(names: Sequence[str], influence: Array) -> dict[str, float]:
    """Each parameter's standard error, from its influence function.

    `influence` has a row for each parameter and a column for each period. The mean of a row is, to
    first order, that estimate's error. A parameter whose row is not finite gets no standard error.
    """
    errors = {}
    for name, row in zip(names, np.atleast_2d(influence), strict=True):
        if 0.0 < (variance := float(np.var(row))) < math.inf:
            errors[name] = math.sqrt(variance / row.size) * _clustering(row)
    return errors


def _clustering(series: Array) -> float:
    """The factor by which autocorrelation raises the standard error of a series' mean, over that
    of independent values.

    Volatility clusters, so large values follow one another. This is Geyer's (1992) sum of the
    autocorrelations up to where they die out. It takes them in blocks, as each one is small beside
    its own noise.
    """
    n, block = series.size, max(2, round(math.sqrt(series.size) / 3.0))
    power = np.abs(np.fft.rfft(series - series.mean(), 2 * n)) ** 2
    covariances = np.fft.irfft(power)[: 1 + block * max(1, n // (8 * block))]
    sums = (covariances[1:] / covariances[0]).reshape(-1, block).sum(axis=1)
    if sums[0] < 1.645 * math.sqrt(block / n):  # independence is not rejected at 5%
        return 1.0
    blocks = int(np.argmax(np.append(sums, 0.0) <= 0.0))
    # So many lags cut the sample into few independent pieces. Taking out the mean uses up one, and
    # an interval from the rest needs Student's t.
    pieces = n / (2 * blocks * block + 1)
    variance = (1.0 + 2.0 * sums[:blocks].sum()) * pieces / (pieces - 1.0)
    return math.sqrt(variance) * student_widening(pieces - 1.0)


def student_widening(freedom: float) -> float:
    """The factor that keeps 1.96 standard errors a 95% interval, when they are estimates too."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975)) / Z_95


def through_reciprocal(value: float, error: float) -> float | None:
    """Widen a standard error so that its 95% interval is safe, for a parameter whose reciprocal
    is what the data measure. Return None if that interval has no upper end."""
    share = Z_95 * error / value
    return error / (1.0 - share) if share < 1.0 else None
