"""Risk as amounts by trade and by factor, which are summed last."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..._core import core


class PointRisk:
    """The amounts that some trades have on named factors, such as underlyings or parameters."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._factors: list[NDArray[np.intp]] = [np.empty(0, np.intp)]
        self._amounts: list[Array] = [np.empty(0)]

    def declare(self, factors: Sequence[str]) -> NDArray[np.intp]:
        """Give each named factor a code, for use in `add`. The totals list the factors in the
        order in which they were first declared."""
        codes = [self._codes.setdefault(name, len(self._codes)) for name in factors]
        return np.array(codes, np.intp)

    def add(self, codes: NDArray[np.intp], amounts: Array) -> None:
        """Record an amount for each of some trades, on the factor that each one's code names."""
        self._factors.append(codes)
        self._amounts.append(amounts)

    def totals(self) -> dict[str, float]:
        codes, amounts = np.concatenate(self._factors, dtype=float), np.concatenate(self._amounts)
        sums = core.sums_by_code(codes, len(self._codes), amounts)
        return dict(zip(self._codes, sums, strict=True))
