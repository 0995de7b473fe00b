"""A market's table of futures contracts, and its calendars."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import brief
from .._base.checks import one_of
from .._base.errors import InputError, warn
from .._input.dates import to_day, to_days
from .._input.frames import library_of, named_columns
from .._input.trade_columns import is_blank
from .._input.units import key_of
from .._input.vocabulary import listing
from ..copulas.weakened import CORRELATION_DECAY
from .checked import CheckedContracts, CheckedHolidays

CONTRACT_COLUMNS = ("name", "curve", "last_trade", "option_expiry")


def checked_contracts(table: Any) -> Mapping[str, tuple[Any, ...]] | None:
    """A table of futures as its four columns, sorted by curve and then by last trading day."""
    if table is None or isinstance(table, CheckedContracts):
        return table
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        headings = dict.fromkeys(key for row in table for key in row)
        table = {key: [row.get(key) for row in table] for key in headings}
    if not (library_of(table) or hasattr(table, "items")):
        raise InputError(f"contracts must be a DataFrame or a dict of columns; got {brief(table)}")
    known = {key_of(name): name for name in CONTRACT_COLUMNS}
    columns, others = {}, []
    given_columns = named_columns(table) if library_of(table) else table.items()
    for heading, cells in given_columns:
        name = known.get(key_of(heading))
        if name is not None and name not in columns:
            columns[name] = cells if isinstance(cells, str) or not np.iterable(cells) else [*cells]
        elif heading != "":
            others.append(repr(heading))
    for name in CONTRACT_COLUMNS[:3]:
        if name not in columns:
            raise InputError(
                f"contracts has no column {name!r}; it has {brief([*columns, *others])}"
            )
    if others:
        warn(listing("contracts: passed over {}", others, "column"))
    lengths = {len(cells) for cells in columns.values() if isinstance(cells, list)} or {1}
    if len(lengths) > 1:
        raise InputError("the columns of contracts differ in length")
    count, given = lengths.pop(), map(columns.get, CONTRACT_COLUMNS)
    cells = [own if isinstance(own, list) else [own] * count for own in given]  # one serves all
    rows = sorted((_contract(*row) for row in zip(*cells, strict=True)), key=lambda row: row[1:3])
    seen: dict[Any, str] = {}
    for name, curve, last_trade, _ in rows:
        if name in seen:
            raise InputError(f"contracts has {name!r} twice")
        if other := seen.get((curve, last_trade)):
            raise InputError(f"{other!r} and {name!r} have one curve and one last trading day")
        seen[name] = seen[curve, last_trade] = name
    return CheckedContracts(
        {x: tuple(row[i] for row in rows) for i, x in enumerate(CONTRACT_COLUMNS)}
    )


def _contract(name: Any, curve: Any, last_trade: Any, option_expiry: Any) -> tuple[Any, ...]:
    if is_blank(name) or is_blank(curve):
        raise InputError(f"contracts has a row with no name or no curve: {brief(name)}")
    name = str(name).strip()
    last: Any = to_day(f"the last_trade of {name!r}", last_trade).item()
    if is_blank(option_expiry) or str(option_expiry) == "NaT":
        return name, str(curve).strip(), last, last
    expiry: Any = to_day(f"the option_expiry of {name!r}", option_expiry).item()
    if expiry > last:
        raise InputError(
            f"the option_expiry of {name!r}, {expiry}, is after its last_trade, {last}"
        )
    return name, str(curve).strip(), last, expiry


def checked_decays(
    given: Iterable[tuple[str, Any]], contracts: Mapping[str, Any] | None, fixings: Collection[str]
) -> dict[str, float]:
    """The decays of correlation, each under a curve's name or under two, as ``"BZ/CL"``."""
    curves = dict.fromkeys(contracts["curve"] if contracts else ())
    decays: dict[str, float] = {}
    keys: dict[frozenset[str], str] = {}  # as they were given, by the curves that they name
    for key, value in given:
        decay = CORRELATION_DECAY.scalar(f"correlation_decay[{key!r}]", value)
        if not contracts:
            raise InputError("correlation_decay needs contracts, which say what each curve is")
        names = _curves_in(key, curves, fixings)
        if (earlier := keys.setdefault(frozenset(names), key)) != key:
            raise InputError(
                f"correlation_decay has both {earlier!r} and {key!r}, which name the same curves: "
                "give one of them"
            )
        decays["/".join(names)] = decay
    return decays


def _curves_in(key: str, curves: Collection[str], fixings: Collection[str]) -> list[str]:
    """The one or two curves that a key of `correlation_decay` names. A curve whose contracts have
    all expired is still known by its fixings, and a curve's own name may hold a slash."""
    names = [name.strip() for name in key.split("/")]
    for whole in (key, "/".join(names)):
        if whole in curves or whole in fixings:
            return [whole]
    if len(names) > 2 or not all(names):
        raise InputError(
            f'the key {key!r} of correlation_decay must name one curve, or two as in "BZ/CL"'
        )
    where = "correlation_decay" if len(names) == 1 else f"correlation_decay[{key!r}]"
    for name in names:
        if name not in fixings:
            one_of(f"a curve of {where}", name, curves)
    if len(set(names)) < len(names):
        raise InputError(
            f"the key {key!r} of correlation_decay names one curve twice: the decay between its "
            f"own contracts goes under {names[0]!r}"
        )
    return names


def checked_holidays(argument: str, dates: Any) -> tuple[Any, ...]:
    if isinstance(dates, CheckedHolidays):
        return dates
    return CheckedHolidays(np.unique(to_days(argument, dates)).tolist())
