"""The law of an average, as that of its leg at one time, scaled about the forward.

This is a model, and `docs/method.md` gives its gap from the true average. The variance is exact for
any martingale. The time is chosen for the skewness that independent increments would give.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._arrays import Array, Values
from .._core import core
from ..marginals import Marginal

# Where the leg's skewness hardly changes with time, it says little about which time to take. So a
# step towards it is damped, by this share of the slope that a lognormal's would have.
DAMPING = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Clocked(Marginal):
    """A leg whose time runs at another speed, so that two legs can be observed apart."""

    base: Marginal
    speed: float

    is_composite: ClassVar[bool] = True

    @property
    def lowest_price(self) -> Values:
        return self.base.lowest_price

    def compile(self) -> core.Leg:
        leg: core.Leg = self.base.compiled
        return leg.clocked(self.speed)

    def check_expiry(self, expiry: Values) -> None:
        self.base.check_expiry(expiry * self.speed)


def mean_overlap(first: tuple[Array, Array], second: tuple[Array, Array]) -> float:
    """The weighted mean of min(s, t), for two sets of ascending times and their shares."""
    times = np.union1d(first[0], second[0])
    waiting = [
        np.append(np.cumsum(shares[::-1])[::-1], 0.0)[np.searchsorted(own, times)]
        for own, shares in (first, second)
    ]
    return float(np.sum(np.diff(times, prepend=0.0) * waiting[0] * waiting[1]))


def time_and_scale(leg: Marginal, times: Array, shares: Array) -> tuple[float, float]:
    """For ascending times whose shares add up to 1."""
    if times[0] == times[-1]:
        return float(times[0]), 1.0
    plain = mean_overlap((times, shares), (times, shares))
    leg.check_expiry(float(times[-1]))
    with np.errstate(all="ignore"):
        variances, thirds = leg.compiled.moments(times)
        variance, third = _moments_of_average(variances, thirds, shares)
        # With no third moment, the variance too may rest on a tail that no price feels.
        if not (0.0 < variance < np.inf and np.isfinite(third)):
            return plain, 1.0
        is_linear = leg.lowest_price == -np.inf
        skew = third / variance**1.5
        time = plain if is_linear else _time_for_skew(leg, times, shares, variance, skew)
        own = leg.compiled.moments(np.array([time]))[0, 0]
        if not is_linear and own < variance <= variances[-1]:
            # A scale above 1 would let a positive price's average be negative: take a later time.
            later = times > time
            known = np.log(np.append(own, variances[later]))
            time = float(np.interp(np.log(variance), known, np.append(time, times[later])))
            own = leg.compiled.moments(np.array([time]))[0, 0]
    return (time, float(np.sqrt(variance / own))) if 0.0 < own < np.inf else (plain, 1.0)


def _moments_of_average(variances: Array, thirds: Array, shares: Array) -> tuple[float, float]:
    """From the central moments of S / F at each time. The average less its mean is a sum of the
    martingale's increments, each times the share of the fixings that are still to come."""
    waiting = np.cumsum(shares[::-1])[::-1]
    earlier, earlier_thirds = np.append(0.0, variances[:-1]), np.append(0.0, thirds[:-1])
    rises = variances - earlier
    growth = rises / (1.0 + earlier)  # the variance of each step's own return
    # E[(average so far - its mean) S^2], which grows with S^2 as later returns are independent.
    lean, third = 0.0, 0.0
    for i, share in enumerate(waiting):
        step_third = thirds[i] - earlier_thirds[i] - 3.0 * growth[i] * (
            earlier_thirds[i] + 2.0 * earlier[i]
        )  # fmt: skip
        third += share**3 * step_third + 3.0 * share**2 * growth[i] * lean
        cube = 1.0 + 3.0 * earlier[i] + earlier_thirds[i]
        lean = lean * (1.0 + growth[i]) + share * (step_third + 2.0 * growth[i] * cube)
    return float(np.sum(waiting**2 * rises)), float(third)


def _time_for_skew(
    leg: Marginal, times: Array, shares: Array, variance: float, skew: float
) -> float:
    """Two damped Newton steps from the time that suits a lognormal leg of small volatility."""

    def excess(at: Array) -> Array:
        variances, thirds = leg.compiled.moments(at)
        return np.asarray(thirds / variances**1.5 - skew)

    small = 1e-5 * times / times[-1]
    plain, third = _moments_of_average(small, 3.0 * small**2, shares)
    start = time = float(times[-1] * 1e5 * third**2 / (9.0 * plain**3))
    low, here, high = excess(start * np.array([0.98, 1.0, 1.02]))
    slope, typical = (high - low) / (0.04 * start), 1.5 * variance**0.5 / start
    gain = slope / (slope**2 + (DAMPING * typical) ** 2)
    room = 0.5 * min(start, times[-1] - times[0])  # the step levels off smoothly within it
    time -= room * np.tanh(gain * here / room)
    time -= 0.2 * room * np.tanh(gain * excess(np.array([time]))[0] / (0.2 * room))
    return float(time) if np.isfinite(time) else start
