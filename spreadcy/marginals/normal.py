"""The Bachelier marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Number, Values, as_array
from .._base.checks import EXPIRY, Domain
from .._core import core
from .._parameters import numbers_of, require_one
from .base import Marginal, finite_cf


@dataclass(frozen=True, eq=False, repr=False)
class Normal(Marginal):
    r"""Arithmetic Brownian motion, for a price that can be negative.

    .. math:: dF = \sigma \, dW

    Parameters
    ----------
    sigma : float or array_like
        Annual volatility in units of price, at least 0.

    References
    ----------
    L. Bachelier (1900). Théorie de la spéculation. Annales scientifiques de l'École Normale
    Supérieure 17.

    Examples
    --------
    >>> leg = sc.Normal(30.0)
    >>> round(leg.distribution(expiry=0.5, forward=-5).call(5), 3)
    4.386
    """

    sigma: Number

    domains: ClassVar[dict[str, Domain]] = {"sigma": Domain(0.0, 1e100, "[]")}

    @property
    def lowest_price(self) -> Values:
        return -math.inf

    def vol_names(self) -> list[str]:
        return ["sigma"]

    def compile(self) -> core.Leg:
        return core.Leg("normal", numbers_of(self))

    def cf(self, u: ArrayLike, expiry: float) -> complex | NDArray[np.complex128]:
        """The characteristic function of ``S_T - F``, since the price has no logarithm.

        Parameters
        ----------
        u : array_like
            Real or complex arguments.
        expiry : float
            In years.
        """
        require_one("this Normal", self, "cf")
        variance = self.sigma**2 * EXPIRY.scalar("expiry", expiry)
        points = as_array("u", u, np.complex128)
        with np.errstate(all="ignore"):
            return finite_cf(self, points, np.exp(-0.5 * variance * points * points))
