"""A pair's forwards, marginals and copula, found by name in a `MarketData`."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._input.vocabulary import DAYS_PER_YEAR
from ...contracts.average import Schedule
from ...copulas import Comonotonic, Copula, Vine
from ...copulas.rotated import Exchanged
from ...copulas.weakened import Decayed
from ...marginals import Marginal
from ...marginals.ageing import quoted_expiries
from ...market.market_data import MarketData, years_to
from ...market.patterns import Keys
from ..pairs import NO_PAIR, Pair, named_in, signed_legs
from ..rolls import Roll
from .fixing_days import Calendars, Days

# Two copulas are taken to be one if their distribution functions agree at all pairs of these.
PROBES = np.array([0.07, 0.31, 0.58, 0.9])
MAX_ROLLING_FIXINGS = 1_100  # three years of days. The work grows as the cube of their number.


class Found(NamedTuple):
    """What a market holds for one pair, and why any part of it is missing."""

    names: list[str]  # of its legs
    pair: Pair  # with a stand-in for whatever is lacking
    # The reason why each is lacking, of "name", "copula", and "marginal" and "forward" with a leg.
    lacks: dict[str, str]


class MarketIndex:
    """Finds what one day's market holds for a name, directly or through a pattern."""

    def __init__(self, data: MarketData) -> None:
        self.data, self.calendars = data, Calendars(data)
        self.marginals = Keys(data.marginals, "marginals")
        vines = {key for key, copula in data.copulas.items() if isinstance(copula, Vine)}
        self.copulas = Keys((key for key in data.copulas if key not in vines), "copulas")
        self.vines = Keys(sorted(vines), "copulas")
        self.shared_smiles: dict[str, None] = {}  # the pairs whose legs lack their own months' ones
        self._exchanged: dict[str, Copula] = {}
        self._agree: dict[tuple[int, int], bool] = {}
        self._links: dict[tuple[str, str], tuple[Copula, dict[str, str]]] = {}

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

    def pair(self, name: str) -> Found:
        """Look up the forwards, the marginals and the copula of a named pair.

        A basket, or a pair with a nearby leg, gets a `Roll` with no contracts yet, as those depend
        on each trade's dates.
        """
        data, signed, lacks = self.data, self.legs_in(name), {}
        names, signs = [own for own, _ in signed], tuple(sign for _, sign in signed)
        if len(names) > 3:
            too_many = f"pair = {name!r} has {len(names)} legs, and the limit is three"
            return Found(["", ""], NO_PAIR, {"name": too_many})
        rate = data.rate if isinstance(data.rate, float) and not data.zero_rates else np.nan
        if not names or (len(names) == 1 and not self.is_known(name)):
            unnamed = f'pair = {name!r} must name two underlyings, as "BZ Mar25/CL Mar25" does'
            return Found(["", ""], NO_PAIR, {"name": f"{unnamed}, or one that is in the market"})
        signs = () if signs in ((1.0,), (1.0, -1.0)) else signs
        if signs or any(map(self.calendars.nearby, names)):
            roll = Roll(signs=signs, vine="/".join(names) if len(names) == 3 else "")
            return Found(names, NO_PAIR._replace(rate=rate, roll=roll), {})
        legs, expiries, aliases = [NO_PAIR.leg1, NO_PAIR.leg2], [np.nan, np.nan], {}
        absent, copula = {"leg1", "leg2", "copula"}, NO_PAIR.copula
        for side, own in enumerate(names):
            try:
                key, legs[side], expiries[side] = self._marginal(own)
                aliases[f"leg{side + 1}."] = f"{key}."
                absent.remove(f"leg{side + 1}")
            except InputError as error:
                lacks[f"marginal{side + 1}"] = str(error)
            if own not in data.forwards:
                lacks[f"forward{side + 1}"] = f"there is no forward for {own!r}"
        prices = [*(data.forwards.get(own, 0.0) for own in names), 0.0][:2]
        pair = Pair(legs[0], legs[1], copula, prices, rate, None, aliases, expiries, None, absent)
        if len(names) == 1:
            return Found(names, pair, lacks)
        try:
            copula, own_aliases = self._link(names[0], names[1])
            aliases |= {f"copula.{prefix}": alias for prefix, alias in own_aliases.items()}
            absent.remove("copula")
        except InputError as error:
            lacks["copula"] = str(error)
        is_shared = names[0] != names[1] and aliases.get("leg1.") == aliases.get("leg2.")
        if is_shared and len(quoted_expiries(legs[0])) > 1 and np.isnan(expiries).any():
            self.shared_smiles[name] = None
        return Found(names, pair._replace(copula=copula), lacks)

    def roll(self, legs: list[Days], outline: Roll, needs_model: bool) -> Roll:
        """Look up the contracts that some legs will fix on, with their prices and models.
        `outline` has the legs' signs, and the name that their vine would have."""
        fixings, data = [], self.data
        for side, days in enumerate(legs):
            if needs_model and days.to_come.size > MAX_ROLLING_FIXINGS:
                raise InputError(
                    f"a leg has over the limit of {MAX_ROLLING_FIXINGS:,} fixings to come"
                )
            for name in dict.fromkeys(days.names):
                times = years_to(data, days.to_come[np.array(days.names) == name])
                fixings.append((side, name, Schedule(times, np.full(times.size, 1.0 / days.size))))
        found = {name: self._marginal(name) for _, name, _ in fixings if needs_model}
        if unpriced := [name for _, name, _ in fixings if name not in data.forwards]:
            raise InputError(f"there is no forward for {unpriced[0]!r}")
        prices = {name: data.forwards[name] for _, name, _ in fixings}
        if not needs_model:
            return Roll(tuple(fixings), prices, signs=outline.signs)
        floors = {(side, found[name][1].lowest_price) for side, name, _ in fixings}
        if len(floors) > len({side for side, _ in floors}):
            raise InputError("the contracts of a nearby leg must have one shift, or all be normal")
        roll = Roll(
            tuple(fixings),
            prices,
            {name: leg for name, (_, leg, _) in found.items()},
            {name: expiry for name, (_, _, expiry) in found.items()},
        )
        vine = self.vines.key_for(outline.vine) if outline.vine else None
        roll = replace(roll, signs=outline.signs, vine=outline.vine if vine else "")
        links: dict[str, Any] = {
            key: self._link(fixings[i][1], fixings[j][1]) for i, j, key in roll.links()
        }
        if vine:
            links[roll.vine] = data.copulas[vine], {"": f"{vine}."}
        aliases = {name: {"": f"{key}."} for name, (key, _, _) in found.items()}
        aliases |= {key: own for key, (_, own) in links.items()}
        roll = replace(roll, copulas={key: own for key, (own, _) in links.items()}, aliases=aliases)
        roll.dependence()  # which may refuse
        return roll

    def _marginal(self, name: str) -> tuple[str, Marginal, float]:
        """Look up a leg's marginal. Return its key in the market, the marginal, and the expiry at
        which it takes a shared surface's smile, or NaN.

        If neither a contract's name nor a pattern has a marginal, the name of its curve is tried.
        """
        key, listing = self.marginals.key_for(name), self.calendars.listings.get(name)
        if key is None and listing and listing.curve in self.marginals.names:
            key = listing.curve
        if key is None:
            raise InputError(f"there is no marginal for {name!r}")
        leg = self.data.marginals[key]
        if key == name or listing is None or not quoted_expiries(leg):
            return key, leg, math.nan
        return key, leg, (listing.option_expiry - self.data.today).days / DAYS_PER_YEAR

    def _link(self, first: str, second: str) -> tuple[Copula, dict[str, str]]:
        """Look up two underlyings' copula, with the prefixes under which the market names its
        parameters."""
        if (first, second) not in self._links:
            self._links[first, second] = self._find_link(first, second)
        return self._links[first, second]

    def _find_link(self, first: str, second: str) -> tuple[Copula, dict[str, str]]:
        one, two = (self.calendars.listings.get(name) for name in (first, second))
        found: Any = self._copula(first, second)
        if found is None and one and two:  # with none for the contracts, that of their curves
            found = self._copula(one.curve, two.curve, is_exact=True)
        decays = self.data.correlation_decay or {}
        has_own = {f"{first}/{second}", f"{second}/{first}"} & self.copulas.names.keys()
        is_decayed = one and two and one.curve == two.curve in decays and not has_own
        if found is None and not is_decayed:
            raise InputError(f"there is no copula for {f'{first}/{second}'!r}")
        key, copula = found or ("", Comonotonic())
        prefix = "base." if isinstance(copula, Exchanged) else ""
        if not (is_decayed and one and two and one != two):
            return copula, {prefix: f"{key}."}
        years = abs((one.last_trade - two.last_trade).days) / DAYS_PER_YEAR
        aliases = {"decay": f"{one.curve}.correlation_decay", f"base.{prefix}": f"{key}."}
        return Decayed(copula, decays[one.curve], years), aliases

    def _copula(self, first: str, second: str, is_exact: bool = False) -> tuple[str, Copula] | None:
        """The copula of two legs, with its key in the data.

        Both orders of the legs are matched together, so that a trade has one price however it is
        written. A name beats a pattern.
        """
        orders = [(f"{first}/{second}", False), (f"{second}/{first}", True)]
        pair, keys = orders[0][0], self.copulas
        matches = [(name, is_reversed) for name, is_reversed in orders if name in keys.names]
        if not (matches or is_exact):
            matches = [(key, flag) for name, flag in orders for key in keys.patterns_for(name)]
        if not matches:
            return None
        matches.sort()  # so that both orders name the same key
        chosen, *others = (self._oriented(*match) for match in matches)
        if all(self._are_alike(chosen, other) for other in others):
            return matches[0][0], chosen
        if len(distinct := [*dict(matches)]) > 1 and pair in keys.names:
            raise InputError(f"{pair!r} and {orders[1][0]!r} have two different copulas: give one")
        if len(distinct) > 1:
            raise keys.ambiguity(pair, distinct)
        raise InputError(
            f"the copula of {distinct[0]!r} treats its legs unlike, but it fits {pair!r} in both "
            "orders: give it under the pair's own name"
        )

    def _oriented(self, key: str, is_reversed: bool) -> Copula:
        copula: Copula = self.data.copulas[key]
        # Only a copula that is built from others, as a rotation is, can treat its legs unlike.
        if not (is_reversed and copula.has_parts):
            return copula
        if key not in self._exchanged:
            self._exchanged[key] = Exchanged(copula)
        return self._exchanged[key]

    def _are_alike(self, first: Copula, second: Copula) -> bool:
        if first is not second and (key := (id(first), id(second))) not in self._agree:
            one, two = (copula.cdf(PROBES[:, np.newaxis], PROBES) for copula in (first, second))
            self._agree[key] = bool(np.abs(one - two).max() < 1e-13)
        return first is second or self._agree[id(first), id(second)]
