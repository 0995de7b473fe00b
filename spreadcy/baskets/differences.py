"""A basket's Greeks, as extrapolated differences of tight prices; NaN where they do not settle."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from .._base.arrays import Array, Values
from .._base.errors import AccuracyError, InputError
from .._parameters.differences import AIM, LIMIT, NOISE, Room, Tableau, extrapolated_derivative
from .observe import ObservedBasket

# The first step in a leg's price, as a share of its typical move. Halving it so many times reaches
# a spread that is a thousand times as narrow as its legs.
FIRST_STEP, HALVINGS = 0.05, 12
TYPICAL_VOL = 0.3  # which only sizes that step


def steps_for(basket: ObservedBasket, weights: Sequence[Values], scale: Values) -> list[Array]:
    """The first step of the differences in each leg's price, sized so that the weighted legs
    move about equally."""
    longest = np.max(np.broadcast_arrays(*(leg.time for leg in basket.legs)), axis=0)
    move = (
        FIRST_STEP * TYPICAL_VOL * np.sqrt(np.clip(longest, 1e-6, 1.0)) * np.where(scale, scale, 1)
    )
    steps = []
    for leg, weight in zip(basket.legs, weights, strict=True):
        step = move / len(weights) / np.where(weight, np.abs(weight), 1.0)
        steps.append(np.minimum(step, FIRST_STEP * (leg.forward - leg.marginal.lowest_price)))
    return steps


def deltas_and_gammas(
    prices: Callable[[Sequence[Values]], Array], steps: Sequence[Array], unit: Values
) -> dict[str, Array]:
    """A basket's deltas and gammas, by name, from differences of its prices.

    `prices` takes a move of each leg's price, and returns a flat row of option prices. `steps` has
    a flat row for each leg, with its first step.
    """
    here, bends = prices([0.0] * len(steps)), {}
    found: dict[str, Array] = {}

    def along(*legs: int) -> tuple[Array, Array]:
        direction = [step * (place in legs) for place, step in enumerate(steps)]
        return _two_derivatives(lambda x: prices([x * own for own in direction]) - here, unit)

    for i, step in enumerate(steps):
        first, bends[i] = along(i)
        found |= {f"delta{i + 1}": first / step, f"gamma{i + 1}{i + 1}": bends[i] / step**2}
    for i, j in combinations(range(len(steps)), 2):
        cross = 0.5 * (along(i, j)[1] - bends[i] - bends[j])
        found[f"gamma{i + 1}{j + 1}"] = cross / (steps[i] * steps[j])
    return found


def _two_derivatives(change: Callable[[float], Array], unit: Values) -> tuple[Array, Array]:
    """The first two derivatives of `change` at 0, by extrapolation of central differences."""
    tableau = None
    for step in 0.5 ** np.arange(HALVINGS):
        up, down = change(step), change(-step)
        estimates = np.array([(up - down) / (2.0 * step), (up + down) / step**2])
        tableau = tableau or Tableau(np.isnan(estimates), 10.0 * AIM)
        if tableau.add(estimates, 4.0 * NOISE * unit * np.array([[1.0 / step], [4.0 / step**2]])):
            break
    assert tableau is not None
    is_sound = tableau.error <= 10.0 * LIMIT * np.abs(tableau.best) + 1e-9 * unit
    first, second = np.where(is_sound, tableau.best, np.nan)
    return first, second


def derivative_by(prices: Callable[[float], Array], room: Room, unit: Values) -> Array:
    """Differentiate `prices`, a function of one variable's move. A move that the model refuses
    gives NaN, and not an error."""

    @cache
    def column(move: float) -> Array:
        try:
            return prices(move)[np.newaxis]
        except (InputError, AccuracyError):
            return np.full((1, np.size(unit)), np.nan)

    return np.asarray(extrapolated_derivative(column, room, unit)[0])
