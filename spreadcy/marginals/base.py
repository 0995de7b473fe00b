"""What every marginal offers, and the little that each must supply."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Array, as_array
from .._checks import EXPIRY, Domain, Parametric
from .._errors import AccuracyError, InputError
from .distribution import Distribution

FORWARD = Domain(0.0, hint="prices that can be negative need a Normal or a Shifted leg")


class Marginal(Parametric, ABC):
    """The risk-neutral law of one leg's price at every expiry."""

    @abstractmethod
    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        """The compiled cumulant generating function of the log-return."""

    def _build_law(self, expiry: float) -> _core.law.Law:
        return _core.tabulate.invert(self._cgf(expiry))

    def _certain_law(self) -> _core.law.Law:
        """The law on expiry day."""
        return _core.law.lognormal(0.0)

    @property
    def _forwards(self) -> Domain:
        return FORWARD

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array | None:
        """Draws of the variable that `_cgf` describes, from the model's dynamics, if it has any."""
        return None

    def _smooth_span(self, expiry: float) -> tuple[float, float]:
        """The expiries around this one over which the law changes smoothly."""
        return 0.0, math.inf

    def cf(self, u: ArrayLike, expiry: float) -> complex | NDArray[np.complex128]:
        """The characteristic function of ``log(S_T / F)``.

        Parameters
        ----------
        u : array_like
            Real or complex arguments. The moment of order ``-u.imag`` must be finite.
        expiry : float
            In years.

        Returns
        -------
        complex or ndarray
        """
        points = as_array("u", u, np.complex128)
        values = np.empty(points.size, np.complex128)
        cgf = self._cgf(EXPIRY.scalar("expiry", expiry))
        cgf.moments(-points.imag.ravel(), points.real.ravel().copy(), values.view(np.float64))
        return self._finite_cf(points, values)

    def _finite_cf(
        self, points: NDArray[np.complex128], values: NDArray[np.complex128]
    ) -> complex | NDArray[np.complex128]:
        if not np.isfinite(values).all():
            bad = complex(points.flat[np.argmin(np.isfinite(values))])
            raise InputError(f"u = {bad} is outside the range where {self} has a finite cf")
        return values.reshape(points.shape) if points.ndim else complex(values.flat[0])

    def distribution(self, expiry: float, forward: float = 1.0) -> Distribution:
        """The law of the price at expiry.

        Parameters
        ----------
        expiry : float
            In years.
        forward : float
            The mean of the price.

        Returns
        -------
        Distribution
            With ``cdf``, ``sf``, ``pdf``, ``ppf``, ``rvs``, ``call`` and ``put``.
        """
        return Distribution(
            self, EXPIRY.scalar("expiry", expiry), self._forwards.scalar("forward", forward)
        )

    # A law does not depend on the forward, and marginals are immutable, so one small cache
    # serves every caller and thread.
    @lru_cache(maxsize=256)  # noqa: B019
    def _law(self, expiry: float) -> _core.law.Law:
        if expiry == 0.0:
            return self._certain_law()
        try:
            return self._build_law(expiry)
        except AccuracyError as error:
            raise AccuracyError(f"{self} at expiry {expiry:g}: {error}") from None

    def _draw_offsets(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        """Draws in the coordinate of `_law`, blurred as it is, so that an atom keeps its ranks."""
        law = self._law(expiry)
        draws = self._draw(expiry, n, rng) if law.tabulated else None
        if draws is None:
            return Distribution(self, expiry, 1.0)._draw_offsets(n, rng)
        return draws - law.origin + _core.law.BLUR_WIDTH * rng.standard_normal(n)
