"""The quadrature methods, and what any method returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import _core
from .._arrays import Array, Values, finite
from .._checks import Domain, Parametric, whole
from .batch import Batch

if TYPE_CHECKING:
    from .base import Model

MAX_INTERVALS = 100_000_000


@dataclass(frozen=True)
class Valuation:
    """A price with its accuracy.

    Attributes
    ----------
    price : float or ndarray
    error : float or ndarray
        An estimate of the absolute error; for Monte Carlo, the standard error.
    interval : pair of float or ndarray
        The price less and plus its error, never below zero; for Monte Carlo, the 95% interval.
    """

    price: Values
    error: Values
    interval: tuple[Values, Values]


class Method(Parametric, ABC):
    """A way to compute prices."""

    _errors_per_interval: ClassVar[float] = 1.0

    @abstractmethod
    def _evaluate(self, model: Model, batch: Batch, expiry: float) -> Array:
        """A row of prices and a row of errors, for contracts with one expiry."""

    def _price(self, model: Model, batch: Batch, expiry: float) -> Array:
        """The same, where only the first row will be used."""
        return self._evaluate(model, batch, expiry)


@dataclass(frozen=True)
class Adaptive(Method):
    """The default method: quadrature that meets a tolerance or raises `AccuracyError`.

    Parameters
    ----------
    tol : float
        The absolute error allowed, as a share of the scale, ``w1*|F1| + w2*|F2| + |strike|``.
        Values from 1e-4 to 1e-12 are met; much below that, rounding gets in the way.
    """

    tol: float = 1e-9

    _domains: ClassVar[dict[str, Domain]] = {"tol": Domain(0.0, 1.0)}

    def _evaluate(self, model: Model, batch: Batch, expiry: float) -> Array:
        return model._integrate(_core.adaptive.price, 2, batch, expiry, self.tol)

    _price = _evaluate


@dataclass(frozen=True)
class FixedRule(Method):
    """Theorem 1 of the paper, with quantile functions, on `n` equal intervals of probability."""

    n: int

    _simpson: ClassVar[bool]

    def __post_init__(self) -> None:
        vars(self)["n"] = whole(f"{type(self).__name__} n", self.n, 1, MAX_INTERVALS)

    @finite
    def _price(self, model: Model, batch: Batch, expiry: float) -> Array:
        law1, law2, _ = model._compiled(expiry)
        if law1.certain and law2.certain:
            return Adaptive()._evaluate(model, batch, expiry)
        return model._integrate(_core.theorem.price, 2, batch, expiry, self._simpson, self.n)

    def _evaluate(self, model: Model, batch: Batch, expiry: float) -> Array:
        result = self._price(model, batch, expiry)
        exact, error = Adaptive()._evaluate(model, batch, expiry)
        result[1] = np.abs(result[0] - exact) + error
        return result


@dataclass(frozen=True)
class Midpoint(FixedRule):
    """The paper's formula by the midpoint rule. Its error is measured against `Adaptive`.

    Parameters
    ----------
    n : int
        The number of intervals. The error falls about as ``1 / n``.
    """

    _simpson = False


@dataclass(frozen=True)
class Simpson(FixedRule):
    """The paper's formula by Simpson's rule. Its error is measured against `Adaptive`.

    The quantile is infinite at 1, so the two end nodes sit a twelfth of an interval inside.

    Parameters
    ----------
    n : int
        The number of intervals, each with its ends and its middle as nodes.
    """

    _simpson = True
