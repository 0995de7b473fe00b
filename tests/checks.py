"""Assertions and measures that several test modules share."""

import os
import pickle
import re

import numpy as np
import pytest

import spreadcy as sc

UNDER_ASAN = "asan" in os.environ.get("LD_PRELOAD", "")


def scale(option, market):
    """The amount of which `Adaptive.tol` is a share, for a market of futures."""
    (w1, w2), (f1, f2) = option.weights, market.forward
    return w1 * np.abs(f1) + w2 * np.abs(f2) + np.abs(option.strike)


def assert_close(actual, expected, atol=0.0, rtol=0.0):
    """Like NumPy's check, but `atol` may be an array and NaN is never close."""
    excess = np.abs(np.subtract(actual, expected)) - (atol + rtol * np.abs(expected))
    assert np.all(excess <= 0), f"{actual} is not {expected}: over by {np.max(excess):.3g}"


def assert_follows(draws, cdf):
    """Kolmogorov-Smirnov, at a level that a right sampler fails for one seed in 10,000."""
    n = len(draws)
    assert_close(cdf(np.sort(draws)), (np.arange(n) + 0.5) / n, atol=2.23 / np.sqrt(n))


def assert_value_object(value, field):
    """`value` is immutable and hashable, and survives pickle and its own repr."""
    for twin in pickle.loads(pickle.dumps(value)), eval(repr(value), dict(vars(sc))):
        assert twin == value
        assert hash(twin) == hash(value)
    current = getattr(value, field)
    with pytest.raises(AttributeError):
        setattr(value, field, current)


def assert_refused(call, *words):
    """`call()` raises an `InputError` in which each of `words` appears."""
    with pytest.raises(sc.InputError) as caught:
        call()
    for word in words:
        assert re.search(rf"(?<![a-z]){re.escape(word)}(?![a-z])", str(caught.value), re.I)
