"""A curve of discount factors."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.checks import SAME_TIME


class DiscountCurve(NamedTuple):
    """A curve of discount factors, whose forward rate is constant between its times. Beyond the
    last, the zero rate goes on. As time passes the forward rates come true, so the curve rolls
    down."""

    times: Array  # in years from the curve's own date, which is the first
    growths: Array  # minus the logarithm of each discount factor
    elapsed: float = 0.0  # the years that have passed since that date

    def rolled(self, years: float) -> "DiscountCurve":
        return self._replace(elapsed=self.elapsed + years)

    @property
    def short_rate(self) -> float:
        """The forward rate for the moment that lies ahead."""
        end = int(np.searchsorted(self.times, self.elapsed + SAME_TIME))
        if end == self.times.size:
            return float(self.growths[-1] / self.times[-1])
        rise, span = (x[end] - x[end - 1] for x in (self.growths, self.times))
        return float(rise / span)

    def zero_rates(self, years: Array) -> Array:
        rise = self._growth(self.elapsed + years) - self._growth(np.array(self.elapsed))
        return np.where(years > 0.0, rise / np.where(years > 0.0, years, 1.0), self.short_rate)

    def _growth(self, times: Array) -> Array:
        within = np.interp(times, self.times, self.growths)
        return np.asarray(within * np.maximum(times / self.times[-1], 1.0))
