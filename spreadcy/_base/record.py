"""Value semantics for frozen dataclasses whose fields may be arrays."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from .arrays import Array, Shape, common_shape
from .errors import quietly

set_attribute = object.__setattr__  # for a frozen object's own constructor
# For a field that is not printed, pickled or written to a file while it has its default.
LEFT_OUT_IF_DEFAULT = {"left_out_if_default": True}

MOST_VALUES = 20  # a repr sums up an array that has more


class Record:
    """An immutable object that compares, hashes, prints and pickles as its constructor's
    arguments.

    Declare a subclass with ``@dataclass(frozen=True, eq=False, repr=False)``, so that the dataclass
    does not replace these methods with its own, which cannot compare arrays.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _prints_none: ClassVar[bool] = True

    shape: Shape  # that of all its arrays broadcast together, which the constructor sets

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return NotImplemented
        return _value_of(self) == _value_of(other)

    def __hash__(self) -> int:
        return hash(_value_of(self))

    def __reduce__(self) -> tuple[Any, tuple[object, ...]]:
        return _rebuild, (type(self), arguments_of(self))

    def __repr__(self) -> str:
        given = (
            f"{name}={short(value)}"
            for name, value in arguments_of(self).items()
            if value is not None or self._prints_none
        )
        return f"{type(self).__name__}({', '.join(given)})"


def arguments_of(record: Any) -> dict[str, object]:
    """The arguments that would build a dataclass again."""
    given = ((f, getattr(record, f.name)) for f in dataclasses.fields(record) if f.init)
    return {f.name: value for f, value in given if not (f.metadata and value == f.default)}


def arrays_in(value: object, name: str = "") -> dict[str, Array]:
    """Every array in a record, by a name such as "forward[0]" or "leg1.sigma"."""
    found: dict[str, Array] = {}
    if isinstance(value, np.ndarray):
        found[name] = value
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            found |= arrays_in(item, f"{name}[{index}]")
    elif isinstance(value, Record) and (not name or value.shape):
        for key, item in arguments_of(value).items():
            found |= arrays_in(item, f"{name}.{key}" if name else key)
    return found


def shape_of(*records: Record, **others: object) -> Shape:
    """The shape to which the records and the other named values broadcast."""
    shapes = {record.shape for record in records} - {()}
    if len(shapes) <= 1 and not others:
        return shapes.pop() if shapes else ()
    named = {name: array for record in records for name, array in arrays_in(record).items()}
    return common_shape(**named, **others)


def set_shape(record: Record) -> None:
    """Give a record the shape to which its fields broadcast, once they are checked."""
    set_attribute(record, "shape", common_shape(**arrays_in(record)))


@quietly()
def _rebuild(kind: type, arguments: dict[str, object]) -> object:
    return kind(**arguments)


def _value_of(record: Record) -> object:
    fields = dataclasses.fields(record)
    return _comparable(tuple(getattr(record, f.name) for f in fields if f.init and f.compare))


def _comparable(value: object) -> object:
    if isinstance(value, dict | tuple):
        return tuple(map(_comparable, value.values() if isinstance(value, dict) else value))
    if isinstance(value, np.ndarray):
        return value.shape, tuple(value.ravel().tolist())
    return value


def short(value: object) -> str:
    """A repr that can be evaluated, unless it would hold a long array."""
    if isinstance(value, tuple) and len(value) <= MOST_VALUES:
        items = ", ".join(map(short, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    if not isinstance(value, np.ndarray | tuple):
        return repr(value)
    array = np.asarray(value, object if isinstance(value, tuple) else None)
    if array.size <= MOST_VALUES:
        return repr(array.tolist())
    size = " by ".join(f"{length:,}" for length in array.shape)
    if isinstance(array.flat[0], float):
        least, most = (end.reduce(array.astype(float), None) for end in (np.fmin, np.fmax))
        return f"<{size} values from {least:.6g} to {most:.6g}>"
    return f"<{size} values>"
