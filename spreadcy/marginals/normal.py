"""The Bachelier marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import as_array
from .._checks import EXPIRY, REAL, Domain
from .._errors import InputError
from .base import Marginal


@dataclass(frozen=True)
class Normal(Marginal):
    """Arithmetic Brownian motion, for a price that can be negative.

    Parameters
    ----------
    sigma : float
        Annual volatility in units of price, at least 0.
    """

    sigma: float

    _domains: ClassVar[dict[str, Domain]] = {"sigma": Domain(0.0, 1e100, "[]")}

    @property
    def _forwards(self) -> Domain:
        return REAL

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        raise InputError("a Normal price has no logarithm")

    def _build_law(self, expiry: float) -> _core.law.Law:
        return _core.law.normal(self.sigma * math.sqrt(expiry))

    def _certain_law(self) -> _core.law.Law:
        return _core.law.normal(0.0)

    def cf(self, u: ArrayLike, expiry: float) -> complex | NDArray[np.complex128]:
        """The characteristic function of ``S_T - F``, since the price has no logarithm.

        Parameters
        ----------
        u : array_like
        expiry : float

        Returns
        -------
        complex or ndarray
        """
        variance = self.sigma**2 * EXPIRY.scalar("expiry", expiry)
        points = as_array("u", u, np.complex128)
        with np.errstate(all="ignore"):
            return self._finite_cf(points, np.exp(-0.5 * variance * points * points))
