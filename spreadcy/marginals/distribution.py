"""The law of one leg's price at one expiry."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import MAX_ELEMENTS, Array, Values, check_size, shaped
from .._checks import EXTENDED_REAL, PROBABILITY, REAL, Seed, generator, open_uniform, whole

if TYPE_CHECKING:
    from .base import Marginal

# Turns a leg's forward into its prices at expiry, on paths that are already drawn.
Paths = Callable[[float], Array]


def prices_at(law: _core.law.Law, offsets: Array) -> Paths:
    if law.linear or law.certain:
        moves = np.zeros(offsets.shape) if law.certain else offsets
        return lambda forward: forward + moves
    growth = np.exp(law.centre + offsets)
    return lambda forward: (forward + law.shift) * growth - law.shift


@dataclass(frozen=True)
class Distribution:
    """The law of a price at expiry, as `Marginal.distribution` gives it.

    Its methods take scalars or arrays, as SciPy's distributions do. Probabilities that come from a
    characteristic function have an absolute error of about 1e-14.
    """

    marginal: Marginal
    expiry: float
    forward: float

    def __post_init__(self) -> None:
        self.marginal._law(self.expiry)  # a law that cannot be built is refused here

    def cdf(self, x: ArrayLike) -> Values:
        """``P(S <= x)``.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return self._at(x, 0)

    def sf(self, x: ArrayLike) -> Values:
        """``P(S > x)``.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return self._at(x, 1)

    def pdf(self, x: ArrayLike) -> Values:
        """The density of the price.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return self._at(x, 2)

    def ppf(self, q: ArrayLike) -> Values:
        """The price below which the probability is `q`.

        Parameters
        ----------
        q : array_like
            In [0, 1].

        Returns
        -------
        float or ndarray
        """
        below = np.ravel(PROBABILITY.values("q", q))
        prices = self._prices(self._quantiles(below))
        prices[below == 0.0], prices[below == 1.0] = self.marginal._forwards.low, math.inf
        return shaped(prices, np.shape(q))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Values:
        """Random prices, by inversion.

        Parameters
        ----------
        size : int or tuple of int, optional
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        float or ndarray
        """
        sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(whole("size", n, 0, MAX_ELEMENTS) for n in sizes)
        check_size("size", math.prod(shape))
        offsets = self._draw_offsets(math.prod(shape), generator(random_state))
        return shaped(self._prices(offsets), shape)

    def call(self, strike: ArrayLike) -> Values:
        """``E[max(S - strike, 0)]``, undiscounted.

        Parameters
        ----------
        strike : array_like

        Returns
        -------
        float or ndarray
        """
        return self._vanilla(strike, 1.0)

    def put(self, strike: ArrayLike) -> Values:
        """``E[max(strike - S, 0)]``, undiscounted.

        Parameters
        ----------
        strike : array_like

        Returns
        -------
        float or ndarray
        """
        return self._vanilla(strike, -1.0)

    @property
    def _law(self) -> _core.law.Law:
        return self.marginal._law(self.expiry)

    def _prices(self, offsets: Array) -> Array:
        return prices_at(self._law, offsets)(self.forward)

    def _relative(self, prices: Array) -> tuple[Array, float]:
        """Prices as the law's own forward of 1 (for a linear law, 0) sees them, and their unit."""
        law = self._law
        if law.linear:
            return np.clip(prices - self.forward, -1e300, 1e300), 1.0
        unit = self.forward + law.shift
        return np.clip((prices + law.shift) / unit, 1e-300, 1e300), unit

    def _probabilities(self, offsets: Array) -> Array:
        rows = np.empty((3, offsets.size))
        self._law.probabilities(offsets, rows)
        return rows

    def _quantiles(self, below: Array) -> Array:
        offsets = np.empty(below.size)
        _core.quantile.fill_quantiles(self._law, below, 1.0 - below, offsets)
        return offsets

    def _draw_offsets(self, n: int, rng: np.random.Generator) -> Array:
        return self._quantiles(open_uniform(rng, n))

    def _at(self, x: ArrayLike, row: int) -> Values:
        prices = np.ravel(EXTENDED_REAL.values("x", x))
        if self._law.certain:
            at_forward = np.where(prices == self.forward, math.inf, 0.0)
            steps = (prices >= self.forward, prices < self.forward, at_forward)
            return shaped(steps[row].astype(float), np.shape(x))
        with np.errstate(over="ignore", under="ignore"):
            relative, unit = self._relative(prices)
            if self._law.linear:
                values = self._probabilities(relative)[row]
            else:
                offsets = np.empty(prices.size)
                _core.vecmath.apply("log", relative, relative, offsets)
                offsets -= self._law.centre
                values = self._probabilities(offsets)[row]
                values = np.maximum(values, 0.0) / relative / unit if row == 2 else values
        return shaped(values, np.shape(x))

    def _vanilla(self, strike: ArrayLike, sign: Values) -> Values:
        strikes = np.ravel(REAL.values("strike", strike))
        time_values = np.empty(strikes.size)
        with np.errstate(over="ignore", under="ignore"):
            relative, unit = self._relative(strikes)
            _core.vanilla.time_values(self._law, relative, time_values)
            values = unit * time_values + np.maximum(sign * (self.forward - strikes), 0.0)
        return shaped(values, np.shape(strike))
