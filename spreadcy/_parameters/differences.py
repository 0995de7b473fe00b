"""Derivatives by finite differences, all from the core's three-point stencil.

One short step serves a function that is smooth to rounding, such as a cumulant function or a
likelihood. A whole price is noisier, so it takes longer steps, which Ridders' method extrapolates
to zero.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array, Values
from .._base.checks import Domain
from .._core import core

FIRST_STEP, HALVINGS = 0.01, 22  # of Ridders' method; the last step is 2e-9
NOISE = 1e-13  # of a price at a tight tolerance, as a share of scale
# An extrapolation stops at the first share of its own size, and is given up beyond the second.
AIM, LIMIT = 1e-7, 1e-5


class Room(NamedTuple):
    """The size of a variable, and how far it can move down and up within its range."""

    size: float  # the scale on which its effect changes
    below: float = np.inf
    above: float = np.inf


def room_in(domain: Domain, value: float) -> Room:
    size = value if domain.low == 0.0 < domain.least else max(abs(value), domain.typical)
    return Room(max(size, 1e-290), value - domain.low, domain.high - value)


def narrowest(rooms: Iterable[Room]) -> Room:
    """The room for a step in several variables that move together."""
    return Room(*map(min, zip(*rooms, strict=True)))


def stencil_derivative(
    room: Room, function: Callable[[float], Array], here: Values, *share: float
) -> Array:
    """The derivative of `function` at a move of 0, where its value is `here`, from three points.
    The step is a short one, unless it is given as a `share` of the variable's size."""
    (first, second), (weight1, weight2) = core.stencil_of(room, *share)
    return weight1 * (function(first) - here) + weight2 * (function(second) - here)


def central_differences(function: Callable[[Array], Array], point: Array, step: Values) -> Array:
    """The derivatives of `function`, with a row for each coordinate."""
    rows = []
    for axis, size in zip(np.eye(point.size), np.broadcast_to(step, point.shape), strict=True):
        # The weights of a central stencil cancel at the point itself.
        moved = partial(lambda axis, move: function(point + move * axis), axis)
        rows.append(stencil_derivative(Room(size), moved, 0.0, 1.0))
    return np.array(rows)


class Tableau:
    """Richardson's extrapolation of an array of estimates whose step is halved each time (Ridders'
    method).

    `best` and `error` have each element's most accurate value so far, and its error. Each element
    stops improving on its own, so that its result does not depend on the others.
    """

    def __init__(self, is_missing: NDArray[np.bool_], aim: float) -> None:
        self.best, self.error = np.zeros(is_missing.shape), np.full(is_missing.shape, np.inf)
        self._aim, self._has_stopped = aim, is_missing
        self._row: list[Array] = []

    def add(self, estimate: Array, noise: Array, is_central: bool = True) -> bool:
        """Take the estimate at the next step, and say whether every element has now stopped."""
        coarser, self._row = self._row, [estimate]
        for order, coarse in enumerate(coarser, 1):
            power = 2 * order if is_central else order + 1
            finer = self._row[-1] + (self._row[-1] - coarse) / (2.0**power - 1.0)
            change = np.abs(finer - coarse) + noise
            is_better = (change < self.error) & ~self._has_stopped
            self.best = np.where(is_better, finer, self.best)
            self.error = np.where(is_better, change, self.error)
            self._row.append(finer)
        self._has_stopped |= self.error <= self._aim * np.abs(self.best) + 4.0 * noise
        return bool(self._has_stopped.all())


def extrapolated_derivative(function: Callable[[float], Array], room: Room, unit: Values) -> Array:
    """The derivative of `function` at a move of 0, by Ridders' method; NaN where it does not
    converge.

    `function` returns an array with a column for each contract, and NaN where it has no value. Its
    rounding error is taken to be `NOISE` times `unit`.
    """
    here = function(0.0)
    tableau = Tableau(np.isnan(here), AIM)
    moves, weights = map(np.array, core.stencil_of(room, FIRST_STEP))
    for _ in range(HALVINGS):
        first, second = (function(move) - here for move in moves.tolist())
        # A value that does not move at all, as far from the money, has no noise to speak of.
        rounding = np.minimum(NOISE * unit, np.abs(first) + np.abs(second) + 1e-3 * NOISE * unit)
        # A step that leaps over a narrow peak finds the same value on both sides of it.
        bend = np.abs(first * moves[1] / moves[0] - second)
        leaps = bend > 0.25 * (np.abs(here) + np.abs(second)) + 100.0 * NOISE * unit
        estimate = np.where(leaps, np.nan, weights[0] * first + weights[1] * second)
        if tableau.add(estimate, rounding * np.sum(np.abs(weights)), moves[1] == -moves[0]):
            break
        moves, weights = 0.5 * moves, 2.0 * weights
    allowed = LIMIT * np.abs(tableau.best).max(axis=0) + 2e-9 * unit / room.size
    return np.where(tableau.error <= allowed, tableau.best, np.nan)
