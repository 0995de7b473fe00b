"""A table of shocks, checked, and sorted by what they move in each pair."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array, brief, check_size, distinct_rows, flat
from ..._base.checks import NON_NEGATIVE, Domain
from ..._base.errors import InputError, warn
from ..._input.frames import library_of
from ..._input.vocabulary import listing
from ..._parameters import parameters_of
from ...marginals import Marginal
from ...market.patterns import Keys, is_pattern
from ...pricing.bumps import has_quotes
from ..pairs import NO_PAIR, Pair, Pairs
from ..positions import LISTS, NO_ROLL, OWN_PARAMETERS, Positions
from ..rolls import OF, Roll
from .headings import checked_columns, moves_only
from .moves import Moves, PartMoves, is_price
from .targets import add_parameters, targets_of

Headings = tuple[str, ...]  # of the columns whose sum moves one price or parameter


class Shocked(NamedTuple):
    """A marginal or a copula, with those of its parameters that a table moves."""

    part: Any
    names: tuple[str, ...]
    headings: tuple[Headings, ...]


class ShockTable:
    """The columns of a table of shocks, and which of them move what in each pair."""

    def __init__(
        self, table: Any, pairs: Pairs, relative: bool, ignores_unused: bool, clips: bool
    ) -> None:
        if not (len(table.keys()) if hasattr(table, "keys") else library_of(table)):
            raise InputError(f"shocks must be a DataFrame or a dict of columns; got {brief(table)}")
        self.pairs, self.relative, self.clips = pairs, relative, clips
        codes = range(len(pairs.names))
        targets = [targets_of(pairs, code) for code in codes]
        simple = {name for own in targets for name, moved in own.items() if moved}
        if not moves_only(table, simple.union(pairs.currencies)):
            for own, name, pair in zip(targets, pairs.names, pairs.found, strict=True):
                add_parameters(own, name, pair)
        named = dict.fromkeys(name for own in (*targets, pairs.currencies) for name in own)
        known = named | dict.fromkeys(("rate", "days"))
        prices = {name for code in codes for name in pairs.underlyings(code)}
        prices |= {*pairs.curves, *pairs.curves.values(), *pairs.currencies}
        self.columns = checked_columns(table, known, prices, relative, ignores_unused)
        self.count = len(next(iter(self.columns.values())))
        check_size("the P&L by pair", self.count * len(pairs.names))
        # An underlying that is called "rate" or "days" keeps its name.
        general = {k: self.columns[k] for k in ("rate", "days") if k in self.columns.keys() - named}
        self.rate, days = (general.get(name, np.zeros(self.count)) for name in ("rate", "days"))
        self.days = flat(NON_NEGATIVE.values("shocks['days']", days), (self.count,))
        patterns = [name for name in self.columns if name not in named and is_pattern(name)]
        self._patterns = {
            is_vol: Keys((x for x in patterns if x.endswith(".vol") == is_vol), "shocks")
            for is_vol in (False, True)
        }
        self._sums: dict[tuple[str, ...], Array] = {}
        self._unused = {*self.columns} - {*general, *pairs.currencies}
        # For each pair, the names of the columns that move each of its prices and parameters.
        self.headings_of = [*map(self._headings_by_target, codes, targets)]
        self._by_part = [*map(_by_part, pairs.found, self.headings_of)]
        if self._unused and ignores_unused:
            unused = [name for name in self.columns if name in self._unused]
            warn(listing("shocks: passed over {} that no trade uses", unused, "column"))
        elif self._unused:
            raise InputError(
                f"shocks[{min(self._unused)!r}] moves nothing: a pattern is for prices or for vols"
            )

    def _headings_by_target(
        self, code: int, targets: Mapping[str, list[str]]
    ) -> dict[str, Headings]:
        """For each price or parameter of one pair that is shocked, the columns whose sum moves
        it."""
        headings_of: dict[str, Headings] = {}
        pair, found = self.pairs.names[code], self.pairs.found[code]
        legs = found.roll.prices if found and found.roll else self.pairs.underlyings(code)
        for name, moved in targets.items():
            key = name if name in self.columns else None
            if key is None and name.removesuffix(".vol") in legs:
                key = self._patterns[name.endswith(".vol")].key_for(name)
            if key is None:
                continue
            if not moved:
                raise InputError(
                    f"shocks[{key!r}]: that leg of {pair!r} has no vols; move its parameters"
                )
            self._unused.discard(key)
            for own in moved:
                headings_of[own] = (*headings_of.get(own, ()), key)
        return headings_of

    def moves_a_smile(self) -> Any:
        """For each pair, whether a shock moves any of its quotes."""
        moved = ((own.part for own in parts.values()) for parts in self._by_part)
        return np.array(
            [any(isinstance(x, Marginal) and has_quotes(x) for x in own) for own in moved], bool
        )

    def applied_to(self, positions: Positions) -> tuple[Positions, Moves]:
        """Find the column of shocks that moves each price and parameter of some positions.

        Two pairs may share a marginal or a copula, and yet shock it differently. So new positions
        are returned too, in which each such pair has its own copy.
        """
        columns, of_parameters = dict[Headings, int]({(): 0}), set[int]()

        def column_of(keys: Headings) -> int:
            return columns.setdefault(keys, len(columns))

        @cache
        def moves_of(names: tuple[str, ...], headings: tuple[Headings, ...]) -> PartMoves:
            of_parameters.update(own := tuple(map(column_of, headings)))
            return PartMoves(names, own)

        def roll_moves(code: int) -> dict[str, Any]:
            prices = {
                x: column_of(keys) for x, keys in self.headings_of[code].items() if is_price(x)
            }
            return prices | {x: moves_of(*own[1:]) for x, own in self._by_part[code].items()}

        codes, pair_of = np.unique(positions["pair"], return_inverse=True)
        headings_of, by_trade = [self.headings_of[code] for code in codes.tolist()], {}
        for name in ("price1", "price2", *OWN_PARAMETERS):
            if any(name in own for own in headings_of):
                by_trade[name] = np.array([column_of(own.get(name, ())) for own in headings_of])[
                    pair_of
                ]
        if self.columns.keys() & self.pairs.currencies:
            each = [column_of((x,) if x in self.columns else ()) for x in self.pairs.currencies]
            by_trade["fx"] = np.array(each)[positions["currency"]]
        lists: dict[str, Any] = {x: [*getattr(positions, x)] for x in ("marginals", "copulas")}
        places = {}
        parts, known = dict[tuple[str, int], Any](), dict[Any, int]()
        for field, name in [(x, name) for x in lists for name in LISTS[x]]:
            first, case_of = distinct_rows([positions["pair"], positions[name]])
            own_places = positions[name][first].tolist()
            for case, code in enumerate(positions["pair"][first].tolist()):
                if (own := self._by_part[code].get(name)) and not self._pair(code).roll:
                    key = field, own_places[case], moves_of(*own[1:])
                    if key not in known:
                        known[key], parts[field, len(lists[field])] = len(lists[field]), key[2]
                        lists[field].append(lists[field][key[1]])
                    own_places[case] = known[key]
            places[name] = np.array(own_places, np.intp)[case_of]
        for place, code in zip(positions["roll"].tolist(), positions["pair"].tolist(), strict=True):
            if place != NO_ROLL and ("rolls", place) not in parts:
                parts["rolls", place] = _used_by(positions.rolls[place], roll_moves(code))
        table = np.column_stack([*map(self._sum, columns)])
        used = np.array(sorted(of_parameters), np.intp)
        moves = Moves(table, by_trade, parts, used, self.rate, self.days, self.relative, self.clips)
        return replace(positions, columns={**positions.columns, **places}, **lists), moves

    def check_ranges(self, positions: Positions) -> None:
        """Refuse a scenario that takes a parameter out of its range, or warn that it is held."""
        faults = self._range_faults(positions)
        if not self.clips and (fault := next(faults, None)):
            raise InputError(f"{fault}; clip=True would hold it there")
        if self.clips and (held := [*faults]):
            warn(listing("shocks: held {} within range", held, "parameter"))
        for name in self.columns.keys() & self.pairs.currencies:
            rate = positions["fx"][positions["currency"] == self.pairs.currencies.index(name)][:1]
            whole = 1.0 if self.relative else rate.sum() or np.inf
            if (falls := np.flatnonzero(self.columns[name] <= -whole)).size:
                raise InputError(f"scenario {falls[0]}: the rate of {name!r} must stay above 0")

    def _range_faults(self, positions: Positions) -> Iterator[str]:
        """A message for each parameter that some scenario takes out of its range."""
        extremes = {x: np.full((2, len(self.headings_of)), np.nan) for x in OWN_PARAMETERS}
        for column, (least, most) in extremes.items():
            if any(column in own for own in self.headings_of):
                np.fmin.at(least, positions["pair"], positions[column])
                np.fmax.at(most, positions["pair"], positions[column])
        done = set()
        for code in np.unique(positions["pair"]).tolist():
            pair, name = self._pair(code), self.pairs.names[code]
            for column in extremes.keys() & self.headings_of[code].keys():
                owner, own, _ = OWN_PARAMETERS[column]
                domain, keys = getattr(pair, owner).domains[own], self.headings_of[code][column]
                ends = extremes[column][:, code]
                yield from _range_fault(name, f"{owner}.{own}", domain, ends, self._sum(keys))
            for owner, (part, names, headings) in self._by_part[code].items():
                if (id(part), names, headings) not in done:
                    done.add((id(part), names, headings))
                    known, prefix = parameters_of(part), owner + (OF if pair.roll else ".")
                    for own, keys in zip(names, headings, strict=True):
                        value, domain, _ = known[own]
                        moves = self._sum(keys)
                        yield from _range_fault(name, prefix + own, domain, [value] * 2, moves)

    def _pair(self, code: int) -> Pair:
        return self.pairs.found[code] or NO_PAIR

    def _sum(self, keys: Headings) -> Array:
        if keys not in self._sums:
            self._sums[keys] = sum((self.columns[key] for key in keys), np.zeros(self.count))
        return self._sums[keys]


def _part_of(pair: Pair, target: str) -> tuple[str, str, Any]:
    """Split a target such as "leg1.sigma" into "leg1", "sigma" and that marginal or copula."""
    if pair.roll:
        owner, _, name = target.rpartition(OF)
        return owner, name, pair.roll.marginals.get(owner) or pair.roll.copulas[owner]
    owner, _, name = target.partition(".")
    return owner, name, getattr(pair, owner)


def _by_part(pair: Pair | None, headings_of: Mapping[str, Headings]) -> dict[str, Shocked]:
    """Gather a pair's shocked parameters by their marginal or copula, leaving out those that are
    columns of `Positions`."""
    found: dict[str, Any] = {}
    for target, keys in headings_of.items():
        if pair and not (is_price(target) or target in OWN_PARAMETERS):
            owner, name, part = _part_of(pair, target)
            found.setdefault(owner, (part, {}))[1][name] = keys
    for owner, (part, moved) in found.items():
        # With digits in their own order, a surface's quotes come in theirs.
        names = tuple(sorted(moved, key=lambda name: (len(name), name)))
        found[owner] = Shocked(part, names, tuple(moved[name] for name in names))
    return found


def _used_by(roll: Roll, moves: Mapping[str, Any]) -> dict[str, Any]:
    """Keep those of a pair's shocks that move one trade's own futures contracts."""
    owners = {*(f"{name}{OF}price" for name in roll.prices), *roll.marginals, *roll.copulas}
    return {name: own for name, own in moves.items() if name in owners}


def _range_fault(pair: str, name: str, domain: Domain, ends: Any, moves: Array) -> Iterator[str]:
    low, high = ends[0] + moves, ends[1] + moves
    if (rows := np.flatnonzero((low < domain.least) | (high > domain.most))).size:
        bad = low[rows[0]] if low[rows[0]] < domain.least else high[rows[0]]
        yield f"scenario {rows[0]}, on {pair!r}: {name} = {bad:.15g} is outside its range {domain}"
