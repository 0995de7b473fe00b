"""A pair's legs, and their forwards, marginals and copulas, found by name in a `MarketData`."""

import math
from itertools import permutations
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._input.vocabulary import DAYS_PER_YEAR
from ...copulas import Comonotonic, Copula, Gaussian, Vine
from ...copulas.rotated import Exchanged
from ...copulas.vine import vine_correlations, vine_degrees
from ...marginals.ageing import quoted_expiries
from ...market.market_data import MarketData
from ...market.patterns import Keys
from ..factors import Entry, Source
from ..pairs import MAX_LEGS, Pair, Pairs, named_in, signed_legs
from .fixing_days import Calendars, Listing
from .quotes import Joined, Quoted

# Two copulas are taken to be one if their distribution functions agree at all pairs of these.
PROBES = np.array([0.07, 0.31, 0.58, 0.9])
TIED = Entry("", Comonotonic())
PERFECT = Gaussian(1.0)  # takes a trade's own correlation, where its curve has only a decay
REVERSED = (1, 0)


class MarketIndex:
    """Finds what one day's market holds for a name, directly or through a pattern."""

    def __init__(self, data: MarketData) -> None:
        self.data, self.calendars = data, Calendars(data)
        self.marginals = Keys(data.marginals, "marginals")
        vines = {key for key, copula in data.copulas.items() if isinstance(copula, Vine)}
        self.copulas = Keys((key for key in data.copulas if key not in vines), "copulas")
        self.vines = Keys(sorted(vines), "copulas")
        self._agree: dict[tuple[Any, ...], bool] = {}
        self._quoted: dict[str, Quoted] = {}
        self._links: dict[tuple[str, str], Joined] = {}

    def legs_in(self, name: str) -> list[tuple[str, float]]:
        """The legs in a pair's name, each with its sign; none if the name is not of that form."""
        names = named_in(name)
        if self.is_known(name) and not (names and all(map(self.is_known, names))):
            return [(name, 1.0)]
        return signed_legs(name, self.is_known) if name else []

    def is_known(self, name: str) -> bool:
        """Whether a name is in the market itself, and not only matched by a pattern."""
        return name in self.data.forwards or name in self.data.fixings or self.is_listed(name)

    def is_listed(self, name: str) -> bool:
        return name in self.calendars.listings or bool(self.calendars.nearby(name))

    def pair(self, name: str) -> Pair:
        signed = self.legs_in(name)
        if len(signed) > MAX_LEGS:
            raise InputError(f"pair = {name!r} has {len(signed)} legs, and the limit is three")
        if not signed or (len(signed) == 1 and not self.is_known(name)):
            raise InputError(
                f'pair = {name!r} must name two underlyings, as "BZ Mar25/CL Mar25" does, or one '
                "that is in the market"
            )
        legs, signs = [leg for leg, _ in signed], [sign for _, sign in signed]
        signs = signs if len(legs) > 1 else [1.0, -1.0]
        return Pair(legs, signs, signs == [1.0, -1.0] and not any(map(self.calendars.nearby, legs)))

    def quoted(self, name: str) -> Quoted:
        """An underlying's forward and marginal. If neither a contract's name nor a pattern has a
        marginal, the name of its curve is tried."""
        if name not in self._quoted:
            price = self.data.forwards.get(name, math.nan)
            try:
                self._quoted[name] = Quoted(price, *self._marginal(name))
            except InputError as error:
                self._quoted[name] = Quoted(price, no_marginal=str(error))
        return self._quoted[name]

    def join(
        self, pairs: Pairs, first: Source, second: Source, has_correlation: bool, is_parted: bool
    ) -> Joined:
        """What joins two contracts of one trade.

        One underlying is perfectly tied to itself. But two legs with one name can still differ, as
        two months of one product do. They are taken to differ if the trade has its own correlation,
        or if its own forwards part them.
        """
        legs = pairs.each[first.pair].legs
        if len(legs) == 3 and first.leg != second.leg and (vine := self._vine(legs)):
            return Joined(vine)
        if first.name == second.name and not (has_correlation or is_parted):
            return Joined(TIED)
        if (key := (first.name, second.name)) not in self._links:
            self._links[key] = self._link(*key)
        joined = self._links[key]
        if has_correlation and joined.decay_name and isinstance(joined.copula.model, Comonotonic):
            return joined._replace(copula=Entry(f"{pairs.names[first.pair]}.copula", PERFECT))
        return joined

    def _marginal(self, name: str) -> tuple[Entry, float]:
        """An underlying's marginal, and the expiry at which it takes a shared surface's smile, or
        NaN."""
        key, listing = self.marginals.key_for(name), self.calendars.listings.get(name)
        if key is None and listing and listing.curve in self.marginals.names:
            key = listing.curve
        if key is None:
            raise InputError(f"there is no marginal for {name!r}")
        entry = Entry(key, self.data.marginals[key])
        if key == name or listing is None or not quoted_expiries(entry.model):
            return entry, math.nan
        return entry, (listing.option_expiry - self.data.today).days / DAYS_PER_YEAR

    def _link(self, first: str, second: str) -> Joined:
        one, two = (self.calendars.listings.get(name) for name in (first, second))
        copula = self._copula(first, second)
        if copula is None and one and two:  # with none for the contracts, that of their curves
            copula = self._copula(one.curve, two.curve, is_exact=True)
        has_own = {f"{first}/{second}", f"{second}/{first}"} & self.copulas.names.keys()
        key = self._decay_key(one, two) if one and two and not has_own else None
        # One curve's contracts start from perfect dependence, if they have no copula.
        if one and two and key and (copula or one.curve == two.curve):
            years = abs((one.last_trade - two.last_trade).days) / DAYS_PER_YEAR
            decay = self.data.correlation_decay[key]
            return Joined(copula or TIED, f"{key}.correlation_decay", decay, years)
        if copula is None:
            raise InputError(f"there is no copula for {f'{first}/{second}'!r}")
        return Joined(copula)

    def _decay_key(self, one: Listing, two: Listing) -> str | None:
        """The key of `correlation_decay` that weakens two contracts' correlation."""
        keys = [f"{one.curve}/{two.curve}", f"{two.curve}/{one.curve}"]
        keys = [one.curve] if one.curve == two.curve else keys
        return next((key for key in keys if key in (self.data.correlation_decay or ())), None)

    def _copula(self, first: str, second: str, is_exact: bool = False) -> Entry | None:
        """The copula of two legs. Both orders of the legs are matched together, so that a trade has
        one price however it is written."""
        orders = {(): f"{first}/{second}", REVERSED: f"{second}/{first}"}
        if not (matches := _matches(self.copulas, orders, is_exact)):
            return None
        chosen, *others = (self._oriented(*match) for match in matches)
        if all(self._are_alike(chosen, other) for other in others):
            return chosen
        pair, keys = orders[()], [*dict(matches)]
        if len(keys) > 1 and pair in self.copulas.names:
            raise InputError(
                f"{pair!r} and {orders[REVERSED]!r} have two different copulas: give one"
            )
        if len(keys) > 1:
            raise self.copulas.ambiguity(pair, keys)
        raise InputError(
            f"the copula of {keys[0]!r} treats its legs unlike, but it fits {pair!r} in both "
            "orders: give it under the pair's own name"
        )

    def _oriented(self, key: str, order: tuple[int, ...]) -> Entry:
        copula: Copula = self.data.copulas[key]
        # Only a copula that is built from others, as a rotation is, can treat its legs unlike.
        return Entry(key, copula, order if copula.has_parts else ())

    def _are_alike(self, *entries: Entry) -> bool:
        first, second = ((id(entry.model), entry.order) for entry in entries)
        if first != second and (first, second) not in self._agree:
            copulas = (Exchanged(x.model) if x.order else x.model for x in entries)
            one, two = (copula.cdf(PROBES[:, np.newaxis], PROBES) for copula in copulas)
            self._agree[first, second] = bool(np.abs(one - two).max() < 1e-13)
        return first == second or self._agree[first, second]

    def _vine(self, legs: Any) -> Entry | None:
        """The vine of three legs, whose key may name them in any order."""
        orders = {order: "/".join(legs[leg] for leg in order) for order in permutations(range(3))}
        matches = _matches(self.vines, orders) if self.vines.names else []
        entries = [Entry(key, self.data.copulas[key], order) for key, order in matches]
        if len(entries) > 1 and not _are_one_vine(entries):
            keys = " and ".join(map(repr, dict(matches)))
            raise InputError(
                f"the legs {orders[0, 1, 2]!r} fit {keys} in orders that give different vines: "
                "give one Vine, under the three legs' own names"
            )
        return entries[0] if entries else None


def _matches(
    keys: Keys, names: dict[tuple[int, ...], str], is_exact: bool = False
) -> list[tuple[str, tuple[int, ...]]]:
    """The keys that fit some legs' names, each with the order of the legs that it fits. A name
    beats a pattern. They are sorted, so that every order of the legs has the same key first."""
    matches = [(name, order) for order, name in names.items() if name in keys.names]
    if not (matches or is_exact):
        matches = [(key, order) for order, name in names.items() for key in keys.patterns_for(name)]
    return sorted(matches)


def _are_one_vine(entries: list[Entry]) -> bool:
    """Whether some vines are all Gaussian, or all t, with one matrix once their orders agree."""
    try:
        degrees = {vine_degrees(entry.model) for entry in entries}
    except InputError:
        return False
    matrices = [
        entry.by_pair_of_legs(np.array(vine_correlations(entry.model))) for entry in entries
    ]
    return len(degrees) == 1 and bool(np.ptp(matrices, axis=0).max() < 1e-13)
