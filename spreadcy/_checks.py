"""Parameter domains, declared as data: they drive checks, messages and optimiser bounds."""

import difflib
import math
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from . import _core
from ._arrays import Values, as_array, brief
from ._errors import InputError

Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"
MAX_SEED = 2**64 - 1


@dataclass(frozen=True)
class Domain:
    """An interval of real numbers, with `ends` in the usual notation, such as "[)".

    `hint` is added to the message for a value that is too low. Optimisers and finite differences
    take `typical` as the size of a value near zero.
    """

    low: float = -math.inf
    high: float = math.inf
    ends: str = "()"
    hint: str = ""
    typical: float = 1.0
    least: float = field(init=False)  # the smallest and largest doubles inside
    most: float = field(init=False)

    def __post_init__(self) -> None:
        least = self.low if self.ends[0] == "[" else math.nextafter(self.low, math.inf)
        most = self.high if self.ends[1] == "]" else math.nextafter(self.high, -math.inf)
        vars(self).update(least=least, most=most)

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}"

    def values(self, name: str, value: object, copy: bool = True) -> Values:
        """A float, or a read-only array, with every element in the domain."""
        if type(value) is float and self.least <= value <= self.most:
            return value
        if type(value) is int and self.least <= value <= min(self.most, 1e300) and value > -1e300:
            return float(value)
        array = as_array(name, value, copy=copy)
        if not _core.vecmath.all_within(array, self.least, self.most):
            index = np.argwhere(~((self.least <= array) & (array <= self.most)))[0]
            where = f"[{', '.join(map(str, index))}]" if array.ndim else ""
            bad = float(array[tuple(index)])
            hint = f"; {self.hint}" if self.hint and bad <= self.low else ""
            raise InputError(f"{name}{where} = {bad!r} is outside its range {self}{hint}")
        array.setflags(write=False)
        return array if array.ndim else float(array)

    def scalar(self, name: str, value: object) -> float:
        checked = self.values(name, value)
        if not isinstance(checked, float):
            raise InputError(f"{name} must be one number in {self}; got {brief(value)}")
        return checked


REAL = Domain()
EXTENDED_REAL = Domain(ends="[]")
POSITIVE = Domain(0.0)
NON_NEGATIVE = Domain(0.0, ends="[)")
PROBABILITY = Domain(0.0, 1.0, "[]")
VOLATILITY = Domain(0.0, ends="[)", typical=0.1)
VARIANCE = Domain(0.0, ends="[)", typical=0.01)
CORRELATION = Domain(-1.0, 1.0, "[]")
EXPIRY = Domain(0.0, ends="[)", hint="it is the time left, in years")


class Parameter(NamedTuple):
    value: float
    domain: Domain
    held: bool


class Parametric:
    """A frozen dataclass whose numeric fields are checked against `_domains` when it is built."""

    _domains: ClassVar[Mapping[str, Domain]] = {}
    _held: ClassVar[tuple[str, ...]] = ()  # what a calibration leaves alone unless it is named
    _settings: ClassVar[tuple[str, ...]] = ()  # conventions, which are not parameters at all
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, domain in self._domains.items():
            value = fields[name]
            if type(value) is float and domain.least <= value <= domain.most:
                continue
            if value is not None or self.__dataclass_fields__[name].default is not None:
                fields[name] = domain.scalar(f"{type(self).__name__} {name}", value)

    @property
    def _numbers(self) -> tuple[float, ...]:
        return tuple(getattr(self, name) for name in self._domains)

    def _own_parameters(self) -> dict[str, Parameter]:
        """Those of this object itself, and not of the models that it holds."""
        return {
            name: Parameter(value, domain, name in self._held)
            for name, domain in self._domains.items()
            if (value := getattr(self, name)) is not None and name not in self._settings
        }

    def _with_own(self, values: Mapping[str, float]) -> Self:
        return replace(self, **values)

    def __getstate__(self) -> dict[str, object]:
        # Leaves out compiled objects that were cached on the instance.
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


def whole(name: str, value: Any, low: int, high: int) -> int:
    """An integer from `low` to `high`; a float such as 1e6 will do."""
    try:
        number = (
            int(value) if isinstance(value, float) and value % 1 == 0 else operator.index(value)
        )
    except TypeError:
        number = low - 1
    if isinstance(value, bool) or not low <= number <= high:
        raise InputError(f"{name} = {brief(value)} must be a whole number from {low:,} to {high:,}")
    return number


def closest(word: object, known: Iterable[str]) -> str | None:
    """The known word that a misspelt one most likely means."""
    by_lower_case = {name.lower(): name for name in known}
    text = word[:100] if isinstance(word, str) else brief(word)
    matches = difflib.get_close_matches(text.lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """One of `choices`. A near miss is answered with the likely word."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return str(value)
    match = closest(value, choices)
    guess = f"; did you mean {match!r}?" if match else ""
    raise InputError(f"{name} = {brief(value)} is not one of {', '.join(choices)}{guess}")


def instance(name: str, value: object, kind: type, example: str) -> None:
    # An abstract class answers isinstance slowly.
    if kind not in type(value).__mro__ and not isinstance(value, kind):
        raise InputError(f"{name} must be {example}; got {brief(value)}")


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):
        seed = int(seed.randint(2**31))
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = whole("seed", seed, 0, MAX_SEED)
    return np.random.default_rng(seed)


def open_uniform(rng: np.random.Generator, size: Any) -> Any:
    """Uniform draws that are never 0 or 1, where quantiles are infinite."""
    return (rng.integers(2**52, size=size) + 0.5) / 2**52
