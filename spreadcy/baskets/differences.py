"""A basket's deltas and gammas, as extrapolated differences of tight prices."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from .._base.arrays import Array, Values, flat
from .._parameters.differences import AIM, LIMIT, NOISE, Tableau
from ..pricing.observe import CONSTANT, Observed

# The first step in a leg's price, as a share of its typical move. Halving it so many times reaches
# a spread that is a thousand times as narrow as its legs.
FIRST_STEP, HALVINGS = 0.05, 12
TYPICAL_VOL = 0.3  # which only sizes that step


def steps_for(basket: Observed) -> dict[int, Array]:
    """The first step of the differences in each leg that has a forward, as a flat row. The steps
    are sized so that the weighted legs move about equally."""
    longest = np.max(np.broadcast_arrays(*(leg.time for leg in basket.legs)), axis=0)
    scale = np.where(basket.scale, basket.scale, 1.0)
    move = FIRST_STEP * TYPICAL_VOL * np.sqrt(np.clip(longest, 1e-6, 1.0)) * scale
    steps = {}
    for place, (leg, weight) in enumerate(zip(basket.legs, basket.weights, strict=True)):
        if leg.marginal is not CONSTANT:
            step = move / len(basket.legs) / np.where(weight, np.abs(weight), 1.0)
            room = FIRST_STEP * (leg.forward - leg.marginal.lowest_price)
            steps[place] = flat(np.minimum(step, room), basket.shape)
    return steps


def deltas_and_gammas(
    prices: Callable[[dict[int, Array]], Array], steps: dict[int, Array], unit: Values
) -> dict[tuple[int, ...], Array]:
    """A basket's derivatives by one leg and by two, with NaN where they do not settle. `prices`
    takes a move of some legs' forwards, and returns a flat row of option prices."""
    here, bends = prices({}), {}
    derivatives: dict[tuple[int, ...], Array] = {}

    def along(*legs: int) -> tuple[Array, Array]:
        return _two_derivatives(
            lambda x: prices({leg: x * steps[leg] for leg in legs}) - here, unit
        )

    for leg, step in steps.items():
        first, bends[leg] = along(leg)
        derivatives[leg,], derivatives[leg, leg] = first / step, bends[leg] / step**2
    for one, two in combinations(steps, 2):
        cross = 0.5 * (along(one, two)[1] - bends[one] - bends[two])
        derivatives[one, two] = cross / (steps[one] * steps[two])
    return derivatives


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
