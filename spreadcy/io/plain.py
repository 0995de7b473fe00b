"""Objects to and from the plain tables, lists and numbers that TOML and JSON hold.

A table's keys are the constructor's arguments. Where several classes could be meant, one more key
names the class: ``{"family": "Gumbel", "theta": 2.9}``. Nothing here knows any one model, so a
class is readable and writable as soon as it is in its package's list.
"""

import dataclasses
import datetime
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import numpy as np

from .._base.arrays import brief
from .._base.checks import closest
from .._base.errors import InputError
from .._base.record import arguments_of
from ..baskets import BasketModel
from ..copulas import COPULAS, Copula, Vine
from ..marginals import MARGINALS, Marginal
from ..market import MarketData
from ..pricing import METHODS, CopulaModel

T = TypeVar("T")

# The key that names a class, and the classes that it may name.
_TAGS: dict[str, Mapping[str, type]] = {
    "model": MARGINALS,
    "family": {**COPULAS, "Vine": Vine},
    "name": METHODS,
}
MODEL_PARTS = {"leg1": "model", "leg2": "model", "copula": "family"}
# The first four are required.
MARKET_KEYS = tuple(field.name for field in dataclasses.fields(MarketData))
MAX_DEPTH = 16


def to_plain(value: object) -> Any:
    """Describe a model, a part of one, an option, a market or a method as plain data."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        name = type(value).__name__
        table = {tag: name for tag, classes in _TAGS.items() if classes.get(name) is type(value)}
        if isinstance(value, Marginal | Copula) and not table:
            raise InputError(f"a {name} holds code, which a model file cannot; pickle it instead")
        arguments = arguments_of(value)
        # TOML has no null, so an argument that is None is left to its default.
        return table | {key: to_plain(item) for key, item in arguments.items() if item is not None}
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, datetime.date):
        return str(value)
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def parts_wanted(tables: Collection[str]) -> tuple[str, ...]:
    """The sections that a model file must have. A basket has a list of ``legs``, or a ``leg3``."""
    return ("legs",) if "legs" in tables else (*MODEL_PARTS, *{"leg3"} & {*tables})


def build_model(tables: Mapping[str, object]) -> Any:
    """Build a `CopulaModel` or a `BasketModel` from `tables`, which has the `parts_wanted`."""
    named = {key: tables[key] for key in ("leg1", "leg2", "leg3") if key in tables}
    listed = tables.get("legs", [])
    if not isinstance(listed, list) or (named and "legs" in tables):
        raise InputError("legs must be a list of tables, in place of leg1, leg2 and leg3")
    named |= {f"legs[{place}]": leg for place, leg in enumerate(listed)}
    legs = [build_named("model", leg, where) for where, leg in named.items()]
    copula: Any = build_named("family", tables["copula"], "copula") if "copula" in tables else None
    if "legs" in tables or "leg3" in tables:
        return BasketModel(tuple(legs), copula)
    return CopulaModel(legs[0], legs[1], copula)


def build_market_data(sections: Mapping[str, Any]) -> MarketData:
    check_keys(sections, MARKET_KEYS, MARKET_KEYS[:4])
    built: dict[str, Any] = {
        key: {k: build_named(tag, v, f"{key}.{k}") for k, v in table_in(sections, key).items()}
        for key, tag in (("marginals", "model"), ("copulas", "family"))
    }
    return MarketData(**{**sections, **built})


def table_in(sections: Mapping[str, Any], key: str) -> dict[str, Any]:
    return _table(sections.get(key, {}), key)


def build_named(tag: str, table: object, where: str, depth: int = 0) -> Any:
    """Build the class that ``table[tag]`` names, from the other keys of `table`."""
    classes, arguments = _TAGS[tag], dict(_table(table, where))
    if tag not in arguments:
        for key in arguments:
            if closest(key, [tag]):
                raise _unknown("key", key, [tag], where)
        raise InputError(f"[{where}] missing key {tag!r}, which is one of {', '.join(classes)}")
    name = arguments.pop(tag)
    if not isinstance(name, str) or name not in classes:
        raise _unknown(tag, name, classes, where)
    return build(classes[name], arguments, where, depth)


def build(cls: Callable[..., T], table: object, where: str, depth: int = 0) -> T:
    """Call a class or a function with the keys of `table`, which messages call `where`."""
    parameters, table = inspect.signature(cls).parameters, _table(table, where)
    required = [key for key, given in parameters.items() if given.default is given.empty]
    check_keys(table, parameters, required, where)
    arguments = {key: _argument(item, f"{where}.{key}", depth + 1) for key, item in table.items()}
    try:
        return cls(**arguments)
    except InputError as error:
        raise InputError(f"[{where}] {error}") from None


def check_keys(
    table: Collection[str], known: Collection[str], required: Collection[str], where: str = ""
) -> None:
    """Refuse unknown keys, then missing ones. With no `where`, the keys are a file's sections."""
    noun = "key" if where else "section"
    for key in table:
        if key not in known:
            raise _unknown(noun, key, known, where)
    if missing := [repr(key) for key in required if key not in table]:
        plural = "s" if len(missing) > 1 else ""
        raise InputError(f"{_prefix(where)}missing {noun}{plural} {', '.join(missing)}")


def _argument(value: object, where: str, depth: int) -> object:
    """Make lists immutable and build the marginals and copulas that another one holds."""
    if depth > MAX_DEPTH:
        raise InputError(f"[{where}] is nested more than {MAX_DEPTH} deep")
    if isinstance(value, list):
        return tuple(_argument(item, where, depth + 1) for item in value)
    if isinstance(value, dict):
        for tag in _TAGS:
            if tag in value:
                return build_named(tag, value, where, depth)
    return value


def _table(value: object, where: str) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InputError(f"[{where}] must be a table of keys, got {brief(value)}")
    return value


def _unknown(noun: str, word: object, known: Collection[str], where: str) -> InputError:
    match = closest(word, known)
    advice = f"did you mean {match!r}?" if match else f"expected one of {', '.join(known)}"
    return InputError(f"{_prefix(where)}unknown {noun} {brief(word)}; {advice}")


def _prefix(where: str) -> str:
    return f"[{where}] " if where else ""
