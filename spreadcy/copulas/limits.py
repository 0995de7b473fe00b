"""Independence, and the two Fréchet bounds between which every copula lies."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import Values
from .base import Copula
from .gaussian import Gaussian
from .kernels import Part


class Limit(Copula):
    """A copula with no parameter, whose Kendall's tau is -1, 0 or 1."""

    _concordance: ClassVar[float]

    def parts(self) -> list[Part]:
        return [Part("frechet" if self._concordance else "frank", (self._concordance,))]

    def weakened(self, overlap: Values) -> Copula:
        return Gaussian(self._concordance).weakened(overlap) if self._concordance else self

    def kendall_tau(self) -> float:
        return self._concordance

    def spearman_rho(self) -> float:
        return self._concordance


@dataclass(frozen=True, eq=False, repr=False)
class Independence(Limit):
    """Independent legs: ``C(u, v) = u * v``."""

    _concordance = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Comonotonic(Limit):
    """Legs that always rise together, ``min(u, v)``: the cheapest calls and puts."""

    _concordance = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Countermonotonic(Limit):
    """Legs that always move apart, ``max(u + v - 1, 0)``: the dearest calls and puts."""

    _concordance = -1.0
