"""The columns of a user's table of shocks: what each heading names, and its values in plain
units."""

import re
from collections.abc import Collection
from typing import Any

from ..._base.arrays import Array, brief, common_shape, flat
from ..._base.checks import REAL, one_of
from ..._base.errors import InputError, warn
from ..._base.lazy import lazy
from ..._input.dates import joined_by_date
from ..._input.frames import library_of, named_columns
from ..._input.shock_columns import is_label, moved_by, shock_divisor, split_heading
from ..._input.units import NO_UNIT, Unit
from ..._input.vocabulary import listing, words_in
from ...market.patterns import Keys, is_pattern

_SIGNS = re.compile(r"[^\w\s./()\[\]-]")  # the marks that, unlike spaces and dots, tell names apart


class KnownNames:
    """The names that a column of shocks may have, to match headings against."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names

    @lazy
    def _by_spelling(self) -> dict[tuple[str, ...], list[str]]:
        alike: dict[tuple[str, ...], list[str]] = {}
        for name in self.names:
            alike.setdefault(_spelling(name), []).append(name)
        return alike

    def target(self, heading: str) -> str:
        """The known name or the pattern that a heading means, or "". Case and spaces do not matter,
        unless they tell two names apart."""
        if heading in self.names:
            return str(heading)
        if is_pattern(heading):
            like = (x for x in self.names if x.endswith(".vol") == heading.endswith(".vol"))
            if any(map(Keys([heading], "shocks").patterns_for, like)):
                return str(heading)
        alike = self._by_spelling.get(_spelling(heading), [])
        return alike[0] if len(alike) == 1 else ""


def _spelling(name: str) -> tuple[str, ...]:
    return (*words_in(name), *_SIGNS.findall(name))


def headings_of(table: Any) -> list[str]:
    return [str(getattr(name, "heading", name)) for name, _ in _all_columns(table)]


def checked_columns(
    table: Any, known: Collection[str], prices: Collection[str], relative: bool, keeps_unknown: bool
) -> dict[str, Array]:
    """The shocks, keyed by what they move, with a value for each scenario and their units
    applied."""
    index = KnownNames(known)
    named, given, divisors = _shock_columns(table, index), {}, {}
    for heading, values in named:
        name, unit = _name_and_unit(heading, index)
        if keeps_unknown and not name:
            given[str(heading)], divisors[str(heading)] = values, 1.0
            continue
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


def _all_columns(table: Any) -> list[tuple[Any, Any]]:
    if library_of(table) and getattr(table, "ndim", 2) == 2:
        return named_columns(table)
    return [(name, table[name]) for name in table.keys()]  # noqa: SIM118


def _shock_columns(table: Any, known: KnownNames) -> list[tuple[Any, Any]]:
    """Each heading of a table of shocks with its values, without the labels. A level of the
    index counts if it names a shock."""
    library, named = library_of(table), _all_columns(table)
    depth = len(named) - len(table.keys()) if library == "pandas" else 0
    columns, passed = [], []
    for place, (name, values) in enumerate(named):
        if (
            name == "scenario"
            or (name == "" and library)
            or (is_label(name) and name not in known.names)
        ):
            continue
        if place >= depth or (name not in table and _name_and_unit(name, known)[0]):
            columns.append((name, values))
        elif name not in table and values.dtype.kind in "fiu":
            passed.append(name)
    if passed:
        warn(listing("shocks: passed over {} of the index", passed, "level"))
    return columns


def _name_and_unit(heading: object, known: KnownNames) -> tuple[str, Unit]:
    """What a column moves, or "", and its unit. A whole heading that is a name has no unit."""
    if isinstance(heading, str):
        whole = getattr(heading, "heading", heading)
        if name := known.target(whole):
            return name, NO_UNIT
        name, unit = split_heading(whole)
        return known.target(name), unit
    return known.target(str(heading)), NO_UNIT
