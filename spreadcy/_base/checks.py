"""Parameter domains, declared as data: they drive checks, messages and optimiser bounds."""

import difflib
import math
import operator
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from .._core import core
from .arrays import Array, Values, as_array, brief, first_failure, index_text
from .errors import InputError, warn
from .record import set_attribute

Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"
MAX_SEED = 2**64 - 1
Z_95 = 1.959963984540054  # the standard errors on each side of a 95% interval


@dataclass(frozen=True, slots=True)
class Domain:
    """An interval of real numbers, with `ends` in the usual notation, such as "[)".

    `hint` is added to the error for a value that is too low. `typical` is the size that optimisers
    and finite differences assume for a value near zero. A value larger in size than `usual` is
    almost surely in the wrong units, and gets a warning with the text `units`.
    """

    low: float = -math.inf
    high: float = math.inf
    ends: str = "()"
    hint: str = ""
    typical: float = 1.0
    usual: float = math.inf
    units: str = ""
    least: float = field(init=False)  # the smallest and largest doubles inside
    most: float = field(init=False)
    plain_least: float = field(init=False)  # the same, of those that need no warning
    plain_most: float = field(init=False)

    def __post_init__(self) -> None:
        least = self.low if self.ends[0] == "[" else math.nextafter(self.low, math.inf)
        most = self.high if self.ends[1] == "]" else math.nextafter(self.high, -math.inf)
        set_attribute(self, "least", least)
        set_attribute(self, "most", most)
        set_attribute(self, "plain_least", max(least, -self.usual))
        set_attribute(self, "plain_most", min(most, self.usual))

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}"

    def values(self, name: str, value: Any, copy: bool = True) -> Values:
        """Check a number or an array against the domain, and return it as a float or a read-only
        array."""
        if type(value) is int and abs(value) < 2**53:
            value = float(value)
        if type(value) is float and self.plain_least <= value <= self.plain_most:
            return value
        array = as_array(name, value, copy=copy)
        if not core.all_within(array, self.plain_least, self.plain_most):
            self._refuse_or_warn(name, array)
        array.setflags(write=False)
        return array if array.ndim else float(array)

    def _refuse_or_warn(self, name: str, array: Array) -> None:
        if not (inside := (self.least <= array) & (array <= self.most)).all():
            index, (bad,) = first_failure(inside, array)
            hint = f"; {self.hint}" if self.hint and bad <= self.low else ""
            raise InputError(
                f"{name}{index_text(index)} = {bad!r} is outside its range {self}{hint}"
            )
        index, (odd,) = first_failure(np.abs(array) <= self.usual, array)
        warn(f"{name}{index_text(index)} = {odd:g} was taken as it is, but {self.units}")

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
CORRELATION = Domain(-1.0, 1.0, "[]")
# Power has had vols of 400%, swaptions expiries of 30 years, and a squeeze yields of 200%.
VOLATILITY = Domain(
    0.0, ends="[)", typical=0.1, usual=5.0, units="a volatility is a fraction: 30% is 0.3"
)
VARIANCE = Domain(
    0.0, ends="[)", typical=0.01, usual=16.0, units="a variance is a fraction: 20% a year is 0.04"
)
EXPIRY = Domain(
    0.0,
    ends="[)",
    hint="it is the time left, in years",
    usual=40.0,
    units="an expiry is read as years, and not as days",
)
SAME_TIME = 1e-12  # in years: two sums of days can round this far apart
RATE = Domain(usual=0.99, units="a rate is an annual fraction: 5% is 0.05")
YIELD = Domain(usual=2.9, units="a yield is an annual fraction: 5% is 0.05")


def per_leg(name: str, value: Any, domain: Domain) -> tuple[Values, Values]:
    """Check a pair that has a number or an array for each leg."""
    try:
        first, second = [] if isinstance(value, str | bytes | dict | set) else value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair, one for each leg; got {brief(value)}") from None
    return domain.values(f"{name}[0]", first), domain.values(f"{name}[1]", second)


_NOT_BY_LEG = (str, bytes, dict, set)  # these can be iterated, but hold no entry for each leg


def up_to_three(name: str, value: Any, domain: Domain) -> tuple[Values, ...]:
    """Check a sequence that has a number or an array for each of one, two or three legs."""
    try:
        entries = [] if isinstance(value, _NOT_BY_LEG) else [*islice(value, 4)]
    except (TypeError, ValueError):
        entries = []
    if not 1 <= len(entries) <= 3:
        raise InputError(
            f"{name} must be a pair, one for each leg, or for a basket of one to three legs have "
            f"an entry for each; got {brief(value)}"
        )
    return tuple(map(domain.values, (f"{name}[0]", f"{name}[1]", f"{name}[2]"), entries))


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Check that a value is an integer from `low` to `high`. A float such as 1e6 will do."""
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


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Check that a value is one of `choices`. For a near miss, the error suggests the likely
    word."""
    if isinstance(value, str) and value in choices:
        return str(value)
    match = closest(value, choices)
    guess = f"; did you mean {match!r}?" if match else ""
    raise InputError(f"{name} = {brief(value)} is not one of {', '.join(choices)}{guess}")


def instance(name: str, value: object, kind: type, example: str) -> None:
    if not isinstance(value, kind):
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
