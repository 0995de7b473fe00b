"""A roll: the futures contracts that a basket, or a trade on a nearby future, will fix on."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._base.arrays import Values
from .._base.errors import InputError
from ..contracts.average import Contract, Rolling, Schedule, rolled_schedule
from ..copulas import Comonotonic, Independence, Vine
from ..copulas.vine import as_elliptical, common_degrees, degrees_of
from ..copulas.weakened import correlation_of
from ..marginals import Marginal, Normal
from ..marginals.ageing import aged
from ..marginals.contract import of_contract
from ..pricing import CopulaModel
from ..pricing.observe_rolling import last_leg

# In the name of a move, this parts a contract, or a pair of them, from "price" or a parameter.
OF = "|"
NO_VINE = (
    "the copulas of its three pairs are not all Gaussian, nor all t with one df, so they make no "
    'vine: give a Vine under its legs\' names in their order, as "A/B/C"'
)


@dataclass(frozen=True)
class Roll:
    """The futures contracts that one trade will fix on, with their prices and models.

    `fixings` lists a leg's number, a contract and a schedule, in order of leg and then of time.
    Prices and marginals are keyed by the contract's name. Copulas are keyed as "first/second", for
    each two contracts in the order of `fixings`.
    """

    fixings: tuple[tuple[int, str, Schedule], ...] = ()
    prices: Mapping[str, Values] = field(default_factory=dict)
    marginals: Mapping[str, Marginal] = field(default_factory=dict)
    option_expiries: Mapping[str, float] = field(default_factory=dict)  # NaN for a leg of its own
    copulas: Mapping[str, Any] = field(default_factory=dict)
    # What the market calls each one's parameters, as {"": "CL*."}.
    aliases: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    signs: tuple[float, ...] = ()  # of a basket's legs; a plain spread has none
    vine: str = ""  # the key in `copulas` of a vine that joins the legs, in place of their pairs

    def links(self) -> Iterator[tuple[int, int, str]]:
        """Each two different contracts, as their places in `fixings` and the key of their
        copula."""
        for (i, (one, first, _)), (j, (two, second, _)) in combinations(enumerate(self.fixings), 2):
            if first != second and not (self.vine and one != two):
                yield i, j, f"{first}/{second}"

    def last_link(self, first: int = 0, second: int = 1) -> str | None:
        """The key of the copula of two legs' last contracts; None if either leg has nothing to
        come."""
        last = {side: name for side, name, _ in self.fixings}
        return f"{last[first]}/{last[second]}" if {first, second} <= last.keys() else None

    def dependence(self) -> Any:
        """The copula of the legs' last contracts, or for three legs their vine."""
        if self.vine:
            return self.copulas[self.vine]
        links = [self.last_link(*pair) for pair in combinations(range(len(self.signs) or 2), 2)]
        pairs = [
            self.copulas.get(link, Comonotonic()) if link else Independence() for link in links
        ]
        if len(pairs) == 1:
            return pairs[0]
        if len(live := [own for own, link in zip(pairs, links, strict=True) if link]) < 3:
            return Vine(*pairs)  # a leg that is wholly fixed is independent of the other two
        df = common_degrees([*map(degrees_of, live)], NO_VINE)
        one, two, three = (float(correlation_of(own)) for own in pairs)
        try:
            return Vine.from_correlations([[1, one, two], [one, 1, three], [two, three, 1]], df)
        except InputError:
            raise InputError(
                f"the correlations of {', '.join(map(str, links))} are {one:g}, {two:g} and "
                f"{three:g}, which make no correlation matrix"
            ) from None

    def shares(self, side: int) -> dict[str, float]:
        """The share of one leg that is still to fix on each contract."""
        return {name: schedule.shares.sum() for own, name, schedule in self.fixings if own == side}

    def to_come(self, side: int) -> Values:
        """The expected amount that one leg's fixings to come will add to it."""
        return sum((share * self.prices[name] for name, share in self.shares(side).items()), 0.0)

    def mean_prices(self) -> list[Values]:
        """The mean forward of each leg's fixings to come, or 0 if it has none."""
        return [
            self.to_come(side) / (sum(self.shares(side).values()) or 1.0)
            for side in range(len(self.signs) or 2)
        ]

    def rolling(self, age: float) -> Rolling:
        """The roll as the pricing functions take it, with its marginals aged by `age` years."""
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
        if self.vine:
            with suppress(InputError):  # any other vine serves only legs that fix together
                first, second, third = as_elliptical(self.dependence(), "")[0]
                between = np.array([[0, first, second], [first, 0, third], [second, third, 0]])
                sides = np.ix_(*[[own.side for own in contracts]] * 2)
                correlations = np.where(sides[0] == sides[1], correlations, between[sides])
        return Rolling(contracts, tuple(self.prices[own.name] for own in contracts), correlations)

    def model(self, rolling: Rolling) -> CopulaModel:
        """The model that joins the two legs' last contracts."""
        first, second = (last_leg(rolling.contracts, side) or Normal(0.0) for side in (0, 1))
        return CopulaModel(first, second, self.dependence())

    def rolled(self, years: float) -> tuple[list[Any], "Roll"]:
        """The amount that today's fixings add to each leg, and the roll as it is after `years`."""
        fixed: list[Any] = [0.0, 0.0, 0.0]
        fixings = []
        for side, name, schedule in self.fixings:
            share, later = rolled_schedule(schedule, years)
            fixed[side] += share * self.prices[name]
            if later.times.size:
                fixings.append((side, name, later))
        expiries = {name: expiry - years for name, expiry in self.option_expiries.items()}
        return fixed, replace(self, fixings=tuple(fixings), option_expiries=expiries)

    def shocked(self, moves: Mapping[str, Any], move_part: Callable[[Any, Any], Any]) -> "Roll":
        """A copy of the roll in a shocked market.

        A move under a name such as "CL Mar25|price" is added to that contract's price. A move of a
        marginal's or a copula's parameters is applied by the function `move_part`.
        """
        prices = {name: x + moves.get(f"{name}{OF}price", 0.0) for name, x in self.prices.items()}

        def moved(parts: Mapping[str, Any]) -> dict[str, Any]:
            return {
                key: move_part(x, moves[key]) if key in moves else x for key, x in parts.items()
            }

        return replace(
            self, prices=prices, marginals=moved(self.marginals), copulas=moved(self.copulas)
        )

    def with_price_moved(self, name: str, move: float) -> "Roll":
        """The roll with `move` added to one contract's price."""
        return replace(self, prices={**self.prices, name: self.prices[name] + move})

    def taking(self, other: "Roll", names: Collection[str] = ()) -> "Roll":
        """A copy of this roll in which the named parts, such as prices or vols, come from
        another day's market. It gains any contracts that only that day's roll has."""
        mine, theirs = vars(self), vars(other)
        fields = {
            name: {**mine[name], **theirs[name]}
            if name in names
            else {**theirs[name], **mine[name]}
            for name in mine.keys() - {"fixings", "signs", "vine"}
        }
        fixings = other.fixings if "fixings" in names else self.fixings
        vine = other.vine if "copulas" in names else self.vine
        return Roll(fixings, **fields, signs=self.signs, vine=vine)
