"""A table of shocks, checked, and sorted by what they move in each pair."""

import fnmatch
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, brief, check_size, common_shape, flat
from .._checks import NON_NEGATIVE, REAL, one_of
from .._dates import joined_by_date
from .._errors import InputError, warn
from .._parameters import parameters_of
from .._vocabulary import words_in
from ..pricing import CopulaModel
from ..pricing.market_data import key_for
from .groups import Group
from .valuation import alias_of, underlyings


class Shocks(NamedTuple):
    """What moves one pair, in consecutive scenarios from number `first`."""

    prices: tuple[Array, Array]
    parameters: Mapping[str, Array]
    rate: Array
    days: Array
    relative: bool
    first: int = 0

    def between(self, start: int, stop: int) -> "Shocks":
        prices = self.prices[0][start:stop], self.prices[1][start:stop]
        parameters = {name: values[start:stop] for name, values in self.parameters.items()}
        rate, days = self.rate[start:stop], self.days[start:stop]
        return Shocks(prices, parameters, rate, days, self.relative, self.first + start)


def checked_shocks(
    table: Any, models: Mapping[str, CopulaModel], aliases: Any, relative: bool
) -> tuple[dict[str, Shocks], int]:
    """Each pair's shocks, and the number of scenarios."""
    if not hasattr(table, "keys") or not len(table.keys()):
        raise InputError(f"shocks must be a DataFrame or a dict of columns; got {brief(table)}")
    targets = {pair: _targets(pair, model, aliases) for pair, model in models.items()}
    known = dict.fromkeys([*(n for own in targets.values() for n in own), "rate", "days"])
    given = {_target(key, known): table[key] for key in table.keys() if key != "scenario"}  # noqa: SIM118
    if not given or len(given) + ("scenario" in table) < len(table.keys()):
        raise InputError(
            f"shocks must name each thing that moves once; got {brief([*table.keys()])}"
        )
    if not hasattr(table, "iloc") and len(given) > 1:  # a DataFrame's rows are already joined
        given, notes = joined_by_date(given)
        for note in notes:
            warn(f"shocks: {note}")
    columns = {name: REAL.values(f"shocks[{name!r}]", values) for name, values in given.items()}
    shape = common_shape(**columns) or (1,)
    if len(shape) != 1 or shape == (0,):
        raise InputError(f"each column of shocks must have one value a scenario; got shape {shape}")
    check_size("the P&L by pair", shape[0] * len(models))
    none, shocks = np.broadcast_to(0.0, shape), {}
    # An underlying that is called "rate" or "days" keeps its name.
    general = {k: v for k, v in columns.items() if not any(k in own for own in targets.values())}
    days = flat(NON_NEGATIVE.values("shocks['days']", general.get("days", none)), shape)
    patterns = [name for name in columns if name not in known]
    used = {"rate", "days"}
    for pair, own in targets.items():
        moved: dict[str, Array] = {}
        for name, parameters in own.items():
            alike = [x for x in patterns if x.endswith(".vol") == name.endswith(".vol")]
            is_curve = name.removesuffix(".vol") in underlyings(pair)
            key = name if name in columns else key_for(name, alike * is_curve, "shocks")
            used.add(key or "")
            if key and not parameters:
                raise InputError(
                    f"shocks[{key!r}]: that leg of {pair!r} has no vols; move its parameters"
                )
            for parameter in parameters if key else ():
                moved[parameter] = moved.get(parameter, 0.0) + flat(columns[key or ""], shape)
        prices = moved.pop("price1", none), moved.pop("price2", none)
        shocks[pair] = Shocks(prices, moved, flat(general.get("rate", none), shape), days, relative)
    for name in columns.keys() - used:
        raise InputError(f"shocks[{name!r}] moves nothing: a pattern is for prices or for vols")
    return shocks, shape[0]


def _targets(pair: str, model: CopulaModel, aliases: Any) -> dict[str, list[str]]:
    """What each name moves in one pair: "price1", "price2", or parameters."""
    targets: defaultdict[str, list[str]] = defaultdict(list)
    legs = [*zip((1, 2), underlyings(pair), (model.leg1, model.leg2), strict=True)]
    for leg, name, _ in legs:
        targets[name].append(f"price{leg}")
    for parameter in parameters_of(model):
        for name in {f"{pair}.{parameter}": None, alias_of(pair, parameter, aliases): None}:
            targets[name].append(parameter)
    for leg, name, marginal in legs:
        targets[f"{name}.vol"] += [f"leg{leg}.{own}" for own in marginal.vol_names()]
    return targets


def check_ranges(group: Group, shocks: Shocks) -> None:
    """Refuse the first scenario that takes a parameter out of its range."""
    known = parameters_of(group.model) if shocks.parameters else {}
    for name, moves in shocks.parameters.items():
        value, domain, _ = known[name]
        low, high = np.min(value) + moves, np.max(value) + moves
        for row in np.flatnonzero((low < domain.least) | (high > domain.most)).tolist():
            bad = low[row] if low[row] < domain.least else high[row]
            raise InputError(
                f"scenario {row}, on {group.pair!r}: {name} = {bad:.15g} is outside its range "
                f"{domain}"
            )


def _target(name: object, known: Collection[str]) -> str:
    """What a column moves. Case and spaces do not matter, unless they tell two names apart."""
    if name not in known and isinstance(name, str) and {*name} & {*"*?["}:
        like = (x for x in known if x.endswith(".vol") == name.endswith(".vol"))
        if any(fnmatch.fnmatchcase(other, name) for other in like):
            return name
    alike = [other for other in known if words_in(other) == words_in(name)]
    return one_of("a column of shocks", alike[0] if len(alike) == 1 else name, known)
