"""Merton's jumps, on a constant variance and on Heston's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Number
from .._base.checks import NON_NEGATIVE, VOLATILITY, Domain
from .._core import core
from .._parameters import numbers_of
from .base import Marginal
from .heston import Heston

JUMPS = {"intensity": NON_NEGATIVE, "jump_mean": Domain(typical=0.1), "jump_std": VOLATILITY}


class WithJumps(Marginal):
    """What Merton and Bates share: Poisson jumps that are normal in the log-price."""

    intensity: Number
    jump_mean: Number
    jump_std: Number

    def _draw_jumps(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        counts = rng.poisson(self.intensity * expiry, n)
        return np.asarray(
            self.jump_mean * counts + self.jump_std * np.sqrt(counts) * rng.standard_normal(n)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Merton(WithJumps):
    r"""Geometric Brownian motion with lognormal jumps (Merton, 1976).

    With :math:`X = \log(S_T / F)`, and apart from the drift that makes the mean of the price F,

    .. math:: \log E[e^{z X}] = \sigma^2 z^2 T / 2
       + \lambda T \left(e^{m z + s^2 z^2 / 2} - 1\right)

    where :math:`\lambda` is `intensity`, m is `jump_mean` and s is `jump_std`.

    Parameters
    ----------
    sigma : float or array_like
        Annual volatility between jumps, at least 0.
    intensity : float or array_like
        The mean number of jumps a year, at least 0.
    jump_mean, jump_std : float or array_like
        The mean and standard deviation of a jump in the log-price.

    References
    ----------
    R. C. Merton (1976). Option pricing when underlying stock returns are discontinuous. Journal of
    Financial Economics 3.

    Examples
    --------
    >>> leg = sc.Merton(sigma=0.25, intensity=1, jump_mean=-0.1, jump_std=0.15)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    4.517
    """

    sigma: Number
    intensity: Number
    jump_mean: Number
    jump_std: Number

    domains: ClassVar[dict[str, Domain]] = {"sigma": VOLATILITY, **JUMPS}

    def compile(self) -> core.Leg:
        return core.Leg("merton", numbers_of(self))

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        return rng.normal(0.0, self.sigma * expiry**0.5, n) + self._draw_jumps(expiry, n, rng)


@dataclass(frozen=True, eq=False, repr=False)
class Bates(WithJumps):
    r"""Heston's variance with Merton's jumps (Bates, 1996).

    .. math:: \frac{dF}{F} = \sqrt{v}\, dW + (e^J - 1)\, dN - \lambda E[e^J - 1]\, dt,
       \quad dv = \kappa (\theta - v)\, dt + \sigma \sqrt{v}\, dZ

    The count of jumps N is a Poisson process whose rate :math:`\lambda` is `intensity`, and each
    jump J is normal.

    Parameters
    ----------
    v0, kappa, theta, sigma, rho : float or array_like
        As in `Heston`.
    intensity, jump_mean, jump_std : float or array_like
        As in `Merton`.

    References
    ----------
    D. S. Bates (1996). Jumps and stochastic volatility. Review of Financial Studies 9(1).

    Examples
    --------
    >>> leg = sc.Bates(0.06, 2, 0.06, 0.5, -0.4, intensity=1, jump_mean=-0.1, jump_std=0.15)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    3.947
    """

    v0: Number
    kappa: Number
    theta: Number
    sigma: Number
    rho: Number
    intensity: Number
    jump_mean: Number
    jump_std: Number

    domains: ClassVar[dict[str, Domain]] = Heston.domains | JUMPS

    def compile(self) -> core.Leg:
        return core.Leg("bates", numbers_of(self))

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        diffusion = Heston(self.v0, self.kappa, self.theta, self.sigma, self.rho)
        return diffusion.simulate(expiry, n, rng) + self._draw_jumps(expiry, n, rng)
