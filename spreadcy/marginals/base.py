"""What every marginal offers its users."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import as_array
from .._base.checks import EXPIRY, REAL
from .._base.errors import InputError
from .._parameters import require_one
from .distribution import Distribution
from .interface import MarginalModel, check_forward


class Marginal(MarginalModel):
    """The risk-neutral law of one leg's price at every expiry.

    Any parameter may be an array, which broadcasts with the option and the market in a price.
    """

    def cf(self, u: ArrayLike, expiry: float) -> complex | NDArray[np.complex128]:
        """The characteristic function of ``log(S_T / F)``.

        Parameters
        ----------
        u : array_like
            Real or complex arguments. The moment of order ``-u.imag`` must be finite.
        expiry : float
            In years.
        """
        require_one(f"this {type(self).__name__}", self, "cf")
        points, expiry = as_array("u", u, np.complex128), EXPIRY.scalar("expiry", expiry)
        self.check_expiry(expiry)
        values = np.empty(points.size, np.complex128)
        self.compiled.cumulants(expiry).moments(
            -points.imag.ravel(), points.real.ravel().copy(), values.view(np.float64)
        )
        return finite_cf(self, points, values)

    def distribution(self, expiry: float, forward: float = 1.0) -> Distribution:
        """The law of the price at expiry.

        Parameters
        ----------
        expiry : float
            In years.
        forward : float
            The mean of the price.
        """
        require_one(f"this {type(self).__name__}", self, "distribution")
        expiry, forward = EXPIRY.scalar("expiry", expiry), REAL.scalar("forward", forward)
        check_forward("forward", self, forward)
        return Distribution(self, expiry, forward)


def finite_cf(
    marginal: Marginal, points: NDArray[np.complex128], values: NDArray[np.complex128]
) -> complex | NDArray[np.complex128]:
    """The values of a characteristic function in the shape of its points, if all are finite."""
    if not np.isfinite(values).all():
        bad = complex(points.flat[np.argmin(np.isfinite(values))])
        raise InputError(f"u = {bad} is outside the range where {marginal} has a finite cf")
    return values.reshape(points.shape) if points.ndim else complex(values.flat[0])
