"""A table of shocks, checked, and sorted by what they move in each pair."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, brief, check_size, common_shape, flat
from .._checks import NON_NEGATIVE, REAL, Domain, one_of
from .._dates import joined_by_date
from .._errors import InputError, warn
from .._frames import library_of, named_columns
from .._shock_columns import is_label, moved_by, shock_divisor, split_heading
from .._units import NO_UNIT, Unit
from .._vocabulary import listing, words_in
from ..marginals.variants import Variants
from ..pricing.patterns import Keys, is_pattern
from .point_risk import underlyings
from .positions import OWN_PARAMETERS, Positions
from .resolve import NO_PAIR, Pair, Pairs
from .rolls import OF


class Shocks(NamedTuple):
    """What moves some trades, in consecutive scenarios from number `first`."""

    # By a price or another column, a row for each scenario and a column for each pair.
    by_pair: Mapping[str, Array]
    parameters: Mapping[str, Array]  # of a model that the trades share, as "leg1.kappa"
    rate: Array
    days: Array
    relative: bool
    first: int = 0
    # By "leg1" or "leg2", its surface with those of the `parameters` applied that are its own.
    variants: Mapping[str, Variants] = {}

    def between(self, start: int, stop: int) -> "Shocks":
        by_pair = {name: values[start:stop] for name, values in self.by_pair.items()}
        parameters = {name: values[start:stop] for name, values in self.parameters.items()}
        rate, days = self.rate[start:stop], self.days[start:stop]
        return Shocks(by_pair, parameters, rate, days, self.relative, self.first + start)


class ShockTable:
    """The columns of a table of shocks, and which of them move what in each pair."""

    def __init__(self, table: Any, pairs: Pairs, relative: bool) -> None:
        if not (len(table.keys()) if hasattr(table, "keys") else library_of(table)):
            raise InputError(f"shocks must be a DataFrame or a dict of columns; got {brief(table)}")
        self.pairs, self.relative = pairs, relative
        targets = _all_targets(pairs)
        named = dict.fromkeys(name for own in targets for name in own)
        known = named | dict.fromkeys(("rate", "days"))
        prices = {name for pair in pairs.names for name in underlyings(pair)}
        prices |= {*pairs.curves, *pairs.curves.values()}
        self.columns = _checked_columns(table, known, prices, relative)
        self.count = len(next(iter(self.columns.values())))
        check_size("the P&L by pair", self.count * len(pairs.names))
        # An underlying that is called "rate" or "days" keeps its name.
        general = {k: self.columns[k] for k in ("rate", "days") if k in self.columns.keys() - named}
        self.rate, days = (general.get(name, np.zeros(self.count)) for name in ("rate", "days"))
        self.days = flat(NON_NEGATIVE.values("shocks['days']", days), (self.count,))
        patterns = [name for name in self.columns if name not in named and name not in general]
        self._patterns = {
            is_vol: Keys((x for x in patterns if x.endswith(".vol") == is_vol), "shocks")
            for is_vol in (False, True)
        }
        self._sums: dict[tuple[str, ...], Array] = {}
        self._unused = {*self.columns} - {*general}
        # For each pair, the names of the columns that move each of its prices and parameters.
        self.movers = [*map(self._movers, pairs.names, pairs.found, targets)]
        if self._unused:
            raise InputError(
                f"shocks[{min(self._unused)!r}] moves nothing: a pattern is for prices or for vols"
            )

    def _movers(
        self, pair: str, found: Pair | None, targets: Mapping[str, list[str]]
    ) -> dict[str, tuple[str, ...]]:
        movers: dict[str, tuple[str, ...]] = {}
        legs = found.roll.prices if found and found.roll else underlyings(pair)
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
            movers |= {own: (*movers.get(own, ()), key) for own in moved}
        return movers

    def model_codes(self) -> Any:
        """A number for each pair, the same for those whose shared models are shocked alike."""
        codes: dict[Any, int] = {}
        shared = (frozenset(x for x in own.items() if not _is_by_pair(x[0])) for own in self.movers)
        return np.array([codes.setdefault(own, len(codes)) for own in shared], np.intp)

    def of_group(self, group: Positions) -> Shocks:
        """The group's pairs, in the order of their codes, must agree in `model_codes`."""
        movers = [self.movers[code] for code in np.unique(group["pair"]).tolist()]
        targets = dict.fromkeys(name for own in movers for name in own)
        by_pair = {
            name: np.column_stack([self._sum(own.get(name, ())) for own in movers])
            for name in targets
            if _is_by_pair(name)
        }
        parameters = {name: self._sum(movers[0][name]) for name in targets if name not in by_pair}
        return Shocks(by_pair, parameters, self.rate, self.days, self.relative)

    def check_ranges(self, positions: Positions) -> None:
        """Refuse a scenario that takes a parameter out of its range."""
        extremes = {x: np.full((2, len(self.movers)), np.nan) for x in OWN_PARAMETERS}
        for column, (least, most) in extremes.items():
            np.fmin.at(least, positions["pair"], positions[column])
            np.fmax.at(most, positions["pair"], positions[column])
        for code in np.unique(positions["pair"]).tolist():
            known: dict[str, Any] = {}
            for target, keys in self.movers[code].items():
                if not is_price(target):
                    known = known or (self.pairs.found[code] or NO_PAIR).parameters()
                    name = ".".join(OWN_PARAMETERS[target][:2]) if target in extremes else target
                    value, domain, _ = known[name]
                    ends = extremes[target][:, code] if target in extremes else (value, value)
                    _check_range(self.pairs.names[code], name, domain, ends, self._sum(keys))

    def _sum(self, keys: tuple[str, ...]) -> Array:
        """The same object for the same keys, by which like shocks are known."""
        if keys not in self._sums:
            self._sums[keys] = sum((self.columns[key] for key in keys), np.zeros(self.count))
        return self._sums[keys]


