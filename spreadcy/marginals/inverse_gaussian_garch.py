"""The inverse Gaussian GARCH marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Number
from .._base.checks import NON_NEGATIVE, REAL, Domain
from .._core import core
from .._parameters import require_elementwise
from .garch import CALENDAR, PERIOD_VARIANCE, Garch


@dataclass(frozen=True, eq=False, repr=False)
class InverseGaussianGarch(Garch):
    r"""The GARCH with skewed shocks of Christoffersen, Heston and Jacobs (2006).

    A period's log-return r and the next period's variance are

    .. math:: r_t = \nu h_t + \eta y_t, \quad h_{t+1} = w + b h_t + c y_t + a h_t^2 / y_t

    The shock y is inverse Gaussian, with mean and variance :math:`h_t / \eta^2`, and :math:`\nu`
    is set so that the price is a martingale. The parameters are per period, and risk-neutral.

    Parameters
    ----------
    w, c, a : float or array_like
        At least 0.
    b : float or array_like
        At least ``-2 * sqrt(a * c)``, which keeps the variance positive.
    eta : float or array_like
        Below 1/2, and not 0. A negative one skews returns to the left.
    h0, periods_per_year : float or array_like, optional
        As in `HestonNandi`.

    References
    ----------
    P. Christoffersen, S. Heston and K. Jacobs (2006). Option valuation with conditional skewness.
    Journal of Econometrics 131.

    Examples
    --------
    >>> leg = sc.InverseGaussianGarch(w=2e-5, b=0.6, c=3e-7, a=1e4, eta=-1e-3)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    3.056
    """

    w: Number
    b: Number
    c: Number
    a: Number
    eta: Number
    h0: Number | None = None
    periods_per_year: Number = 252

    domains: ClassVar[dict[str, Domain]] = {
        "w": PERIOD_VARIANCE,
        "b": REAL,
        "c": PERIOD_VARIANCE,
        "a": NON_NEGATIVE,
        "eta": Domain(-1e3, 0.5, typical=1e-4),
        **CALENDAR,
    }
    persistence_formula: ClassVar[str] = "b + c / eta**2 + a * eta**2"

    @property
    def mean_reversion(self) -> tuple[Number, Number]:
        square = self.eta * self.eta
        return self.w + self.a * square * square, self.b + self.c / square + self.a * square

    def check(self) -> None:
        too_small = "eta{at} = {eta!r} must not be 0: that limit is HestonNandi"
        # This comes first, as the other checks divide by eta.
        require_elementwise(abs(self.eta) >= 1e-12, too_small, eta=self.eta)
        super().check()
        low = -2.0 * np.sqrt(self.a * self.c)
        outside = "InverseGaussianGarch b{at} = {b!r} is outside its range [{low:g}, inf)"
        require_elementwise(self.b >= low, outside, b=self.b, low=low)

    def compile(self) -> core.Leg:
        recursion = self.w, self.mean_reversion[1], self.c, self.a, self.eta
        calendar = self.first_variance, self.periods_per_year
        return core.Leg(
            "inverse_gaussian_garch", (*recursion, *calendar), safe_expiry=self.safe_expiry
        )

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        drift = -2.0 / (self.eta * (1.0 + math.sqrt(1.0 - 2.0 * self.eta)))
        total, h = np.zeros(n), np.full(n, self.first_variance)
        for fraction in self.period_fractions(expiry):
            mean = np.maximum(fraction * h / self.eta**2, 1e-100)
            y = np.maximum(rng.wald(mean, mean * mean), 1e-200)
            total += fraction * drift * h + self.eta * y
            h = self.w + self.b * h + self.c * y + self.a * h * h / y
        return total
