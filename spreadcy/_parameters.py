"""A model's numeric parameters, by dotted names such as "leg1.alpha"."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from ._checks import Domain, Parametric

T = TypeVar("T")


class Parameter(NamedTuple):
    value: float
    domain: Domain
    held: bool


def _children(owner: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(owner, tuple):
        yield from ((str(index), item) for index, item in enumerate(owner))
    elif dataclasses.is_dataclass(owner):
        yield from ((f.name, getattr(owner, f.name)) for f in dataclasses.fields(owner))


def parameters_of(owner: object, prefix: str = "") -> dict[str, Parameter]:
    """Every parameter that has a value, in the order of the constructors."""
    found = {}
    for name, value in _children(owner):
        if isinstance(owner, Parametric) and name in owner.domains and value is not None:
            if name not in owner.settings:
                found[prefix + name] = Parameter(value, owner.domains[name], name in owner.held)
        else:
            found |= parameters_of(value, f"{prefix}{name}.")
    return found


def with_parameters(owner: T, values: Mapping[str, float]) -> T:
    """A copy with these values. Parts that do not change are kept, with their cached laws."""
    changes = {}
    for name, child in _children(owner):
        inner = {k.partition(".")[2]: v for k, v in values.items() if k.startswith(f"{name}.")}
        if name in values:
            changes[name] = values[name]
        elif inner:
            changes[name] = with_parameters(child, inner)
    copy: Any = owner
    if isinstance(owner, tuple):
        copy = tuple(changes.get(name, item) for name, item in _children(owner))
    elif changes:
        copy = dataclasses.replace(copy, **changes)
    return copy  # type: ignore[no-any-return]
