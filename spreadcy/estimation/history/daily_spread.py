"""The spread at expiry under a daily model: any fitted legs, whose innovations a copula joins.

Only the legs' ranks at expiry are simulated. Their prices are then read from their exact laws,
which takes the marginals' noise out of every price. This is about eight times as quick as
`DailyCopulaModel`'s own simulation, but its paths are not independent, so it has no standard error.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import InputError
from ..._core import core
from ...copulas import Copula
from ...marginals import HestonNandi, Marginal, Normal
from ...marginals.distribution import UnitLaw
from ...marginals.garch import fractions_of

PATHS = 1 << 18  # a price at the money then has a standard error of about 0.2%
MAX_STEPS = 5000  # each period takes a few milliseconds
GOLDEN_SECTION = 0.6180339887498949


def prices_at_expiry(
    legs: Sequence[Marginal],
    dynamics: Sequence[Marginal],
    copula: Copula,
    forwards: Sequence[float],
    expiry: float,
    periods_per_year: float,
) -> list[Array]:
    """Simulate each leg's price at expiry on every path. `dynamics` are the models that move the
    legs from day to day.

    The copula is sampled once, on an even lattice. In each period the same points are assigned to
    the paths again, from a random offset. That is much quicker than fresh draws, and the sample's
    dependence has no noise.
    """
    if expiry * periods_per_year >= MAX_STEPS + 1:
        raise InputError(f"expiry = {expiry:g} is over the limit of {MAX_STEPS:,} periods")
    fractions = fractions_of(expiry * periods_per_year)
    grid, rng = (np.arange(PATHS) + 0.5) / PATHS, np.random.default_rng(0)
    order, cuts = rng.permutation(PATHS), rng.choice(PATHS, len(fractions), replace=False)
    other = copula.hinv1(grid, (0.5 + GOLDEN_SECTION * np.arange(PATHS)) % 1.0)
    pairs = grid[order], np.clip(other, 0.1 / PATHS, 1.0 - 0.1 / PATHS)[order]
    prices = []
    for leg, daily, levels, forward in zip(legs, dynamics, pairs, forwards, strict=True):
        moves = _total_moves(daily, levels, 1.0 / periods_per_year, fractions, cuts.tolist())
        law, offsets = UnitLaw(leg, expiry), np.empty(PATHS)
        offsets[np.argsort(moves)] = law.quantiles(grid)
        prices.append(law.paths(offsets)(forward))
    return prices


def _total_moves(
    leg: Marginal, levels: Array, period: float, fractions: list[float], cuts: list[int]
) -> Array:
    if not isinstance(leg, HestonNandi):  # its innovations are its own moves over a period
        deck = np.tile(UnitLaw(leg, period).quantiles(levels), 2)
        moves = (f**0.5 * deck[cut : cut + PATHS] for f, cut in zip(fractions, cuts, strict=True))
        return sum(moves, np.zeros(PATHS))
    deck, state = np.tile(UnitLaw(Normal(1.0), 1.0).quantiles(levels), 2), leg.start_paths(PATHS)
    for fraction, cut in zip(fractions, cuts, strict=True):
        core.heston_nandi_step(leg.recursion, fraction, state, deck[cut : cut + PATHS])
    return np.asarray(state[0])
