"""From a likelihood's derivatives to standard errors."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array


def inverse_or_nan(information: Array) -> Array:
    """A covariance matrix, or NaN where the information is not positive definite."""
    size = np.sqrt(np.abs(np.diag(information)))
    if np.isfinite(information).all() and size.all():
        scaled = 0.5 * (information + information.T) / np.outer(size, size)
        if np.linalg.eigvalsh(scaled).min(initial=1.0) > 1e-10:
            return np.asarray(np.linalg.inv(scaled) / np.outer(size, size))
    return np.full(information.shape, np.nan)


def standard_errors(names: Sequence[str], covariance: Array) -> dict[str, float]:
    """The root of each variance that is positive and finite; the others mean nothing."""
    pairs = zip(names, np.diag(covariance).tolist(), strict=True)
    return {name: variance**0.5 for name, variance in pairs if 0.0 < variance < np.inf}
