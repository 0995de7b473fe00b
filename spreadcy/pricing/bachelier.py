"""An option on a normal variable."""

import math

import numpy as np

from .._arrays import Array


def log_time_value(distance: Array, deviation: Array) -> Array:
    """log E[max(deviation * Z - distance, 0)], for distance >= 0 and deviation > 0."""
    from scipy.special import erfcx

    d = np.minimum(distance / deviation, 1e3)
    # phi(d) - d Phi(-d), with exp(-d^2 / 2) taken out so that it cannot underflow.
    bracket = 1.0 / math.sqrt(2.0 * math.pi) - 0.5 * d * erfcx(d / math.sqrt(2.0))
    return np.asarray(np.log(deviation) + np.log(bracket) - 0.5 * d * d)


def implied_deviation(distance: Array, time_value: Array) -> Array:
    """The inverse of `log_time_value`, for time_value > 0, by bisection of the logarithm."""
    # The time value lies between deviation * phi(0) - distance / 2 and deviation * phi(0).
    low = np.log(time_value) + 0.5 * math.log(2.0 * math.pi)
    high = np.log(time_value + 0.5 * distance) + 0.5 * math.log(2.0 * math.pi)
    for _ in range(64):
        middle = 0.5 * (low + high)
        is_short = log_time_value(distance, np.exp(middle)) < np.log(time_value)
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.asarray(np.exp(0.5 * (low + high)))
