"""The pairs that a book's trades are on: how they are named, and what a market says of each."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._parameters import Parameter, parameters_of
from ..copulas import Copula, Independence
from ..marginals import Marginal, Normal
from .rolls import OF, Roll


class Pair(NamedTuple):
    """What a market says of one pair of underlyings."""

    leg1: Marginal
    leg2: Marginal
    copula: Copula
    prices: Sequence[float]
    rate: float = np.nan  # NaN where a curve gives it
    yields: Sequence[float] | None = None  # if the prices are spots
    # What the market calls each part of the model, as {"leg1.": "CL*."}.
    aliases: Mapping[str, str] = {}
    option_expiries: Sequence[float] = (np.nan, np.nan)  # as in `Positions`
    roll: Roll | None = None  # for nearby legs, the market of all the contracts that are used
    # Which of "leg1", "leg2" and "copula" only stand in for what the pair lacks, or does not need.
    absent: Collection[str] = ()

    def parts(self) -> list[str]:
        return [name for name in ("leg1", "leg2", "copula") if name not in self.absent]

    def parameters(self) -> dict[str, Parameter]:
        """The parameters of a pair's models, by name. A name is such as "leg1.sigma" or, for a
        contract that a nearby leg fixes on, "CL Mar25|sigma"."""
        if self.roll:
            owners = {**self.roll.marginals, **self.roll.copulas}.items()
            return {k: x for key, own in owners for k, x in parameters_of(own, key + OF).items()}
        parts = (parameters_of(getattr(self, x), f"{x}.") for x in self.parts())
        return {name: parameter for own in parts for name, parameter in own.items()}

    def factor(self, name: str, parameter: str) -> str:
        """The name that a book's results give to one of this pair's parameters. `name` is the
        pair's own."""
        if not self.roll:
            return factor_of(name, self.aliases, parameter)
        owner, _, own = parameter.rpartition(OF)
        return factor_of(owner, self.roll.aliases[owner], own)


NO_PAIR = Pair(Normal(0.0), Normal(0.0), Independence(), (0.0, 0.0), 0.0)  # its trades are left out


class Pairs(NamedTuple):
    """The distinct pairs that a table of trades names, with what the market says of each."""

    names: list[str]
    code_of: NDArray[np.intp]  # which of them each trade is on
    found: Sequence[Pair | None] = ()
    curves: Mapping[str, str] = {}  # that of each of the market's contracts
    legs: Sequence[Sequence[str]] = ()  # the names of each pair's legs, if a market gives them
    currencies: Sequence[str] = ()  # those that the trades are in, if the market has their rates

    def for_trades(self, by_pair: Iterable[bool]) -> NDArray[np.bool_]:
        """Turn a flag for each pair into a flag for each trade, by the pair that it is on."""
        return np.fromiter(by_pair, bool)[self.code_of]

    def underlyings(self, code: int) -> Sequence[str]:
        return self.legs[code] if self.legs else underlyings(self.names[code])


def named_in(pair: str) -> list[str]:
    """The two underlyings of a pair such as "brent/wti"; none if its name is of another form."""
    names = [name.strip() for name in pair.split("/")]
    return names if len(names) == 2 and all(names) else []


def signed_legs(pair: str, is_known: Callable[[str], bool]) -> list[tuple[str, float]]:
    """Split a name such as "A + B/C" into its legs, each with its sign. A name that the market
    knows is never split."""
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
    """The names of a pair's two legs: those in "first/second", or else its own with ".leg1" and
    ".leg2"."""
    return named_in(pair) or [f"{pair}.leg1", f"{pair}.leg2"]


def factor_of(pair: str, aliases: Mapping[str, str], parameter: str) -> str:
    """The name that a book's results give to a parameter of a pair's model: the market's own, if
    it has an alias."""
    for prefix, alias in aliases.items():
        if parameter.startswith(prefix):
            return alias + parameter.removeprefix(prefix)
    return f"{pair}.{parameter}"
