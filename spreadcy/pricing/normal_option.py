"""An option on a normal variable."""

import math

import numpy as np

from .._arrays import Array
from .._core import core


def normal_time_value(distance: Array, deviation: Array) -> Array:
    """E[max(deviation * Z - |distance|, 0)], for a positive deviation."""
    scores = np.clip(distance / deviation, -40.0, 40.0)
    core.time_values(core.normal_law(1.0), scores, scores)
    return deviation * scores


def implied_deviation(distance: Array, time_value: Array) -> Array:
    """The inverse of `normal_time_value`, for time_value > 0, by bisection of the logarithm."""
    # The time value lies between deviation * phi(0) - |distance| / 2 and deviation * phi(0).
    low = np.log(time_value) + 0.5 * math.log(2.0 * math.pi)
    high = np.log(time_value + 0.5 * np.abs(distance)) + 0.5 * math.log(2.0 * math.pi)
    for _ in range(64):
        middle = 0.5 * (low + high)
        is_short = normal_time_value(distance, np.exp(middle)) < time_value
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.asarray(np.exp(0.5 * (low + high)))
