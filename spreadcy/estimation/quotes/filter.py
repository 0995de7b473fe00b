"""The paper's filter: quotes that no model could match are dropped, each with its reason."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.arrays import Array, as_array
from ..._base.checks import EXTENDED_REAL, NON_NEGATIVE, per_leg
from ..._base.errors import InputError
from ..._display.reports import Report, Reported, notes_as_footer
from ...contracts import SpreadOption
from ...market import Market
from ...market.prices import ForEachLeg
from ...pricing.resolve import columns_of, resolve
from ..chains import Chain, arbitrage_bounds, is_out_of_the_money, parity_doubts, vanilla_rows

MAX_CHAIN = 2_000


@dataclass(frozen=True, eq=False, repr=False)
class Filtered(Reported):
    """The result of `filter_quotes`: which quotes passed, and why each other was dropped.

    Attributes
    ----------
    keep : ndarray of bool
        One for each quote.
    reasons : mapping
        Why each dropped quote was dropped, by its position.
    notes : tuple of str
        Where a call and a put at one strike imply another forward than the one given.
    """

    keep: NDArray[np.bool_]
    reasons: Mapping[int, str]
    notes: tuple[str, ...]
    _chain: Chain

    def summary(self) -> str:
        """The count, and a line for each dropped quote."""
        report, dropped = self._report(), (f"dropped {text}" for text in self.reasons.values())
        return "\n  ".join([report.title, *dropped, *report.footer])

    def _report(self) -> Report:
        reasons = [self.reasons.get(i, ": ").partition(": ")[2] for i in range(self.keep.size)]
        columns = self._chain.columns() | {"keep": self.keep.ravel(), "reason": reasons}
        title = f"kept {self.keep.sum()} of {self.keep.size} quotes"
        return Report(title, columns, footer=notes_as_footer(self.notes))


def filter_quotes(
    prices: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    forward: Any,
    *,
    kind: ArrayLike = "call",
    rate: ArrayLike = 0.0,
    weights: ForEachLeg = (1.0, 1.0),
    tick: float = 0.0,
    moneyness: tuple[float, float] | None = None,
    positive: bool = True,
    otm: bool = False,
) -> Filtered:
    """Find the quotes that break the no-arbitrage conditions, or lie outside a window.

    Within each expiry, prices must lie between their bounds, and be monotone and convex in the
    strike: first the calls and the puts apart, and then together, through put-call parity. Of the
    quotes in a violation, the one goes whose loss mends the chain most.

    Parameters
    ----------
    prices : array_like
        The quotes. A NaN is dropped as missing. So is a zero, unless a quote nearer the money is
        already down to one tick.
    strike, expiry, kind, weights, rate : array_like
        As in `SpreadOption` and `Market`.
    forward : pair or array_like
        The two forwards of a spread. For options on one leg, a number, or an array with one for
        each quote.
    tick : float
        A violation no larger than this is put down to rounding.
    moneyness : (float, float), optional
        The range of the strike over today's spread (or forward). The paper uses (0.75, 1.25).
    positive : bool
        Whether the legs' prices are always positive. If not, an option has no upper bound.
    otm : bool
        Whether to keep only options that are out of the money, which are the more liquid.

    Examples
    --------
    >>> checked = sc.filter_quotes([12.0, 6.0, 6.5, 1.0], [90, 100, 110, 120], 0.25, 100)
    >>> checked.keep.tolist()
    [True, True, False, True]
    """
    quotes = as_array("prices", prices)
    if _is_pair(forward, quotes):
        batch = resolve(SpreadOption(strike, expiry, kind, weights), Market(forward, rate))
    elif np.all(as_array("weights", weights) == 1.0):
        batch = vanilla_rows(strike, expiry, forward, kind, rate)
    else:
        raise InputError("weights belong to a spread: give forward as a pair")
    if quotes.shape != batch.shape:
        raise InputError(f"prices has shape {quotes.shape}, but the options have {batch.shape}")
    quotes = quotes.ravel()
    strikes, sign, w1, w2, expiries, f1, f2, discount = row = columns_of(batch)
    slack = NON_NEGATIVE.scalar("tick", tick) + 1e-12 * (w1 * abs(f1) + w2 * abs(f2) + abs(strikes))
    spread = w1 * f1 - w2 * f2
    least, most = arbitrage_bounds(row, positive)
    chains = np.unique(np.stack([expiries, w1, w2, f1, f2]), axis=1, return_inverse=True)[1].ravel()
    is_rounded = _beyond_last_tick(quotes, sign * strikes, slack, 2 * chains + (sign > 0.0))
    faults = [
        (~np.isfinite(quotes), "it is missing"),
        (_outside(strikes, spread, moneyness), f"it is outside the moneyness window {moneyness}"),
        (
            (quotes < least - slack) | (quotes < 0.0),
            "it is below its no-arbitrage bound, {least:g}",
        ),
        ((quotes == 0.0) & ~is_rounded, "a price of zero is no quote"),
        (quotes > most + slack, "it is above its no-arbitrage bound, {most:g}"),
    ]
    reasons: dict[int, str] = {}
    for failed, reason in reversed(faults):
        for i in np.flatnonzero(failed).tolist():
            reasons[i] = reason.format(least=least[i], most=most[i])
    keep = np.ones(batch.size, bool)
    keep[list(reasons)] = False
    # By parity a put is a call, so one set of conditions serves both.
    calls, slack = quotes / discount + (sign < 0.0) * (spread - strikes), slack / discount
    in_the_money = sign * (spread - strikes) > 0.0
    for chain in np.unique(chains):
        rows = np.flatnonzero(keep & (chains == chain))
        rows = rows[np.argsort(strikes[rows], kind="stable")]
        for own in (1.0, -1.0):
            reasons |= _mend(rows[sign[rows] == own], strikes, calls, slack, in_the_money)
        rows = rows[~np.isin(rows, [*reasons])]
        if np.ptp(sign[rows]) if rows.size else False:
            calls[rows] += (sign[rows] < 0.0) * _parity_gap(rows, strikes, sign, calls)
            # Each of a call and a put has its own rounding.
            clashes = _mend(rows, strikes, calls, 2.0 * slack, in_the_money)
            reasons |= {i: f"by put-call parity, {reason}" for i, reason in clashes.items()}
    if otm:
        for i in np.flatnonzero(~is_out_of_the_money(row)).tolist():
            reasons.setdefault(i, "it is in the money")
    keep[list(reasons)] = False
    names = {1.0: "call", -1.0: "put"}
    described = {
        i: f"the {names[sign[i]]} at strike {strikes[i]:g}, expiry {expiries[i]:.4g}, price "
        f"{quotes[i]:g}: {reasons[i]}"
        for i in sorted(reasons)
    }
    notes = tuple(parity_doubts(row, quotes))
    return Filtered(keep.reshape(batch.shape), described, notes, Chain.of(row, quotes))


def _is_pair(forward: Any, quotes: Array) -> bool:
    if isinstance(forward, tuple):
        return True
    has_two = np.iterable(forward) and len(list(forward)) == 2
    if has_two and quotes.shape == (2,):
        raise InputError(
            "forward could be a spread's pair, or one for each of the two quotes: give a pair as a "
            "tuple, and otherwise write (forwards, 0)"
        )
    return has_two


def _outside(strikes: Array, spread: Array, window: object) -> NDArray[np.bool_]:
    if window is None:
        return np.zeros(strikes.size, bool)
    low, high = per_leg("moneyness", window, EXTENDED_REAL)
    if not spread.all():
        raise InputError("today's spread is zero, so a moneyness window has no meaning")
    return ~((low - 1e-12 <= strikes / spread) & (strikes / spread <= high + 1e-12))


def _beyond_last_tick(
    quotes: Array, distance: Array, tick: Array, sides: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Mark the quotes that lie further from the money than a quote of one tick. A price of zero
    there is only rounding."""
    nearest = np.full(sides.max(initial=0) + 1, np.inf)
    is_one_tick = (quotes > 0.0) & (quotes <= tick)
    np.minimum.at(nearest, sides[is_one_tick], distance[is_one_tick])
    return np.greater(distance, nearest[sides])


