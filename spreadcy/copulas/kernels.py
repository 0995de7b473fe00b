"""A copula as a weighted sum of rotated families. Most copulas have one part."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array, Values
from .._core import core


class Part(NamedTuple):
    """A family as the core takes it. Each number may be an array."""

    family: str  # a name in `_core/copulas/kernel.pyx`
    parameters: tuple[Values, ...]
    flip1: bool = False
    flip2: bool = False
    weight: Values = 1.0
    base: "Part | None" = None  # of a Khoudraji copula

    @property
    def depth(self) -> int:
        return 1 + self.base.depth if self.base else 0

    def exchanged(self) -> "Part":
        """This part with its two legs exchanged."""
        part = self._replace(flip1=self.flip2, flip2=self.flip1)
        if self.base is None:
            return part
        return part._replace(parameters=self.parameters[::-1], base=self.base.exchanged())

    def flattened(self) -> tuple[str, tuple[Values, ...]]:
        """The part's name and its parameters, each followed by those of its base."""
        if self.base is None:
            return self.family, self.parameters
        name, parameters = self.base.flattened()
        flips = f"{self.base.flip1:d} {self.base.flip2:d}"
        return f"{self.family} {flips} {name}", self.parameters + parameters


Kernels = Sequence[tuple[float, core.CopulaKernel]]


def apply(kernel: core.CopulaKernel, function: str, variable: int, a: Array, b: Array) -> Array:
    result = np.empty(a.size)
    core.apply_copula(kernel, function, variable, a, b, result)
    return result


def evaluate(kernels: Kernels, function: str, variable: int, a: Array, b: Array) -> Array:
    each = [apply(kernel, function, variable, a, b) for _, kernel in kernels]
    if len(kernels) == 1:
        return each[0]
    weights = np.array([weight for weight, _ in kernels])[:, np.newaxis]
    with np.errstate(under="ignore"):
        if function == "log_density":
            return np.asarray(np.logaddexp.reduce(np.log(weights) + each))
        least, most = np.min(each, axis=0), np.max(each, axis=0)
        if function == "inverse":
            return _bisect(kernels, variable, a, b, least, most)
        return np.asarray(np.clip((weights * each).sum(axis=0), least, most))


def _bisect(
    kernels: Kernels, variable: int, a: Array, level: Array, low: Array, high: Array
) -> Array:
    """Invert a mixture's h-function by bisection, between its parts' own inverses. Halving the
    bits, and not the value, finds a tiny root to full precision."""
    below, above = np.abs(low).view(np.int64) - 1, np.abs(high).view(np.int64)
    while np.any(above - below > 1):
        middle = above - (above - below) // 2
        is_short = evaluate(kernels, "hfunc", variable, a, middle.view(np.float64)) < level
        is_short &= middle < above
        below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
    return above.view(np.float64)


def draw(
    kernels: Kernels, variable: int, given: Array, levels: Array, rng: np.random.Generator
) -> Array:
    """Draw a mixture's other variable, choosing one of its parts for each draw. That is exact,
    as every part has the same uniform margins."""
    if len(kernels) == 1:
        return apply(kernels[0][1], "inverse", variable, given, levels)
    chosen, result = rng.choice(len(kernels), given.size, p=[w for w, _ in kernels]), levels.copy()
    for index, (_, kernel) in enumerate(kernels):
        rows = chosen == index
        result[rows] = apply(kernel, "inverse", variable, given[rows], levels[rows])
    return result
