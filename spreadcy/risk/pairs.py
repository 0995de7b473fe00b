"""The pairs that a book's trades are on, and how they are named."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Mask, Places

MAX_LEGS = 3
MOST_PLUS_SIGNS = 8  # in the name of one underlying. Each costs a look-up for every other.


class Pair(NamedTuple):
    """The legs that a pair's name stands for."""

    legs: Sequence[str] = ()
    signs: Sequence[float] = (1.0, -1.0)
    is_plain: bool = True  # whether it is one named underlying, or one less another
    is_modelled: bool = True  # whether it is in the book's reports and scenarios


class Pairs(NamedTuple):
    """The distinct pairs that a table of trades names."""

    names: list[str]
    code_of: Places  # which of them each trade is on
    each: Sequence[Pair] = ()

    def for_trades(self, by_pair: Iterable[bool]) -> Mask:
        """Turn a flag for each pair into a flag for each trade, by the pair that it is on."""
        return np.fromiter(by_pair, bool)[self.code_of]

    def modelled(self) -> list[str]:
        return [name for name, pair in zip(self.names, self.each, strict=True) if pair.is_modelled]


def named_in(pair: str) -> list[str]:
    """The two underlyings of a pair such as "brent/wti"; none if its name is of another form."""
    names = [name.strip() for name in pair.split("/")]
    return names if len(names) == 2 and all(names) else []


def signed_legs(pair: str, is_known: Callable[[str], bool]) -> list[tuple[str, float]]:
    """Split a name such as "A + B/C" into its legs, each with its sign. A name that the market
    knows is never split."""
    sides = named_in(pair) if "/" in pair else [pair.strip()]
    legs = []
    for side, sign in zip(sides, (1.0, -1.0), strict=False):
        words, start = re.split(r"\s+\+\s+", side), 0
        while start < len(words):
            ends = range(min(len(words), start + 1 + MOST_PLUS_SIGNS), start + 1, -1)
            end = next((x for x in ends if is_known(" + ".join(words[start:x]))), start + 1)
            legs.append((" + ".join(words[start:end]), sign))
            start = end
    return legs
