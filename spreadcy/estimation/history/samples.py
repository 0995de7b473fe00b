"""Checks on a sample of returns, its stale periods, and its ranks."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.arrays import Array
from ..._base.checks import Domain
from ..._base.errors import InputError

MIN_RETURNS, MAX_RETURNS = 10, 1_000_000
RETURN = Domain(-1e30, 1e30)
FEW_STALE = 0.03  # of the periods: so few move an estimate by well under its standard error


def checked_returns(name: str, returns: ArrayLike) -> Array:
    try:
        values = np.asarray(RETURN.values(name, returns))
    except InputError as error:
        hint = "pass its returns()" if hasattr(returns, "returns") else "drop any missing values"
        raise InputError(f"{error} ({hint})") from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1 or not MIN_RETURNS <= values.size <= MAX_RETURNS:
        raise InputError(
            f"{name} must be one series of {MIN_RETURNS} to {MAX_RETURNS:,} log-returns; "
            f"got shape {values.shape}"
        )
    if np.ptp(values) <= max(1e-9 * np.abs(values).max(), 1e-14):
        raise InputError(
            f"{name} are all equal to {values[0]:g}: a constant series has no variance to fit"
        )
    return values


def price_doubts(name: str, values: Array) -> list[str]:
    """Note values that look like prices and not returns: prices keep one sign and follow their
    own last value."""
    centred = values - values.mean()
    persistent = centred[1:] @ centred[:-1] > 0.9 * (centred @ centred)
    are_ranks = 0.0 < values.min() < 0.2 and 0.8 < values.max() <= 1.0
    if persistent or (values.min() > 0.0 and values.size >= 20 and not are_ranks):
        return [
            f"{name} look like prices, not returns: pass numpy.diff(numpy.log(prices)) or, for a "
            "Normal leg, numpy.diff(prices)"
        ]
    return []


def unit_doubts(returns: Array, periods_per_year: float) -> list[str]:
    volatility = float(returns.std() * periods_per_year**0.5)
    if doubts := price_doubts("the returns", returns):
        return doubts
    if volatility > 3.0:
        return [
            f"the returns imply a volatility of {volatility:.0%} a year: if they are percentages, "
            "divide them by 100, and if they are not daily, set periods_per_year"
        ]
    return []


def stale_periods(returns: Array) -> NDArray[np.bool_]:
    """Mark the zero returns, if there are more than rounding explains: the price was then
    carried forward.

    Rounding makes a zero about as common as a move of one tick up, or of one down. As a
    log-return, a tick varies with the price, so it may be several times the smallest move.
    """
    is_zero = returns == 0.0
    sizes = np.abs(returns[~is_zero])
    smallest = np.count_nonzero(sizes < 2.9 * sizes.min(initial=np.inf))
    return np.asarray(is_zero & (is_zero.sum() > smallest + FEW_STALE * returns.size))


def ranks(x: ArrayLike) -> Array:
    """Average ranks over n + 1: the sample's own probabilities, strictly inside (0, 1)."""
    _, which, counts = np.unique(np.asarray(x, float), return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - 0.5 * (counts - 1))[which] / (which.size + 1))
