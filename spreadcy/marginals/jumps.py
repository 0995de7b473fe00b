"""Merton's jumps, on a constant variance and on Heston's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import NON_NEGATIVE, VOLATILITY, Domain
from .._errors import AccuracyError
from .base import Marginal
from .heston import Heston

JUMPS = {"intensity": NON_NEGATIVE, "jump_mean": Domain(typical=0.1), "jump_std": VOLATILITY}


class WithJumps(Marginal):
    intensity: float
    jump_mean: float
    jump_std: float

    def _build_law(self, expiry: float) -> _core.law.Law:
        # Many jumps of one size make a characteristic function that dies, and then comes back.
        if self.intensity * expiry > 10.0 and abs(self.jump_mean) > self.jump_std:
            sizes = np.abs(
                self.cf(np.linspace(0.5, 1.0, 33) * 2.0 * np.pi / self.jump_mean, expiry)
            )
            if sizes[0] < 1e-13 and sizes.max() > max(sizes[0], 1e-14):
                raise AccuracyError("the law is nearly a lattice: raise jump_std or the volatility")
        return super()._build_law(expiry)

    def _draw_jumps(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        counts = rng.poisson(self.intensity * expiry, n)
        return self.jump_mean * counts + self.jump_std * np.sqrt(counts) * rng.standard_normal(n)


@dataclass(frozen=True)
class Merton(WithJumps):
    """Geometric Brownian motion with lognormal jumps (Merton, 1976).

    Parameters
    ----------
    sigma : float
        Annual volatility between jumps, at least 0.
    intensity : float
        The mean number of jumps a year, at least 0.
    jump_mean, jump_std : float
        The mean and standard deviation of a jump in the log-price.
    """

    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float

    domains: ClassVar[dict[str, Domain]] = {"sigma": VOLATILITY, **JUMPS}

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return _core.cgf.Cgf("merton", self._numbers, expiry)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        return rng.normal(0.0, self.sigma * expiry**0.5, n) + self._draw_jumps(expiry, n, rng)


@dataclass(frozen=True)
class Bates(WithJumps):
    """Heston's variance with Merton's jumps (Bates, 1996).

    Parameters
    ----------
    v0, kappa, theta, sigma, rho : float
        As in `Heston`.
    intensity, jump_mean, jump_std : float
        As in `Merton`.
    """

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    intensity: float
    jump_mean: float
    jump_std: float

    domains: ClassVar[dict[str, Domain]] = Heston.domains | JUMPS

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return _core.cgf.Cgf("bates", self._numbers, expiry)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        return Heston(*self._numbers[:5])._draw(expiry, n, rng) + self._draw_jumps(expiry, n, rng)
