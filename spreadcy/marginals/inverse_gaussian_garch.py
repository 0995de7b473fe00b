"""The inverse Gaussian GARCH marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import NON_NEGATIVE, REAL, Domain, Parametric
from .._errors import InputError
from .garch import CALENDAR, PERIOD_VARIANCE, Garch


@dataclass(frozen=True)
class InverseGaussianGarch(Garch):
    """The GARCH with skewed shocks of Christoffersen, Heston and Jacobs (2006).

    A period's log-return is ``eta * y`` plus the drift that makes the price a martingale, where
    `y` is inverse Gaussian with mean and variance ``h / eta**2``. The next variance is
    ``w + b * h + c * y + a * h**2 / y``. The parameters are per period, and risk-neutral.

    Parameters
    ----------
    w, c, a : float
        At least 0.
    b : float
        At least ``-2 * sqrt(a * c)``, which keeps the variance positive.
    eta : float
        Below 1/2, and not 0. A negative one skews returns to the left.
    h0, periods_per_year : float, optional
        As in `HestonNandi`.
    """

    w: float
    b: float
    c: float
    a: float
    eta: float
    h0: float | None = None
    periods_per_year: float = 252

    _domains: ClassVar[dict[str, Domain]] = {
        "w": PERIOD_VARIANCE,
        "b": REAL,
        "c": PERIOD_VARIANCE,
        "a": NON_NEGATIVE,
        "eta": Domain(-1e3, 0.5, typical=1e-4),
        **CALENDAR,
    }
    _persistence_formula: ClassVar[str] = "b + c / eta**2 + a * eta**2"

    @property
    def _mean_reversion(self) -> tuple[float, float]:
        square = self.eta * self.eta
        return self.w + self.a * square * square, self.b + self.c / square + self.a * square

    def __post_init__(self) -> None:
        Parametric.__post_init__(self)  # a GARCH's own checks divide by eta
        if abs(self.eta) < 1e-12:
            raise InputError(f"eta = {self.eta!r} must not be 0: that limit is HestonNandi")
        super().__post_init__()
        Domain(-2.0 * math.sqrt(self.a * self.c), ends="[)").scalar(
            "InverseGaussianGarch b", self.b
        )

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        parameters = self.w, self._mean_reversion[1], self.c, self.a, self.eta
        return self._recursive_cgf("inverse_gaussian_garch", expiry, *parameters)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        drift = -2.0 / (self.eta * (1.0 + math.sqrt(1.0 - 2.0 * self.eta)))
        total, h = np.zeros(n), np.full(n, self._first_variance)
        for fraction in self._fractions(expiry):
            mean = np.maximum(fraction * h / self.eta**2, 1e-100)
            y = np.maximum(rng.wald(mean, mean * mean), 1e-200)
            total += fraction * drift * h + self.eta * y
            h = self.w + self.b * h + self.c * y + self.a * h * h / y
        return total
