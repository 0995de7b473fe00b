"""A pair's forwards, marginals and copula, found by name in a `MarketData`."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from ..copulas import Copula
from ..copulas.rotated import Exchanged
from ..pricing.market_data import MarketData
from ..pricing.patterns import Keys
from .resolve import NO_PAIR, Pair

# Two copulas are taken to be one if their distribution functions agree at all pairs of these.
PROBES = np.array([0.07, 0.31, 0.58, 0.9])


class Found(NamedTuple):
    names: list[str]  # of the two underlyings
    pair: Pair  # with a stand-in for whatever is lacking
    # The reason why each is lacking, of "name", "copula", and "marginal" and "forward" with a leg.
    lacks: dict[str, str]


def named_in(pair: str) -> list[str]:
    """The two underlyings of a pair such as "brent/wti"; none if its name is of another form."""
    names = [name.strip() for name in pair.split("/")]
    return names if len(names) == 2 and all(names) else []


class MarketIndex:
    def __init__(self, data: MarketData) -> None:
        self.data = data
        self.marginals = Keys(data.marginals, "marginals")
        self.copulas = Keys(data.copulas, "copulas")
        self._exchanged: dict[str, Copula] = {}
        self._agree: dict[tuple[int, int], bool] = {}

    def pair(self, name: str) -> Found:
        data, names, lacks = self.data, named_in(name), {}
        if not names:
            unnamed = f'pair = {name!r} must name two underlyings, as "BZ Mar25/CL Mar25" does'
            return Found(["", ""], NO_PAIR, {"name": unnamed})
        legs, aliases, copula = [], {}, NO_PAIR.copula
        for leg, own in enumerate(names, 1):
            key = None
            try:
                if (key := self.marginals.key_for(own)) is None:
                    raise InputError(f"there is no marginal for {own!r}")
            except InputError as error:
                lacks[f"marginal{leg}"] = str(error)
            legs.append(NO_PAIR.leg1 if key is None else data.marginals[key])
            aliases[f"leg{leg}."] = f"{key or own}."
            if own not in data.forwards:
                lacks[f"forward{leg}"] = f"there is no forward for {own!r}"
        try:
            key, copula = self._copula(names)
            aliases["copula.base." if isinstance(copula, Exchanged) else "copula."] = f"{key}."
        except InputError as error:
            lacks["copula"] = str(error)
        prices = [data.forwards.get(own, 0.0) for own in names]
        rate = data.rate if isinstance(data.rate, float) and not data.zero_rates else np.nan
        return Found(names, Pair(legs[0], legs[1], copula, prices, rate, None, aliases), lacks)

    def _copula(self, names: list[str]) -> tuple[str, Copula]:
        """Both orders of the legs are matched together, so that a trade has one price however it is
        written. A name beats a pattern."""
        orders = [("/".join(names), False), ("/".join(names[::-1]), True)]
        pair, keys = orders[0][0], self.copulas
        matches = [(name, is_reversed) for name, is_reversed in orders if name in keys.names] or [
            (key, is_reversed) for name, is_reversed in orders for key in keys.patterns_for(name)
        ]
        matches.sort()  # so that both orders name the same key
        if not matches:
            raise InputError(f"there is no copula for {pair!r}")
        first, *others = (self._oriented(*match) for match in matches)
        if all(self._are_alike(first, other) for other in others):
            return matches[0][0], first
        if pair in keys.names and len(dict(matches)) > 1:
            raise InputError(f"{pair!r} and {orders[1][0]!r} have two different copulas: give one")
        if len(distinct := [*dict(matches)]) > 1:
            raise keys.ambiguity(pair, distinct)
        raise InputError(
            f"the copula of {distinct[0]!r} treats its legs unlike, but it fits {pair!r} in both "
            "orders: give it under the pair's own name"
        )

    def _oriented(self, key: str, is_reversed: bool) -> Copula:
        copula = self.data.copulas[key]
        if not (is_reversed and copula.is_composite):  # the others treat their legs alike
            return copula
        if key not in self._exchanged:
            self._exchanged[key] = Exchanged(copula)
        return self._exchanged[key]

    def _are_alike(self, first: Copula, second: Copula) -> bool:
        if first is not second and (key := (id(first), id(second))) not in self._agree:
            one, two = (copula.cdf(PROBES[:, np.newaxis], PROBES) for copula in (first, second))
            self._agree[key] = bool(np.abs(one - two).max() < 1e-13)
        return first is second or self._agree[id(first), id(second)]
