"""A model's numeric parameters, by dotted names such as "leg1.alpha"."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from ._checks import Parameter, Parametric
from ._errors import InputError

T = TypeVar("T")

MAX_NESTED = 200


def _children(owner: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(owner, tuple):
        yield from ((str(i), item) for i, item in enumerate(owner) if isinstance(item, Parametric))
    elif dataclasses.is_dataclass(owner):
        yield from ((f.name, getattr(owner, f.name)) for f in dataclasses.fields(owner))


def check_nesting(owner: Parametric) -> None:
    """Every walk over a model is recursive, and visits a part as often as it appears."""
    waiting, count = [owner], 0
    while waiting:
        part = waiting.pop()
        count += isinstance(part, Parametric)
        if count > MAX_NESTED:
            raise InputError(
                f"a {type(owner).__name__} is made of more than the limit of {MAX_NESTED} models"
            )
        waiting += (child for _, child in _children(part))


def _own(owner: object) -> dict[str, Parameter]:
    return owner._own_parameters() if isinstance(owner, Parametric) else {}


def parameters_of(owner: object, prefix: str = "") -> dict[str, Parameter]:
    """Every parameter that has a value: those of the models inside `owner`, and then its own."""
    found: dict[str, Parameter] = {}
    for name, child in _children(owner):
        found |= parameters_of(child, f"{prefix}{name}.")
    return found | {prefix + name: parameter for name, parameter in _own(owner).items()}


def with_parameters(owner: T, values: Mapping[str, float]) -> T:
    """A copy with these values. Parts that do not change are kept, with their cached laws."""
    own = {name: values[name] for name in _own(owner) if name in values}
    rest = [(*name.partition("."), value) for name, value in values.items() if name not in own]
    changes = {
        name: with_parameters(child, inner)
        for name, child in _children(owner)
        if (inner := {tail: value for head, _, tail, value in rest if head == name})
    }
    copy: Any = owner
    if isinstance(owner, tuple):
        copy = tuple(changes.get(name, item) for name, item in _children(owner))
    elif changes:
        copy = dataclasses.replace(copy, **changes)
    return copy._with_own(own) if own else copy  # type: ignore[no-any-return]
