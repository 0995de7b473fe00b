"""Undiscounted prices on lognormal legs, from their total variances and their covariance."""

import numpy as np

from tests.twins import black


def call(forward, strike, variance):
    return black(forward, strike, np.sqrt(variance))[0]


def call_theta(forward, strike, vol, expiry):
    """Black's, per year, with the vol held."""
    deviation = vol * np.sqrt(expiry)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return -forward * np.exp(-d1 * d1 / 2) * vol / np.sqrt(8 * np.pi * expiry)


def spread_call(forwards, strike, variances, covariance):
    """Black's call on the first leg, given the second. The strike must not be negative."""
    scores, step = np.linspace(-10, 10, 8001, retstep=True)
    deviation = np.sqrt(variances[1])
    shared = covariance / deviation
    first, second = (
        forward * np.exp(x * scores - x * x / 2)
        for forward, x in zip(forwards, (shared, deviation), strict=True)
    )
    calls = call(first, second + strike, variances[0] - shared**2)
    return step * np.sum(calls * np.exp(-scores * scores / 2)) / np.sqrt(2 * np.pi)
