"""Merton's jumps, on a constant variance and on Heston's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import NON_NEGATIVE, VOLATILITY, Domain
from .base import Marginal
from .heston import Heston

JUMPS = {"intensity": NON_NEGATIVE, "jump_mean": Domain(typical=0.1), "jump_std": VOLATILITY}


class WithJumps(Marginal):
    intensity: float
    jump_mean: float
    jump_std: float

    _kernel: ClassVar[str]

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        ripple = self._ripple(expiry) if abs(self.jump_mean) > 2.0 * self.jump_std else 0.0
        return _core.cgf.Cgf(self._kernel, self._numbers, expiry, 1.0, ripple)

    def _ripple(self, expiry: float) -> float:
        """Jumps of nearly one size make the characteristic function oscillate. This is where the
        oscillation ends, or where even its crests are negligible."""
        u = 2.0 ** np.arange(-1.0, 16.0, 0.5) * np.pi / abs(self.jump_mean)
        calm = _core.cgf.Cgf(self._kernel, (*self._numbers[:-3], 0.0), expiry)
        sizes = np.empty(u.size, np.complex128)
        calm.moments(np.zeros(u.size), u, sizes.view(np.float64))
        with np.errstate(all="ignore"):
            count = self.intensity * expiry * min(1.0, np.exp(self.jump_mean))  # also weighted by S
            swing = np.exp(-0.5 * (self.jump_std * u) ** 2)
            crests = np.abs(sizes) * (np.exp(count * (swing - 1.0)) - np.exp(-count))
        return float(u[crests > 1e-15].max(initial=0.0) * 2.0**0.5)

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

    _domains: ClassVar[dict[str, Domain]] = {"sigma": VOLATILITY, **JUMPS}
    _kernel: ClassVar[str] = "merton"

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

    _domains: ClassVar[dict[str, Domain]] = Heston._domains | JUMPS
    _kernel: ClassVar[str] = "bates"

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        return Heston(*self._numbers[:5])._draw(expiry, n, rng) + self._draw_jumps(expiry, n, rng)
