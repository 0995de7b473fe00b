"""The market that a book's trades refer to: one table of all that can move."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from .._base.arrays import Array, Mask, Places, Values, distinct_codes, distinct_rows, picked
from .._base.lazy import lazy
from .._parameters import parameters_of, with_parameters
from ..copulas import Gaussian, Independence, StudentT
from ..marginals import Lognormal, Marginal, Normal
from ..marginals.ageing import aged
from ..marginals.contract import of_contract
from ..market.discounting import DiscountCurve

# The first parameter of these is a column, so that each trade and each scenario may have its own.
HAVE_A_VOL, HAVE_A_CORRELATION = (Lognormal, Normal), (Gaussian, StudentT)
NONE = 0  # the first row of every table and list, which stands for a leg or a part that is absent
NO_FACTOR = -1
# The columns in which a trade may have its own number. Each is named after the column that it
# replaces, and its legs. The last flag says that a trade's two own prices are equal.
OWN_BITS = {"price1": 1, "price2": 2, "vol1": 4, "vol2": 8, "correlation12": 16, "equal": 32}
Table = TypeVar("Table", bound=tuple[Any, ...])


class Source(NamedTuple):
    """One contract, as one leg of one pair."""

    pair: int
    leg: int
    name: str


class Entry(NamedTuple):
    """A marginal, a copula or a vine, with the market's key for it."""

    key: str  # which starts the names of its parameters; "" if it is none of the market's
    model: Any
    order: tuple[int, ...] = ()  # the legs that it joins, in its own order, if the order matters
    age: float = 0.0  # the years that have passed since it was quoted

    def parameter_names(self) -> list[str]:
        return [*parameters_of(self.model, f"{self.key}.")] if self.key else []

    def by_pair_of_legs(self, values: Array) -> Array:
        """Turn a value for each two of a copula's or a vine's own legs, along the last axis, into
        one for the trade's legs 1 and 2, 1 and 3, and 2 and 3."""
        if len(self.order) < 3:
            return values[..., [0, 0, 0]]
        pairs = combinations(map(self.order.index, range(3)), 2)
        return values[..., [first + second - 1 for first, second in pairs]]


NO_SOURCE, NO_MARGINAL = Source(-1, 0, ""), Entry("", Normal(0.0))
NO_COPULA = Entry("", Independence())


class Underlyings(NamedTuple):
    """A row for each `Source`, in order. Then come copies for the trades that have numbers of their
    own, which those with the same kinds of number share."""

    source: Places
    variant: Places  # 0, or for a copy the sum of some `OWN_BITS`
    price: Array  # NaN where the market has none
    dividend: Array  # the yield of a spot price, and NaN for a forward
    marginal: Places
    vol: Array  # NaN unless the marginal is one of HAVE_A_VOL, and the trades take its vol
    has_own_price: Mask
    has_own_vol: Mask
    option_expiry: Array  # at which it takes the smile of a surface that its curve shares, or NaN


class Links(NamedTuple):
    """A row for each two underlyings that are in one trade, in order of `first` and `second`."""

    first: Places
    second: Places
    copula: Places
    correlation: Array  # NaN unless the copula is one of HAVE_A_CORRELATION, and the trades take it
    has_own_correlation: Mask
    decay_name: Places
    decay: Array  # the correlation is multiplied by exp(-decay * years)
    years: Array  # between the two contracts' last trading days


