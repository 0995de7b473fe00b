"""Paired returns as a copula sees them: their ranks, and the ties among those."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arrays import Array
from ..._base.errors import InputError
from ..._input.dates import joined_by_date
from ...copulas import Copula
from .samples import checked_returns, price_doubts, ranks, stale_periods

# A value that 7% of the returns share makes two of them tie with this chance. Rarer ties move
# an estimate by well under its standard error.
FEW_TIES = 0.005
# A cell's probability is a difference of four values of the copula, each rounded at 1e-16.
LEAST_PROBABILITY = 1e-11


@dataclass(frozen=True, eq=False)
class RankPairs:
    """Two series of returns as their ranks, each strictly between 0 and 1."""

    u: Array
    v: Array
    # A tied value stands for all the ranks that it shares. These are half of that span, or 0 for
    # all if ties are few.
    u_reach: Array
    v_reach: Array

    @property
    def has_ties(self) -> bool:
        return bool(self.u_reach.any())

    def turned(self, degrees: int) -> "RankPairs":
        """These ranks, reflected so as to undo a copula's rotation by `degrees`."""
        u = 1.0 - self.u if degrees in (90, 180) else self.u
        v = 1.0 - self.v if degrees in (180, 270) else self.v
        return RankPairs(u, v, self.u_reach, self.v_reach)

    def log_densities(self, copula: Copula) -> Array:
        """The copula's log-density at each pair of ranks.

        With ties, the density is averaged over each pair's cell of ranks: the likelihood is that of
        values known only to lie in an interval (Li, Li, Qin and Yan, 2020).
        """
        at_middle = np.asarray(copula.logpdf(self.u, self.v))
        if not self.has_ties:
            return at_middle
        cells, which = np.unique(
            [self.u, self.v, self.u_reach, self.v_reach], axis=1, return_inverse=True
        )
        u, v, u_reach, v_reach = cells
        edges = np.array([[-1.0], [1.0]])
        u_edges, v_edges = np.clip([u + edges * u_reach, v + edges * v_reach], 0.0, 1.0)
        corners = copula.cdf(u_edges[:, np.newaxis], v_edges)
        mass = np.diff(np.diff(corners, axis=0), axis=1).ravel()[which.ravel()]
        mean = np.maximum(mass, LEAST_PROBABILITY) / (4.0 * self.u_reach * self.v_reach)
        return np.where(mass > LEAST_PROBABILITY, np.log(mean), at_middle)


def paired(x: ArrayLike, y: ArrayLike) -> tuple[RankPairs, list[str]]:
    """The ranks of two series of returns, and the doubts about them."""
    joined, doubts = joined_by_date({"x": x, "y": y})
    first, second = checked_returns("x", joined["x"]), checked_returns("y", joined["y"])
    if first.size != second.size:
        raise InputError(
            f"x has {first.size} returns and y has {second.size}: join the histories by date, "
            "and take returns between the common dates"
        )
    doubts += price_doubts("the values of x", first) + price_doubts("the values of y", second)
    if (is_stale := stale_periods(first) | stale_periods(second)).any():
        doubts.append(
            f"in {is_stale.mean():.0%} of the periods a return is zero, so the prices may be "
            "stale: each of those periods is joined to the next"
        )
        first, second = _merged(first, second, np.flatnonzero(~is_stale))
    shares = _shares_of_rank(first), _shares_of_rank(second)
    tie_chance = max(share.mean() - 1.0 / first.size for share in shares)
    if tie_chance < FEW_TIES:
        return RankPairs(ranks(first), ranks(second), *np.zeros((2, first.size))), doubts
    doubts.append(
        f"the returns have ties, as from rounding: two of them are equal {tie_chance:.1%} of the "
        "time. The fit allows for that"
    )
    # Over n, and not n + 1, the cells fill the unit square.
    u, v = ((ranks(values) * (values.size + 1) - 0.5) / values.size for values in (first, second))
    return RankPairs(u, v, 0.5 * shares[0], 0.5 * shares[1]), doubts


def _merged(first: Array, second: Array, ends: ArrayLike) -> list[Array]:
    """The returns up to each period in which both legs moved, scaled to one period of trading."""

    def totals(values: ArrayLike) -> Array:
        return np.asarray(np.diff(np.cumsum(values)[np.asarray(ends)], prepend=0.0))

    root_of_length = np.sqrt(totals((first != 0.0) | (second != 0.0)).clip(1.0))
    # Rounding restores the ties that the running sum has blurred.
    return [
        checked_returns(name, np.round(totals(values) / values.std(), 9) / root_of_length)
        for name, values in (("x", first), ("y", second))
    ]


def _shares_of_rank(values: Array) -> Array:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(counts[which] / values.size)
