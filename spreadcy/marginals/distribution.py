"""The law of one leg's price at one expiry."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import MAX_ELEMENTS, Array, FloatOrArray, Values, check_size, shaped
from .._base.checks import EXTENDED_REAL, PROBABILITY, REAL, Seed, generator, open_uniform, whole
from .._core import core
from .interface import MarginalModel, law_of

# Turns a leg's forward into its prices at expiry, on paths that are already drawn.
Paths = Callable[[float], Array]


class UnitLaw:
    """A leg's law at one expiry in the core's own coordinate, which needs no forward.

    An *offset* is the log-price less the law's centre or, for a `Normal` leg, the price less the
    forward.
    """

    def __init__(self, marginal: MarginalModel, expiry: float) -> None:
        self.marginal, self.expiry, self.law = marginal, expiry, law_of(marginal, expiry)
        self.shift = 0.0 if self.law.linear else -float(marginal.lowest_price)

    def probabilities(self, offsets: Array) -> Array:
        """Three rows: the probability below each offset from the law's centre, the probability
        above it, and the density."""
        rows = np.empty((3, offsets.size))
        self.law.probabilities(offsets, rows)
        return rows

    def quantiles(self, below: Array) -> Array:
        offsets = np.empty(below.size)
        core.fill_quantiles(self.law, below, 1.0 - below, offsets)
        return offsets

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        """Draw the leg at expiry from the model's own dynamics, as offsets from the law's
        centre. A tiny noise is added, as it is to the law, so that draws on an atom have
        distinct ranks."""
        draws = None if self.law.normal else self.marginal.simulate(self.expiry, n, rng)
        if draws is None:
            return self.quantiles(open_uniform(rng, n))
        return draws - self.law.origin + core.BLUR_WIDTH * rng.standard_normal(n)

    def paths(self, offsets: Array) -> Paths:
        if self.law.linear or self.law.certain:
            moves = np.zeros(offsets.shape) if self.law.certain else offsets
            return lambda forward: forward + moves
        growth = np.exp(self.law.centre + offsets)
        return lambda forward: (forward + self.shift) * growth - self.shift

    def relative(self, prices: Array, forward: Values) -> tuple[Array, Values]:
        """Rescale prices to the law's own forward of 1 (for a linear law, shift them to 0), and
        give the unit too."""
        if self.law.linear:
            return np.clip(prices - forward, -1e300, 1e300), 1.0
        unit = forward + self.shift
        return np.clip((prices + self.shift) / unit, 1e-300, 1e300), unit

    def vanillas(self, strikes: Array, forward: Values, sign: Values) -> Array:
        """Undiscounted calls (sign 1) and puts (sign -1)."""
        time_values = np.empty(strikes.size)
        with np.errstate(over="ignore", under="ignore"):
            relative, unit = self.relative(strikes, forward)
            core.time_values(self.law, relative, time_values)
            return unit * time_values + np.maximum(sign * (forward - strikes), 0.0)


@dataclass(frozen=True)
class Distribution:
    """The law of a price at expiry, as `Marginal.distribution` gives it.

    Its methods take scalars or arrays, as SciPy's distributions do. Probabilities that come from a
    characteristic function have an absolute error of about 1e-14.
    """

    marginal: Any
    expiry: float
    forward: float

    def __post_init__(self) -> None:
        self._unit: UnitLaw
        vars(self)["_unit"] = UnitLaw(self.marginal, self.expiry)  # which may refuse

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Distribution, (self.marginal, self.expiry, self.forward)

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """The distribution function, ``P(S <= x)``.

        Parameters
        ----------
        x : array_like
            Prices at expiry.
        """
        return self._at(x, 0)

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """The survival function, ``P(S > x)``.

        Parameters
        ----------
        x : array_like
            Prices at expiry.
        """
        return self._at(x, 1)

    def pdf(self, x: ArrayLike) -> FloatOrArray:
        """The density of the price.

        Parameters
        ----------
        x : array_like
            Prices at expiry.
        """
        return self._at(x, 2)

    def ppf(self, q: ArrayLike) -> FloatOrArray:
        """The price below which the probability is `q`.

        Parameters
        ----------
        q : array_like
            In [0, 1].
        """
        below = np.ravel(PROBABILITY.values("q", q))
        prices = self._prices(below)
        prices[below == 0.0], prices[below == 1.0] = self.marginal.lowest_price, math.inf
        return shaped(prices, np.shape(q))

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: Seed = None
    ) -> FloatOrArray:
        """Random prices, by inversion.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the sample; by default one draw.
        random_state : int or numpy.random.Generator, optional
            The same seed gives the same draws.
        """
        sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(whole("size", n, 0, MAX_ELEMENTS) for n in sizes)
        check_size("size", math.prod(shape))
        return shaped(self._prices(open_uniform(generator(random_state), math.prod(shape))), shape)

    def call(self, strike: ArrayLike) -> FloatOrArray:
        """The undiscounted price of a call, ``E[max(S - strike, 0)]``.

        Parameters
        ----------
        strike : array_like
            Any real numbers.
        """
        return self._vanilla(strike, 1.0)

    def put(self, strike: ArrayLike) -> FloatOrArray:
        """The undiscounted price of a put, ``E[max(strike - S, 0)]``.

        Parameters
        ----------
        strike : array_like
            Any real numbers.
        """
        return self._vanilla(strike, -1.0)

    def _prices(self, below: Array) -> Array:
        return self._unit.paths(self._unit.quantiles(below))(self.forward)

    def _at(self, x: ArrayLike, row: int) -> Values:
        prices, law = np.ravel(EXTENDED_REAL.values("x", x)), self._unit.law
        if law.certain:
            at_forward = np.where(prices == self.forward, math.inf, 0.0)
            steps = (prices >= self.forward, prices < self.forward, at_forward)
            return shaped(steps[row].astype(float), np.shape(x))
        with np.errstate(over="ignore", under="ignore"):
            relative, unit = self._unit.relative(prices, self.forward)
            if law.linear:
                values = self._unit.probabilities(relative)[row]
            else:
                offsets = np.empty(prices.size)
                core.apply_elementwise("log", relative, relative, offsets)
                offsets -= law.centre
                values = self._unit.probabilities(offsets)[row]
                values = np.maximum(values, 0.0) / relative / unit if row == 2 else values
        return shaped(values, np.shape(x))

    def _vanilla(self, strike: ArrayLike, sign: float) -> Values:
        strikes = np.ravel(REAL.values("strike", strike))
        return shaped(self._unit.vanillas(strikes, self.forward, sign), np.shape(strike))
