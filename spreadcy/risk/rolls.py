"""A trade's nearby legs: the contracts that they will fix on, with their market."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._arrays import Values
from ..copulas import Comonotonic, Copula, Independence
from ..copulas.weakened import correlation_of
from ..marginals import Marginal, Normal
from ..marginals.ageing import aged
from ..marginals.contract import of_contract
from ..pricing import CopulaModel
from ..pricing.average import Contract, Rolling, Schedule, rolled_schedule
from ..pricing.rolling import last_leg

# In the name of a move, this parts a contract, or a pair of them, from "price" or a parameter.
OF = "|"


@dataclass(frozen=True)
class Roll:
    """`fixings` has each leg's side, contract and schedule, in order of side and of time. The rest
    is by the name of a contract, or as "first/second" for each two in that order."""

    fixings: tuple[tuple[int, str, Schedule], ...] = ()
    prices: Mapping[str, Values] = field(default_factory=dict)
    marginals: Mapping[str, Marginal] = field(default_factory=dict)
    option_expiries: Mapping[str, float] = field(default_factory=dict)  # NaN for a leg of its own
    copulas: Mapping[str, Copula] = field(default_factory=dict)
    # What the market calls each one's parameters, as {"": "CL*."}.
    aliases: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def links(self) -> Iterator[tuple[int, int, str]]:
        """The places of each two different contracts in `fixings`, and the key of their copula."""
        for (i, (_, first, _)), (j, (_, second, _)) in combinations(enumerate(self.fixings), 2):
            if first != second:
                yield i, j, f"{first}/{second}"

    def last_link(self) -> str | None:
        """The key of the two legs' last contracts; None if either leg has nothing to come."""
        last = {side: name for side, name, _ in self.fixings}
        return f"{last[0]}/{last[1]}" if len(last) == 2 else None

    def shares(self, side: int) -> dict[str, float]:
        """The share of one leg that is still to fix on each contract."""
        return {name: schedule.shares.sum() for own, name, schedule in self.fixings if own == side}

    def to_come(self, side: int) -> Values:
        """What those fixings are expected to add to the leg."""
        return sum((share * self.prices[name] for name, share in self.shares(side).items()), 0.0)

    def mean_prices(self) -> list[Values]:
        """Of what each leg has to come, or 0."""
        return [self.to_come(side) / (sum(self.shares(side).values()) or 1.0) for side in (0, 1)]

    def rolling(self, age: float) -> Rolling:
        """As it is priced, once its marginals are so many years old."""
        later = {id(leg): leg for leg in self.marginals.values()}
        later = {key: aged(leg, age) for key, leg in later.items()} if age else later
        contracts = [
            Contract(side, name, of_contract(later[id(self.marginals[name])], expiry), schedule)
            for side, name, schedule in self.fixings
            for expiry in [self.option_expiries[name]]
        ]
        correlations = np.ones((len(contracts), len(contracts)))
        for i, j, key in self.links():
            correlations[i, j] = correlations[j, i] = correlation_of(self.copulas[key])
        return Rolling(contracts, tuple(self.prices[own.name] for own in contracts), correlations)

    def model(self, rolling: Rolling) -> CopulaModel:
        """That of the two legs' last contracts."""
        first, second = (last_leg(rolling.contracts, side) or Normal(0.0) for side in (0, 1))
        link = self.last_link()
        return CopulaModel(
            first, second, self.copulas.get(link, Comonotonic()) if link else Independence()
        )

    def rolled(self, years: float) -> tuple[list[Any], "Roll"]:
        """What today's fixings add to each leg, and the rest later on."""
        fixed: list[Any] = [0.0, 0.0]
        fixings = []
        for side, name, schedule in self.fixings:
            share, later = rolled_schedule(schedule, years)
            fixed[side] += share * self.prices[name]
            fixings += [(side, name, later)] * bool(later.times.size)
        expiries = {name: expiry - years for name, expiry in self.option_expiries.items()}
        return fixed, replace(self, fixings=tuple(fixings), option_expiries=expiries)

    def shocked(self, moves: Mapping[str, Any], move_part: Callable[[Any, Any], Any]) -> "Roll":
        """With amounts added to prices, under names such as "CL Mar25|price". Any other name is
        that of a marginal or a copula, which `move_part` moves."""
        prices = {name: x + moves.get(f"{name}{OF}price", 0.0) for name, x in self.prices.items()}

        def moved(parts: Mapping[str, Any]) -> dict[str, Any]:
            return {
                key: move_part(x, moves[key]) if key in moves else x for key, x in parts.items()
            }

        return replace(
            self, prices=prices, marginals=moved(self.marginals), copulas=moved(self.copulas)
        )

    def taking(self, other: "Roll", names: Collection[str] = ()) -> "Roll":
        """With some fields of the same trade in another market, and with whatever it lacks."""
        mine, theirs = vars(self), vars(other)
        fields = {
            name: {**mine[name], **theirs[name]}
            if name in names
            else {**theirs[name], **mine[name]}
            for name in mine.keys() - {"fixings"}
        }
        return Roll(other.fixings if "fixings" in names else self.fixings, **fields)
