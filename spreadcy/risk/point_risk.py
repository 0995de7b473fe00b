"""Risk as amounts by trade and by factor, which are summed last."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._core import core


class PointRisk:
    """The amounts that some trades have on named factors, such as underlyings or parameters."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._factors: list[NDArray[np.intp]] = [np.empty(0, np.intp)]
        self._amounts: list[Array] = [np.empty(0)]

    def declare(self, factors: Sequence[str]) -> NDArray[np.intp]:
        """The factors' codes. The totals are in the order in which they were first declared."""
        codes = [self._codes.setdefault(name, len(self._codes)) for name in factors]
        return np.array(codes, np.intp)

    def add(self, codes: NDArray[np.intp], amounts: Array) -> None:
        """One amount for each of some trades, on the factor with its code."""
        self._factors.append(codes)
        self._amounts.append(amounts)

    def totals(self) -> dict[str, float]:
        codes, amounts = np.concatenate(self._factors, dtype=float), np.concatenate(self._amounts)
        sums = core.sums_by_code(codes, len(self._codes), amounts)
        return dict(zip(self._codes, sums, strict=True))


def named_in(pair: str) -> list[str]:
    """The two underlyings of a pair such as "brent/wti"; none if its name is of another form."""
    names = [name.strip() for name in pair.split("/")]
    return names if len(names) == 2 and all(names) else []


def signed_legs(pair: str, is_known: Callable[[str], bool]) -> list[tuple[str, float]]:
    """Each leg of a name such as "A + B/C", with its sign. A known name is never split."""
    sides = [[pair.strip()], named_in(pair)]["/" in pair]
    legs = []
    for side, sign in zip(sides, (1.0, -1.0), strict=False):
        words = re.split(r"\s+\+\s+", side)
        while words:
            ends = range(len(words), 1, -1)
            end = next((x for x in ends if is_known(" + ".join(words[:x]))), 1)
            legs.append((" + ".join(words[:end]), sign))
            words = words[end:]
    return legs


def underlyings(pair: str) -> list[str]:
    """What a book calls a pair's two legs."""
    return named_in(pair) or [f"{pair}.leg1", f"{pair}.leg2"]


def factor_of(pair: str, aliases: Mapping[str, str], parameter: str) -> str:
    """What a book calls a parameter of a pair's model."""
    for prefix, alias in aliases.items():
        if parameter.startswith(prefix):
            return alias + parameter.removeprefix(prefix)
    return f"{pair}.{parameter}"
