"""What each kind of option supplies: prices, and partial derivatives by what is observed."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Shape, has_nan
from .base import Faults
from .bumps import Variable
from .differences import by_differences
from .observe import Observed


class Kernel(ABC):
    """Prices plain options of one kind: spreads, baskets, or swaps and futures.

    Every result is a flat row. If the dict `faults` is given, a row that has no result is NaN, and
    its exception is stored in that dict.
    """

    observed: Observed
    can_stretch: ClassVar[bool] = False  # whether a price's difference gives a stretched leg's vega

    def __init__(self, shape: Shape, size: int) -> None:
        self.shape, self.size = shape, size
        self._partials: dict[Variable, Array] = {}
        self._have_gaps: set[Variable] = set()

    @classmethod
    @abstractmethod
    def of(cls, observed: Observed) -> "Kernel":
        """The kernel of these options."""

    @abstractmethod
    def prices(self, tol: float, faults: Faults | None = None) -> Array:
        """The present values."""

    def solve(self, tol: float, faults: Faults | None = None) -> tuple[Array, Array]:
        """Prepare for `by_forwards`. Return the prices, and the amounts of which a rise in the rate
        times the time takes a share."""
        prices = self.prices(tol, faults)
        return prices, prices

    @abstractmethod
    def by_forwards(self, legs: tuple[int, ...]) -> Array:
        """The derivative by one leg's forward, or the second derivative by two."""

    def at_nodes(self, variables: Sequence[Variable]) -> Iterable[Array]:
        """The derivatives that come with the price itself, with NaN where there is none."""
        return np.full((len(variables), self.size), np.nan)

    def finished(self, derivative: Array) -> Array:
        """Turn a derivative of the European price into that of the option's own."""
        return derivative

    def run_pass(self, variables: Sequence[Variable]) -> None:
        """Take those of these derivatives that are not yet at hand, all at once."""
        if wanted := [variable for variable in variables if variable not in self._partials]:
            for variable, row in zip(wanted, self.at_nodes(wanted), strict=True):
                self._partials[variable] = row
                if has_nan(row):
                    self._have_gaps.add(variable)

    def is_at_hand(self, variable: Variable) -> bool:
        """Whether `partial` needs no more work for a derivative that `run_pass` took."""
        return variable not in self._have_gaps

    def partial(self, variable: Variable) -> Array:
        """A derivative that `run_pass` took. What the nodes could not give, as at a correlation of
        exactly 1, comes from differences of prices; and what is infinite or undefined is NaN."""
        if variable in self._have_gaps:
            row = self._partials[variable].copy()
            index = np.flatnonzero(np.isnan(row))
            row[index] = by_differences(
                self.moved_prices, self.observed, variable, index, self.can_stretch
            )
            self._partials[variable] = row
            self._have_gaps.remove(variable)
        return self._partials[variable]

    @classmethod
    def moved_prices(cls, observed: Observed, tol: float) -> Array:
        """The prices of other options of this kind, with NaN where there is none."""
        return cls.of(observed).prices(tol, {})
