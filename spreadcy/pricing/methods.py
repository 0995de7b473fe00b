"""The quadrature methods, and what any method returns."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import FloatOrArray, Values, finite
from .._base.checks import Domain, whole
from .._base.record import short
from .._core import core
from .._display.reports import Report, Reported
from ..contracts.labels import labels_of
from .base import JointModel
from .resolve import Rows

DEFAULT_TOL = 1e-9
TOLERANCE = Domain(0.0, 1.0)
MAX_INTERVALS = 100_000_000


@dataclass(frozen=True, repr=False)
class Valuation(Reported):
    """A price with its accuracy.

    Attributes
    ----------
    price : float or ndarray
        The present value.
    error : float or ndarray
        An estimate of the absolute error; for Monte Carlo, the standard error.
    interval : pair of float or ndarray
        The price less and plus its error; for Monte Carlo, the 95% interval. It stops at zero,
        unless the payoff can be negative.
    """

    price: FloatOrArray
    error: FloatOrArray
    interval: tuple[FloatOrArray, FloatOrArray]

    def __repr__(self) -> str:
        shown = (f"{name}={short(getattr(self, name))}" for name in ("price", "error", "interval"))
        return f"Valuation({', '.join(shown)})"

    def _report(self) -> Report:
        low, high = self.interval
        columns = {"price": self.price, "error": self.error, "low": low, "high": high}
        formats = dict.fromkeys(columns, ".8g") | {"error": ".1e"}
        columns = {name: np.ravel(values) for name, values in columns.items()}
        return Report("Valuation", columns, formats, labels=labels_of(self, np.shape(self.price)))


class Method:
    """A way to compute prices. Its results are floats, or arrays in the shape of the rows."""

    errors_per_interval: ClassVar[float] = 1.0

    @abstractmethod
    def prices_and_errors(self, model: JointModel, rows: Rows) -> Sequence[Values]:
        """The prices, and then their errors."""

    def prices(self, model: JointModel, rows: Rows) -> Values:
        """The prices alone, which may be quicker."""
        return self.prices_and_errors(model, rows)[0]


@dataclass(frozen=True)
class Adaptive(Method):
    """The default method: quadrature that meets a tolerance or raises `AccuracyError`.

    Parameters
    ----------
    tol : float
        The absolute error allowed, as a share of the scale, ``w1*|F1| + w2*|F2| + |strike|``.
        Near 1e-12 rounding gets in the way, so that is sometimes refused.
    """

    tol: float = DEFAULT_TOL

    def __post_init__(self) -> None:
        vars(self)["tol"] = TOLERANCE.scalar("Adaptive tol", self.tol)

    def prices_and_errors(self, model: JointModel, rows: Rows) -> Sequence[Values]:
        prices, errors = model.integrate(core.price_adaptively, rows, self.tol, 2)
        return prices, errors

    def prices(self, model: JointModel, rows: Rows) -> Values:
        prices: Values = model.integrate(core.price_adaptively, rows, self.tol, 1)
        return prices


# For differences of whole prices: a change of grid then moves one by about 1e-14 of scale.
TIGHT = Adaptive(1e-11)


@dataclass(frozen=True)
class FixedRule(Method):
    """Theorem 1 of the paper, with quantile functions, on `n` equal intervals of probability."""

    n: int

    _simpson: ClassVar[bool]

    def __post_init__(self) -> None:
        vars(self)["n"] = whole(f"{type(self).__name__} n", self.n, 1, MAX_INTERVALS)

    @finite
    def prices(self, model: JointModel, rows: Rows) -> Values:
        return model.integrate(core.price_on_grid, rows, self._simpson, self.n)

    def prices_and_errors(self, model: JointModel, rows: Rows) -> Sequence[Values]:
        prices, (exact, error) = self.prices(model, rows), Adaptive().prices_and_errors(model, rows)
        return prices, np.abs(np.subtract(prices, exact)) + error


@dataclass(frozen=True)
class Midpoint(FixedRule):
    """Berton and Mercuri's formula, by the midpoint rule. Its error is measured against `Adaptive`.

    Parameters
    ----------
    n : int
        The number of intervals. The error falls about as ``1 / n``.
    """

    _simpson = False


@dataclass(frozen=True)
class Simpson(FixedRule):
    """Berton and Mercuri's formula, by Simpson's rule. Its error is measured against `Adaptive`.

    The quantile is infinite at 1, so the two end nodes sit a twelfth of an interval inside.

    Parameters
    ----------
    n : int
        The number of intervals, each with its ends and its middle as nodes.
    """

    _simpson = True
