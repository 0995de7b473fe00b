"""A book's gamma by each contract alone, for its ladder."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import AccuracyError, InputError, quietly
from ...baskets.differences import TYPICAL_VOL
from ...pricing.methods import DEFAULT_TOL, TIGHT
from ..factors import Factors
from ..positions import OPTIONS
from .groups import Group
from .points import Points
from .priced import Priced, lowest_prices

# The step of a second difference moves a leg by this share of its typical move. Rounding and
# truncation then both cost under 1e-4 of the gamma, even for a spread that is fifty times as narrow
# as its legs. No price moves by more than LONGEST_STEP of itself.
STEP, LONGEST_STEP = 1e-3, 0.01


def contract_gammas(group: Group, factors: Factors, by_legs: Mapping[str, Array]) -> list[Points]:
    """The gammas of a group's positions, in money of the book. `by_legs` has those of every trade
    by its legs' mean forwards, and a trade that lacks one of them is passed over, as in any total.

    A contract's price moves its leg's mean forward, and for most trades that is all. In a leg that
    rolls it also moves the contract's weight in the average, so that gamma is a second difference
    of prices, and is NaN if those cannot be had.
    """
    rows, case_of = group.trades.row, group.cases[1]
    names, is_live = factors.name_of[group.underlyings], group.shares > 0.0
    steps = _steps(group, factors)
    # A contract may be in two legs. Its first run that has a step then stands for all its runs.
    is_weighed = np.zeros(names.shape, bool)  # whether the run's contract is in a leg that rolls
    for run in np.flatnonzero(steps.any(axis=1)):
        is_same = (names == names[run]) & (steps[run] > 0.0)
        is_weighed |= is_same
        steps[run + 1 :][is_same[run + 1 :]] = 0.0
    points = []
    for one, two in product(range(len(names)), repeat=2):
        is_same = (names[one] == names[two]) & is_live[one] & is_live[two] & ~is_weighed[one]
        if is_same.any():
            first, second = sorted(group.leg_of[[one, two]] + 1)
            part = (group.fractions[one] * group.fractions[two] * is_same)[case_of]
            amount = np.nan_to_num(by_legs[f"gamma{first}{second}"][rows]) * part
            points.append(Points("gamma", rows, amount, names[one][case_of]))
    if (runs := np.flatnonzero(steps.any(axis=1))).size:
        moves = steps[runs, np.newaxis] * (names == names[runs, np.newaxis])
        bends = _second_differences(group, factors, moves)
        lacks_gamma = np.isnan(by_legs["gamma11"][rows] + by_legs["gamma22"][rows])
        sizes = group.trades.converted(group.trades.quantity, factors)
        for run, bend in zip(runs, bends, strict=True):
            step = steps[run][case_of]
            gamma = np.where(
                (step == 0.0) | lacks_gamma, 0.0, bend / np.where(step, step, 1.0) ** 2
            )
            points.append(Points("gamma", rows, sizes * gamma, names[run][case_of]))
    return points


def _steps(group: Group, factors: Factors) -> Array:
    """The step in the price of each run whose weight in a rolling average depends on it, and 0 for
    any other."""
    rolls = np.array(group.run_counts)[group.leg_of, np.newaxis] > 1
    if group.contract not in OPTIONS or not rolls.any():
        return np.zeros(group.shares.shape)
    sizes = group.table_of(factors, "price") - lowest_prices(factors)[group.underlyings]
    is_weighed = rolls & (group.shares > 0.0) & np.isfinite(sizes)
    times = group.trades.schedules.last_times[group.schedules]
    lasts = [group.runs_of(leg)[-1] for leg in group.leg_of]
    move = STEP * TYPICAL_VOL * np.sqrt(np.minimum(times[lasts], 1.0))
    shares = np.minimum(move / np.where(is_weighed, group.fractions, 1.0), LONGEST_STEP)
    return np.where(is_weighed, shares * np.where(is_weighed, sizes, 0.0), 0.0)


@quietly()
def _second_differences(group: Group, factors: Factors, moves: Array) -> Array:
    """The second difference of each trade's price, along each of some moves of its runs' prices."""
    prices = group.table_of(factors, "price")
    # The option that is out of the money has the same gammas, or a digital their opposites, and is
    # not lost in the rounding of a large intrinsic value.
    parts, spread = group.shares * np.nan_to_num(prices), np.zeros(group.trades.size)
    for place, leg in enumerate(group.legs):
        spread += leg.weight * (leg.known + group.sum_by_leg(parts, place)[group.cases[1]])
    sign = np.where(spread > group.trades.strike, -1.0, 1.0)
    flips = sign * group.trades.sign if OPTIONS[group.contract].is_digital else 1.0
    turned = replace(group, trades=replace(group.trades, sign=sign))
    bends = np.full((len(moves), group.trades.size), np.nan)
    moved = prices + np.concatenate([0.0 * moves[:1], moves, -moves])
    try:
        kernel = Priced(turned, factors, moved).kernel
    except (InputError, AccuracyError):
        return bends
    for tol in (TIGHT.tol, DEFAULT_TOL):  # a tight price may be refused
        if np.isnan(bends).any():
            values = kernel.prices(tol, {}).reshape(-1, group.trades.size)
            up, down = np.split(values[1:] - values[0], 2)
            bends = np.where(np.isnan(bends), flips * (up + down), bends)
    return bends