def _violations(strikes: Array, calls: Array, slack: Array) -> tuple[Array, Array]:
    """By how much each neighbouring pair is not monotone, and each triple is not convex."""
    rise, width = np.diff(calls), np.diff(strikes)
    monotone = np.maximum(rise, -rise - width) - slack[1:]
    share = width[:-1] / np.maximum(width[:-1] + width[1:], 1e-300)
    convex = calls[1:-1] - (calls[:-2] + share * (calls[2:] - calls[:-2])) - slack[1:-1]
    return np.maximum(monotone, 0.0), np.maximum(convex, 0.0)


def _parity_gap(rows: NDArray[np.intp], strikes: Array, sign: Array, calls: Array) -> float:
    """The error in the forward that put-call parity shows, if calls and puts at three or more
    shared strikes agree on it; otherwise 0.

    Such an error is the fault of the forward that was given, so no quote should be dropped for it.
    """
    own, puts = rows[sign[rows] > 0.0], rows[sign[rows] < 0.0]
    shared, i, j = np.intersect1d(strikes[own], strikes[puts], return_indices=True)
    return float(np.median(calls[own[i]] - calls[puts[j]])) if shared.size >= 3 else 0.0


def _mend(
    rows: NDArray[np.intp], strikes: Array, calls: Array, slack: Array, is_stale: NDArray[np.bool_]
) -> dict[int, str]:
    """Drop quotes from one chain, sorted by strike, until its prices are monotone and convex.
    Return the reason for each that is dropped.

    If dropping either of two quotes would help equally, the one that is more likely to be stale is
    dropped.
    """
    if rows.size > MAX_CHAIN * 2 or np.unique(strikes[rows]).size > MAX_CHAIN:
        raise InputError(f"a chain has {rows.size:,} quotes; the limit is {MAX_CHAIN:,}")

    def damage(rows: NDArray[np.intp]) -> float:
        return float(sum(v.sum() for v in _violations(strikes[rows], calls[rows], slack[rows])))

    reasons = {}
    while damage(rows) > 0.0:
        monotone, convex = _violations(strikes[rows], calls[rows], slack[rows])
        if monotone.any():
            worst, reason = int(monotone.argmax()), "monotone"
            suspects = [worst, worst + 1]
        else:
            worst, reason = int(convex.argmax()), "convex"
            suspects = [worst + 1, worst, worst + 2]
        culprit = min(
            suspects, key=lambda at: (damage(np.delete(rows, at)), not is_stale[rows[at]])
        )
        reasons[int(rows[culprit])] = f"prices are not {reason} in strike with it"
        rows = np.delete(rows, culprit)
    return reasons