@dataclass(frozen=True)
class Factors:
    """Prices, marginals, copulas and rates, apart from the trades that depend on them.

    In scenarios, the columns `price`, `vol`, `correlation`, `decay`, `fx` and `rate_shift`, and
    those of `own`, may each have a row for every scenario.
    """

    sources: list[Source]
    curves: Mapping[str, str]  # that of each of the market's contracts
    underlyings: Underlyings
    links: Links
    own: Mapping[str, Array]  # each trade's own numbers, or NaN; only the columns that are in use
    marginals: list[Entry]
    copulas: list[Entry]
    decay_names: list[str]  # as parameters, such as "CL.correlation_decay"
    currencies: list[str]  # those that the trades are in, if the market has their rates
    fx: Array
    rate: float | DiscountCurve
    rate_shift: Values = 0.0  # added to every rate, a trade's own included

    def with_values(self, **values: Any) -> Self:
        """The same factors at other values, which are given by the names of their columns. This is
        the one way in which a book's market moves: in a scenario, in a step of an explanation, and
        as time passes."""
        tables: dict[str, Any] = {"own": {x: values.pop(x, own) for x, own in self.own.items()}}
        for name, table in (("underlyings", self.underlyings), ("links", self.links)):
            columns = {column: values.pop(column) for column in table._fields if column in values}
            tables[name] = table._replace(**columns)
        return replace(self, **tables, **values)

    def values_of(self, column: str) -> Any:
        tables = (table for table in (self.underlyings, self.links) if column in table._fields)
        return self.own[column] if column in self.own else getattr(next(tables, self), column)

    def later(self, years: float) -> Self:
        """The market after some time in which it has not changed. Each quote keeps its date, and
        the discount curve's forward rates come true."""
        if not years:
            return self
        return self.with_values(
            marginals=[entry._replace(age=entry.age + years) for entry in self.marginals],
            option_expiry=self.underlyings.option_expiry - years,
            rate=self.rate.rolled(years) if isinstance(self.rate, DiscountCurve) else self.rate,
        )

    def link_between(self, first: Places, second: Places) -> Places:
        """The link of each two underlyings, or NONE."""
        count = self.underlyings.source.size
        return places_among(self._link_keys, first * count + second, NONE)

    def marginals_of(
        self, underlyings: Places, vols: Values = np.nan
    ) -> tuple[list[Marginal], Places]:
        """The distinct marginals of some underlyings, and which of them each has. A marginal that
        has a vol takes its value from `vols`, unless that is NaN."""
        places, expiries = self.underlyings.marginal, self.underlyings.option_expiry
        numbers = np.broadcast_arrays(expiries[underlyings], vols)
        # NaN is unequal to itself, and so is no key.
        columns = [places[underlyings], *(np.where(np.isnan(x), np.inf, x) for x in numbers)]
        first, member_of = distinct_rows(columns)
        keys = [*zip(*(column[first].tolist() for column in columns), strict=True)]
        for key in set(keys) - self._marginals_built.keys():
            self._marginals_built[key] = self._marginal_at(*key)
        return [self._marginals_built[key] for key in keys], member_of

    def _marginal_at(self, place: int, option_expiry: float, vol: float) -> Marginal:
        entry = self.marginals[place]
        marginal = aged(entry.model, entry.age) if entry.age else entry.model
        marginal = marginal if vol == np.inf else with_parameters(marginal, {"sigma": vol})
        return of_contract(marginal, np.nan if option_expiry == np.inf else option_expiry)

    def pair_of(self, underlying: int) -> int:
        return self.sources[int(self.underlyings.source[underlying])].pair

    @lazy
    def distinct_links(self) -> tuple[Places, Places]:
        """A link for each copula and decay that each pair has, and which of those each link is."""
        pairs = np.array([source.pair + 1 for source in self.sources])[self.underlyings.source]
        return distinct_codes([pairs[self.links.first], self.links.copula, self.links.decay_name])

    @lazy
    def names(self) -> list[str]:
        """The names of the prices that risk is taken to: the underlyings, then the currencies."""
        return [*dict.fromkeys([*(source.name for source in self.sources), *self.currencies])]

    @lazy
    def name_of(self) -> Places:
        """The place of each underlying in `names`."""
        places = {name: place for place, name in enumerate(self.names)}
        by_source = np.array([places[source.name] for source in self.sources])
        return np.asarray(by_source[self.underlyings.source])

    @lazy
    def parameter_places(self) -> dict[str, int]:
        """A number for each parameter of the market, by the name that a scenario gives it. Where a
        trade has its own value of a parameter, its number is higher by the count of these."""
        entries = (*self.marginals, *self.copulas)
        names = [name for entry in entries for name in entry.parameter_names()]
        names += filter(None, self.decay_names)
        return {name: place for place, name in enumerate(dict.fromkeys(names))}

    @lazy
    def _link_keys(self) -> Places:
        return self.links.first * self.underlyings.source.size + self.links.second

    @lazy
    def _marginals_built(self) -> dict[tuple[Any, ...], Marginal]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """What is computed on first use is left behind."""
        return {name: vars(self)[name] for name in self.__dataclass_fields__}


def rows_of(table: Table, index: Places | Mask | slice) -> Table:
    """Some rows of a tuple of columns."""
    return type(table)(*(picked(column, index) for column in table))


def places_among(keys: Places, wanted: Places, absent: int) -> Places:
    """The place of each wanted key among some that ascend, or `absent`."""
    places = np.minimum(keys.searchsorted(wanted), keys.size - 1)
    return np.where(keys[places] == wanted, places, absent)


def counterparts(own: Factors, other: Factors) -> tuple[Places, Places]:
    """The row that each underlying and each link has in another day's market for the same table of
    trades, or NONE."""
    places = {source: place for place, source in enumerate(other.sources)}
    sources = np.array([places.get(source, NONE) for source in own.sources])[own.underlyings.source]
    count = len(other.sources)
    keys = other.underlyings.variant * count + other.underlyings.source
    order = np.argsort(keys, kind="stable")
    underlyings = order[places_among(keys[order], own.underlyings.variant * count + sources, 0)]
    links = other.link_between(underlyings[own.links.first], underlyings[own.links.second])
    return underlyings, links
