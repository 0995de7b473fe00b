"""The Heston-Nandi GARCH marginal."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Number
from .._base.checks import NON_NEGATIVE, REAL, Domain
from .._core import core
from .garch import CALENDAR, PERIOD_VARIANCE, Garch


@dataclass(frozen=True, eq=False, repr=False)
class HestonNandi(Garch):
    r"""The affine GARCH(1,1) of Heston and Nandi (2000), with per-period parameters.

    With a standard normal z, a period's log-return r and the next period's variance are

    .. math:: r_t = \lambda h_t + \sqrt{h_t}\, z_t, \quad
       h_{t+1} = \omega + \beta h_t + \alpha \left(z_t - \gamma \sqrt{h_t}\right)^2

    Prices are risk-neutral, so they use :math:`\gamma + \lambda + 1/2` in place of :math:`\gamma`,
    and -1/2 in place of :math:`\lambda`. If the expiry falls within a period, that last period has
    only its share of the variance.

    Parameters
    ----------
    omega, alpha, beta : float or array_like
        At least 0.
    gamma : float or array_like
        Leverage: when positive, a fall raises the variance more than a rise does.
    lam : float or array_like
        The risk premium. The default, -1/2, makes the other parameters risk-neutral.
    h0 : float or array_like, optional
        The variance of the first period ahead; by default the risk-neutral stationary one.
    periods_per_year : float or array_like
        The number of periods in a year of `expiry`.

    References
    ----------
    S. L. Heston and S. Nandi (2000). A closed-form GARCH option valuation model. Review of
    Financial Studies 13(3).

    Examples
    --------
    >>> leg = sc.HestonNandi(omega=6e-6, alpha=8e-6, beta=0.8, gamma=130)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    2.648
    """

    omega: Number
    alpha: Number
    beta: Number
    gamma: Number
    lam: Number = -0.5
    h0: Number | None = None
    periods_per_year: Number = 252

    domains: ClassVar[dict[str, Domain]] = {
        "omega": PERIOD_VARIANCE,
        "alpha": PERIOD_VARIANCE,
        "beta": NON_NEGATIVE,
        "gamma": Domain(typical=100.0),
        "lam": REAL,
        **CALENDAR,
    }
    held: ClassVar[tuple[str, ...]] = ("lam",)  # prices see only gamma + lam
    persistence_formula: ClassVar[str] = "beta + alpha * (gamma + lam + 1/2)**2"

    @property
    def recursion(self) -> tuple[Number, Number, Number, Number]:
        """The recursion's omega, alpha, beta and gamma, under the pricing measure."""
        return self.omega, self.alpha, self.beta, self.gamma + self.lam + 0.5

    @property
    def mean_reversion(self) -> tuple[Number, Number]:
        omega, alpha, beta, gamma = self.recursion
        return omega + alpha, beta + alpha * gamma * gamma

    def compile(self) -> core.Leg:
        parameters = *self.recursion, self.first_variance, self.periods_per_year
        return core.Leg("heston_nandi", parameters, safe_expiry=self.safe_expiry)

    def start_paths(self, n: int) -> Array:
        """The log-returns and the variances of `n` paths today."""
        return np.stack([np.zeros(n), np.full(n, self.first_variance)])

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        state = self.start_paths(n)
        for fraction in self.period_fractions(expiry):
            core.heston_nandi_step(self.recursion, fraction, state, rng.standard_normal(n))
        return np.asarray(state[0])
