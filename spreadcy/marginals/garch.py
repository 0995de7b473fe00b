"""What the GARCH marginals share: a calendar of periods, and a variance to start from."""

import math
from abc import abstractmethod
from typing import ClassVar

from .._base.arrays import Number, Values
from .._base.checks import POSITIVE, Domain
from .._parameters import require_elementwise
from .base import Marginal

MAX_PERIODS = 100_000
PERIOD_VARIANCE = Domain(0.0, ends="[)", typical=1e-6)
CALENDAR = {"h0": POSITIVE, "periods_per_year": POSITIVE}


class Garch(Marginal):
    """What the two GARCH marginals share."""

    h0: Number | None
    periods_per_year: Number

    settings: ClassVar[tuple[str, ...]] = ("periods_per_year",)
    persistence_formula: ClassVar[str]

    @property
    @abstractmethod
    def mean_reversion(self) -> tuple[Number, Number]:
        """The constant and the persistence in E[next h] = constant + persistence * h."""

    def check(self) -> None:
        if self.h0 is None:
            persistence = self.mean_reversion[1]
            require_elementwise(
                persistence < 1.0,
                f"{type(self).__name__}{{at}} has no stationary variance to start from: "
                f"{self.persistence_formula} = {{persistence:g}} must be below 1, or give h0",
                persistence=persistence,
            )

    @property
    def first_variance(self) -> Number:
        """The variance of the first period ahead."""
        if self.h0 is not None:
            return self.h0
        constant, persistence = self.mean_reversion
        return constant / (1.0 - persistence)

    @property
    def safe_expiry(self) -> float:
        """The longest expiry that is within the limit on periods. With arrays, `check_expiry`
        must decide."""
        return 0.0 if self.shape else float(MAX_PERIODS / self.periods_per_year)

    def check_expiry(self, expiry: Values) -> None:
        require_elementwise(
            expiry <= MAX_PERIODS / self.periods_per_year,
            f"expiry{{at}} = {{expiry!r}} spans too many GARCH periods at {{year:g}} a year; the "
            f"limit is {MAX_PERIODS:,}",
            expiry=expiry,
            year=self.periods_per_year,
        )

    def period_fractions(self, expiry: float) -> list[float]:
        """How much of each GARCH period falls before expiry, which is all of it but for the
        last."""
        return fractions_of(expiry * self.periods_per_year)

    def smooth_span(self, expiry: float) -> tuple[float, float]:
        # Each period adds variance at its own rate. A whole number of them ends the one before.
        last = math.ceil(expiry * self.periods_per_year * (1.0 - 1e-12))
        return (last - 1) / self.periods_per_year, max(last / self.periods_per_year, expiry)


def fractions_of(periods: float) -> list[float]:
    """A 1 for each whole period, and then the part of a period that is left, if there is one."""
    whole, last = divmod(periods, 1.0)
    return [1.0] * int(whole) + ([last] if last else [])
