"""The Heston-Nandi GARCH marginal."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import NON_NEGATIVE, REAL, Domain
from .garch import CALENDAR, PERIOD_VARIANCE, Garch


@dataclass(frozen=True)
class HestonNandi(Garch):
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

    _domains: ClassVar[dict[str, Domain]] = {
        "omega": PERIOD_VARIANCE,
        "alpha": PERIOD_VARIANCE,
        "beta": NON_NEGATIVE,
        "gamma": Domain(typical=100.0),
        "lam": REAL,
        **CALENDAR,
    }
    _held: ClassVar[tuple[str, ...]] = ("lam",)  # prices see only gamma + lam
    _persistence_formula: ClassVar[str] = "beta + alpha * (gamma + lam + 1/2)**2"

    @property
    def _recursion(self) -> tuple[float, float, float, float]:
        """omega, alpha, beta and gamma under the pricing measure."""
        return self.omega, self.alpha, self.beta, self.gamma + self.lam + 0.5

    @property
    def _mean_reversion(self) -> tuple[float, float]:
        omega, alpha, beta, gamma = self._recursion
        return omega + alpha, beta + alpha * gamma * gamma

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return self._recursive_cgf("heston_nandi", expiry, *self._recursion)

    def _start_paths(self, n: int) -> Array:
        return np.stack([np.zeros(n), np.full(n, self._first_variance)])

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        state = self._start_paths(n)
        for fraction in self._fractions(expiry):
            _core.paths.heston_nandi_step(self._recursion, fraction, state, rng.standard_normal(n))
        return np.asarray(state[0])
