"""Independence, and the two Fréchet bounds between which every copula lies."""

from dataclasses import dataclass
from typing import ClassVar

from .base import Copula
from .parts import Part


class Limit(Copula):
    _concordance: ClassVar[float]

    def _parts(self) -> list[Part]:
        return [Part("frechet" if self._concordance else "frank", (self._concordance,))]

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return self._concordance

    @property
    def spearman(self) -> float:
        """Spearman's rank correlation."""
        return self._concordance


@dataclass(frozen=True)
class Independence(Limit):
    """Independent legs: ``C(u, v) = u * v``."""

    _concordance = 0.0


@dataclass(frozen=True)
class Comonotonic(Limit):
    """Legs that always rise together, ``min(u, v)``: the cheapest calls and puts."""

    _concordance = 1.0


@dataclass(frozen=True)
class Countermonotonic(Limit):
    """Legs that always move apart, ``max(u + v - 1, 0)``: the dearest calls and puts."""

    _concordance = -1.0
