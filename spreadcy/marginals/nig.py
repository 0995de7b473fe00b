"""The normal inverse Gaussian marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import POSITIVE, REAL, Domain
from .base import Marginal


@dataclass(frozen=True)
class NIG(Marginal):
    """Brownian motion on an inverse Gaussian clock (Barndorff-Nielsen, 1997).

    Parameters
    ----------
    alpha : float
        How steeply the tails fall, above 1/2.
    beta : float
        The skew, between ``-alpha`` and ``alpha - 1``.
    delta : float
        The annual scale, positive. The variance is about ``delta / alpha`` a year.
    """

    alpha: float
    beta: float
    delta: float

    _domains: ClassVar[dict[str, Domain]] = {"alpha": Domain(0.5), "beta": REAL, "delta": POSITIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        Domain(-self.alpha, self.alpha - 1.0).scalar("NIG beta", self.beta)

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return _core.cgf.Cgf("nig", (self.alpha, self.beta, self.delta), expiry)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        size = self.delta * expiry
        clock = rng.wald(size / math.sqrt(self.alpha**2 - self.beta**2), size * size, n)
        return self.beta * clock + np.sqrt(clock) * rng.standard_normal(n)
