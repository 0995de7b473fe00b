"""The Heston-Nandi GARCH marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import NON_NEGATIVE, POSITIVE, REAL, Domain
from .._errors import InputError
from .base import Marginal

MAX_PERIODS = 100_000
PERIOD_VARIANCE = Domain(0.0, ends="[)", typical=1e-6)


@dataclass(frozen=True)
class HestonNandi(Marginal):
    """The affine GARCH(1,1) of Heston and Nandi (2000), with per-period parameters.

    A period's log-return is ``lam * h + sqrt(h) * z``, and the next variance is
    ``omega + beta * h + alpha * (z - gamma * sqrt(h))**2``. Pricing uses ``gamma + lam + 1/2``. A
    last fraction of a period carries that fraction of its variance.

    Parameters
    ----------
    omega, alpha, beta : float
        At least 0.
    gamma : float
        Leverage: when positive, a fall raises the variance more than a rise does.
    lam : float
        The risk premium. The default, -1/2, makes the other parameters risk-neutral.
    h0 : float, optional
        The variance of the first period ahead; by default the risk-neutral stationary one.
    periods_per_year : float
        The number of periods in a year of `expiry`.
    """

    omega: float
    alpha: float
    beta: float
    gamma: float
    lam: float = -0.5
    h0: float | None = None
    periods_per_year: float = 252

    domains: ClassVar[dict[str, Domain]] = {
        "omega": PERIOD_VARIANCE,
        "alpha": PERIOD_VARIANCE,
        "beta": NON_NEGATIVE,
        "gamma": Domain(typical=100.0),
        "lam": REAL,
        "h0": POSITIVE,
        "periods_per_year": POSITIVE,
    }
    held: ClassVar[tuple[str, ...]] = ("lam",)  # prices see only gamma + lam
    settings: ClassVar[tuple[str, ...]] = ("periods_per_year",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.h0 is None and not self._persistence < 1.0:
            raise InputError(
                "HestonNandi has no stationary variance to start from: beta + alpha * "
                f"(gamma + lam + 1/2)**2 = {self._persistence:g} must be below 1, or give h0"
            )

    @property
    def _recursion(self) -> tuple[float, float, float, float]:
        """omega, alpha, beta and gamma under the pricing measure."""
        return self.omega, self.alpha, self.beta, self.gamma + self.lam + 0.5

    @property
    def _persistence(self) -> float:
        gamma = self._recursion[3]
        return self.beta + self.alpha * gamma * gamma

    @property
    def _first_variance(self) -> float:
        if self.h0 is not None:
            return self.h0
        return (self.omega + self.alpha) / (1.0 - self._persistence)

    def _check_length(self, expiry: float) -> None:
        if expiry * self.periods_per_year > MAX_PERIODS:
            raise InputError(
                f"expiry = {expiry!r} spans {expiry * self.periods_per_year:.6g} GARCH periods; "
                f"the limit is {MAX_PERIODS:,}"
            )

    def _fractions(self, expiry: float) -> list[float]:
        """The share of each period until expiry."""
        self._check_length(expiry)
        periods, last = divmod(expiry * self.periods_per_year, 1.0)
        return [1.0] * int(periods) + [last] * (last > 0.0)

    def _smooth_span(self, expiry: float) -> tuple[float, float]:
        # Each period adds variance at its own rate. A whole number of them ends the one before.
        last = math.ceil(expiry * self.periods_per_year * (1.0 - 1e-12))
        return (last - 1) / self.periods_per_year, max(last / self.periods_per_year, expiry)

    def _start_paths(self, n: int) -> Array:
        return np.stack([np.zeros(n), np.full(n, self._first_variance)])

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        self._check_length(expiry)
        parameters = (*self._recursion, self._first_variance, self.periods_per_year)
        return _core.cgf.Cgf("heston_nandi", parameters, expiry)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        state = self._start_paths(n)
        for fraction in self._fractions(expiry):
            _core.paths.heston_nandi_step(self._recursion, fraction, state, rng.standard_normal(n))
        return np.asarray(state[0])