def is_price(target: str) -> bool:
    return target in ("price1", "price2") or target.endswith(f"{OF}price")


def _is_by_pair(target: str) -> bool:
    return is_price(target) or target in OWN_PARAMETERS


def _check_range(pair: str, name: str, domain: Domain, ends: Any, moves: Array) -> None:
    low, high = ends[0] + moves, ends[1] + moves
    if (rows := np.flatnonzero((low < domain.least) | (high > domain.most))).size:
        bad = low[rows[0]] if low[rows[0]] < domain.least else high[rows[0]]
        raise InputError(
            f"scenario {rows[0]}, on {pair!r}: {name} = {bad:.15g} is outside its range {domain}"
        )


def _all_targets(pairs: Pairs) -> list[dict[str, list[str]]]:
    named = zip(pairs.names, pairs.found, strict=True)
    return [_targets(name, pair, pairs.curves) if pair else {} for name, pair in named]


def _targets(name: str, pair: Pair, curves: Mapping[str, str]) -> dict[str, list[str]]:
    """What each name moves in one pair: columns of `Positions`, or parameters such as "leg1.nu"."""
    in_columns = {
        f"{part}.{parameter}": column
        for column, (part, parameter, kinds) in OWN_PARAMETERS.items()
        if isinstance(getattr(pair, part), kinds)
    }
    targets: defaultdict[str, list[str]] = defaultdict(list)
    # Each underlying, with the name of its price, the prefix of its parameters, and its marginal.
    legs: list[Any] = [
        (underlying, f"price{leg}", f"leg{leg}.", getattr(pair, f"leg{leg}"))
        for leg, underlying in enumerate(underlyings(name), 1)
    ]
    if pair.roll:
        legs = [(x, f"{x}{OF}price", f"{x}{OF}", leg) for x, leg in pair.roll.marginals.items()]
    legs += [(curves[underlying], *rest) for underlying, *rest in legs if underlying in curves]
    for underlying, price, _, _ in legs:
        targets[underlying].append(price)
    for parameter in pair.parameters():
        names = [f"{name}.{parameter}"] * (not pair.roll) + [pair.factor(name, parameter)]
        for own in dict.fromkeys(names):
            targets[own].append(in_columns.get(parameter, parameter))
    for underlying, _, prefix, marginal in legs:
        vols = (prefix + own for own in marginal.vol_names())
        targets[f"{underlying}.vol"] += [in_columns.get(own, own) for own in vols]
    return targets


