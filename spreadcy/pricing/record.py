"""Value semantics for frozen dataclasses whose fields may be arrays."""

from typing import Any, ClassVar

import numpy as np

from .._arrays import Shape, Values, brief, common_shape
from .._checks import Domain
from .._errors import InputError


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(_plain(item) for item in value)
    return value.tolist() if isinstance(value, np.ndarray) else value


class Record:
    """Compares, prints and pickles as its constructor's arguments; hashable without arrays."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def _arguments(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def _named_values(self) -> dict[str, object]:
        """The arguments, with each pair taken apart."""
        named: dict[str, object] = {}
        for name, value in self._arguments().items():
            if isinstance(value, tuple):
                named[f"{name}[0]"], named[f"{name}[1]"] = value
            else:
                named[name] = value
        return named

    def _common_shape(self, *values: Values) -> Shape:
        """That of these values, which are the record's own; their names are needed only rarely."""
        shapes = {value.shape for value in values if isinstance(value, np.ndarray)}
        if len(shapes) > 1:
            return common_shape(**self._named_values())
        return shapes.pop() if shapes else ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return _plain(self.__reduce__()[1]) == _plain(other.__reduce__()[1])

    def __hash__(self) -> int:
        return hash(self.__reduce__()[1])

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), tuple(self._arguments().values())

    def __repr__(self) -> str:
        given = [f"{k}={_plain(v)!r}" for k, v in self._arguments().items() if v is not None]
        return f"{type(self).__name__}({', '.join(given)})"


def per_leg(name: str, value: Any, domain: Domain) -> tuple[Values, Values]:
    """A pair with one entry, a number or an array, for each leg."""
    try:
        first, second = [] if isinstance(value, str | bytes | dict | set) else value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair, one for each leg; got {brief(value)}") from None
    return domain.values(f"{name}[0]", first), domain.values(f"{name}[1]", second)
