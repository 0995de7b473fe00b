"""Coordinates in which an optimiser sees parameters of very different sizes as alike."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from .._base.arrays import Array
from .._base.checks import Domain

FURTHEST = 30.0  # of a coordinate: exp(30) is 1e13, which no sound parameter reaches


class Axis:
    """One parameter's coordinate: logarithmic if it must be positive, else linear near zero and
    logarithmic far from it. With `avoid_ends`, a finite interval is stretched to the whole line."""

    def __init__(self, domain: Domain, low: float, high: float, avoid_ends: bool) -> None:
        self.forward: Callable[[float], float]
        self.back: Callable[[float], float]
        self.stretch: Callable[[float], float]  # the derivative of `back`
        if avoid_ends and domain.high - domain.low < math.inf:
            middle, half = 0.5 * (domain.low + domain.high), 0.5 * (domain.high - domain.low)
            self.forward = lambda x: math.atanh((x - middle) / half)
            self.back = lambda z: middle + half * math.tanh(z)
            self.stretch = lambda z: half / math.cosh(z) ** 2
            low, high = max(low, self.back(-8.0)), min(high, self.back(8.0))
        elif domain.low == 0.0 and domain.least > 0.0:
            self.forward, self.back, self.stretch = math.log, math.exp, math.exp
        else:
            self.forward = lambda x: math.asinh(x / domain.typical)
            self.back = lambda z: domain.typical * math.sinh(z)
            self.stretch = lambda z: domain.typical * math.cosh(z)
        self.low, self.high = max(low, self.back(-FURTHEST)), min(high, self.back(FURTHEST))

    def value(self, coordinate: float) -> float:
        return min(max(self.back(coordinate), self.low), self.high)

    def coordinate(self, value: float) -> float:
        return self.forward(min(max(value, self.low), self.high))


class Coordinates:
    """The axes of several named parameters, within optional bounds."""

    def __init__(
        self,
        domains: Mapping[str, Domain],
        bounds: Mapping[str, tuple[float, float]] | None = None,
        avoid_ends: bool = False,
    ) -> None:
        self.axes = {
            name: Axis(domain, *(bounds or {}).get(name, (domain.least, domain.most)), avoid_ends)
            for name, domain in domains.items()
        }
        self.low = np.array([axis.forward(axis.low) for axis in self.axes.values()])
        self.high = np.array([axis.forward(axis.high) for axis in self.axes.values()])

    def point(self, values: Mapping[str, float]) -> Array:
        return np.array([axis.coordinate(values[name]) for name, axis in self.axes.items()])

    def values(self, point: Array) -> dict[str, float]:
        pairs = zip(self.axes.items(), point.tolist(), strict=True)
        return {name: axis.value(z) for (name, axis), z in pairs}

    def on_bounds(self, point: Array) -> list[str]:
        near = np.minimum(point - self.low, self.high - point) < 1e-5
        return [name for name, is_near in zip(self.axes, near, strict=True) if is_near]

    def stretch(self, point: Array) -> Array:
        """The derivative of each parameter by its coordinate."""
        pairs = zip(self.axes.values(), point.tolist(), strict=True)
        return np.array([axis.stretch(z) for axis, z in pairs])