def _checked_columns(
    table: Any, known: Collection[str], prices: Collection[str], relative: bool
) -> dict[str, Array]:
    """By what each moves, with one value for each scenario, and the unit of its heading applied."""
    named, given, divisors = _shock_columns(table, known), {}, {}
    for heading, values in named:
        name, unit = _name_and_unit(heading, known)
        given[one_of("a column of shocks", name or heading, [name] if name else known)] = values
        is_price = name in prices or (name not in known and not name.endswith(".vol"))
        moved = "price" if is_price else moved_by(name) if "." not in name else "parameter"
        try:
            divisors[name] = shock_divisor(unit, moved, relative)
        except InputError as error:
            raise InputError(f"shocks[{getattr(heading, 'heading', heading)!r}] {error}") from None
    if not given or len(given) < len(named):
        headings = [heading for heading, _ in named]
        raise InputError(f"shocks must name each thing that moves once; got {brief(headings)}")
    if not library_of(table) and len(given) > 1:  # a DataFrame's rows are already joined
        given, notes = joined_by_date(given)
        for note in notes:
            warn(f"shocks: {note}")
    columns = {
        name: REAL.values(f"shocks[{name!r}]", values) / divisors[name]
        for name, values in given.items()
    }
    shape = common_shape(**columns) or (1,)
    if len(shape) != 1 or shape == (0,):
        raise InputError(f"each column of shocks must have one value a scenario; got shape {shape}")
    return {name: flat(values, shape) for name, values in columns.items()}


def _shock_columns(table: Any, known: Collection[str]) -> list[tuple[Any, Any]]:
    """Each heading with its values, without the labels. An index counts where it names a shock."""
    library = library_of(table)
    if library and getattr(table, "ndim", 2) == 2:
        named = named_columns(table)
    else:
        named = [(name, table[name]) for name in table.keys()]  # noqa: SIM118
    depth = len(named) - len(table.keys()) if library == "pandas" else 0
    columns, passed = [], []
    for place, (name, values) in enumerate(named):
        if name == "scenario" or (name == "" and library) or (is_label(name) and name not in known):
            continue
        if place >= depth or (name not in table and _name_and_unit(name, known)[0]):
            columns.append((name, values))
        elif name not in table and values.dtype.kind in "fiu":
            passed.append(name)
    if passed:
        warn(listing("shocks: passed over {} of the index", passed, "level"))
    return columns


def _name_and_unit(heading: object, known: Collection[str]) -> tuple[str, Unit]:
    """What a column moves, or "", and its unit. A whole heading that is a name has no unit."""
    if isinstance(heading, str):
        whole = getattr(heading, "heading", heading)
        if name := _target(whole, known):
            return name, NO_UNIT
        name, unit = split_heading(whole)
        return _target(name, known), unit
    return _target(str(heading), known), NO_UNIT


def _target(name: str, known: Collection[str]) -> str:
    """Case and spaces do not matter, unless they tell two names apart. Every sign does."""
    if name in known:
        return str(name)
    if is_pattern(name):
        like = (x for x in known if x.endswith(".vol") == name.endswith(".vol"))
        if any(map(Keys([name], "shocks").patterns_for, like)):
            return str(name)
    words, signs = words_in(name), re.compile(r"[^\w\s./()\[\]-]").findall
    alike = [x for x in known if words_in(x) == words and signs(x) == signs(name)]
    return alike[0] if len(alike) == 1 else ""
