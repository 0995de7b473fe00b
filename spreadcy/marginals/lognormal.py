"""The Black-Scholes marginal."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import Number
from .._base.checks import VOLATILITY, Domain
from .._core import core
from .._parameters import numbers_of
from .base import Marginal


@dataclass(frozen=True, eq=False, repr=False)
class Lognormal(Marginal):
    r"""Geometric Brownian motion.

    .. math:: dF = \sigma F \, dW

    Parameters
    ----------
    sigma : float or array_like
        Annual volatility, at least 0.

    References
    ----------
    F. Black (1976). The pricing of commodity contracts. Journal of Financial Economics 3.

    Examples
    --------
    >>> leg = sc.Lognormal(0.3)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    4.746
    """

    sigma: Number

    domains: ClassVar[dict[str, Domain]] = {"sigma": VOLATILITY}

    def vol_names(self) -> list[str]:
        return ["sigma"]

    def compile(self) -> core.Leg:
        return core.Leg("lognormal", numbers_of(self))
