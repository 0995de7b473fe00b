"""What the GARCH marginals share: a calendar of periods, and a variance to start from."""

import math
from abc import abstractmethod
from typing import ClassVar

from .. import _core
from .._checks import POSITIVE, Domain
from .._errors import InputError
from .base import Marginal

MAX_PERIODS = 100_000
PERIOD_VARIANCE = Domain(0.0, ends="[)", typical=1e-6)
CALENDAR = {"h0": POSITIVE, "periods_per_year": POSITIVE}


class Garch(Marginal):
    h0: float | None
    periods_per_year: float

    _settings: ClassVar[tuple[str, ...]] = ("periods_per_year",)
    _persistence_formula: ClassVar[str]

    @property
    @abstractmethod
    def _mean_reversion(self) -> tuple[float, float]:
        """The constant and the persistence in E[next h] = constant + persistence * h."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.h0 is None and not (persistence := self._mean_reversion[1]) < 1.0:
            raise InputError(
                f"{type(self).__name__} has no stationary variance to start from: "
                f"{self._persistence_formula} = {persistence:g} must be below 1, or give h0"
            )

    @property
    def _first_variance(self) -> float:
        if self.h0 is not None:
            return self.h0
        constant, persistence = self._mean_reversion
        return constant / (1.0 - persistence)

    def _periods(self, expiry: float) -> float:
        if expiry * self.periods_per_year > MAX_PERIODS:
            raise InputError(
                f"expiry = {expiry!r} spans {expiry * self.periods_per_year:.6g} GARCH periods; "
                f"the limit is {MAX_PERIODS:,}"
            )
        return expiry * self.periods_per_year

    def _recursive_cgf(self, kernel: str, expiry: float, *parameters: float) -> _core.cgf.Cgf:
        calendar = self._first_variance, self.periods_per_year
        return _core.cgf.Cgf(kernel, (*parameters, *calendar), expiry, self._periods(expiry))

    def _fractions(self, expiry: float) -> list[float]:
        """The share of each period until expiry."""
        periods, last = divmod(self._periods(expiry), 1.0)
        return [1.0] * int(periods) + [last] * (last > 0.0)

    def _smooth_span(self, expiry: float) -> tuple[float, float]:
        # Each period adds variance at its own rate. A whole number of them ends the one before.
        last = math.ceil(expiry * self.periods_per_year * (1.0 - 1e-12))
        return (last - 1) / self.periods_per_year, max(last / self.periods_per_year, expiry)
