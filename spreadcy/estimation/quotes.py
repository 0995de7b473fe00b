"""The paper's filter: quotes that no model could match are dropped, each with its reason."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Array, as_array
from .._checks import EXTENDED_REAL, NON_NEGATIVE, per_leg
from .._errors import InputError
from ..pricing import Market, SpreadOption
from ..pricing.market import Pair
from ..pricing.rows import columns_of, resolve
from .chains import vanilla_rows

MAX_CHAIN = 2_000


@dataclass(frozen=True, eq=False)
class Filtered:
    """Which quotes passed.

    Attributes
    ----------
    keep : ndarray of bool
        One for each quote.
    reasons : mapping
        Why each dropped quote was dropped, by its position.
    """

    keep: NDArray[np.bool_]
    reasons: Mapping[int, str]

    def summary(self) -> str:
        """The count, and a line for each dropped quote."""
        title = f"kept {self.keep.sum()} of {self.keep.size} quotes"
        return "\n".join([title, *(f"  dropped {reason}" for reason in self.reasons.values())])


def filter_quotes(
    prices: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    forward: Any,
    *,
    kind: ArrayLike = "call",
    rate: ArrayLike = 0.0,
    weights: Pair = (1.0, 1.0),
    tick: float = 0.0,
    moneyness: tuple[float, float] | None = None,
    positive: bool = True,
) -> Filtered:
    """Find the quotes that break the no-arbitrage conditions, or lie outside a window.

    Within each expiry and kind, prices must lie between their bounds, and be monotone and convex in
    the strike. Of the quotes in a violation, the one goes whose loss mends the chain most.

    Parameters
    ----------
    prices : array_like
        The quotes. A NaN is dropped as missing.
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

    Returns
    -------
    Filtered
        With ``keep``, ``reasons`` and ``summary()``.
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
    strikes, sign, w1, w2, expiries, f1, f2, discount = columns_of(batch)
    slack = NON_NEGATIVE.scalar("tick", tick) + 1e-12 * (w1 * abs(f1) + w2 * abs(f2) + abs(strikes))
    spread = w1 * f1 - w2 * f2
    least = discount * np.maximum(sign * (spread - strikes), 0.0)
    most = discount * (np.where(sign > 0.0, w1 * f1, w2 * f2) + np.maximum(-sign * strikes, 0.0))
    most[(f1 <= 0.0) | (f2 < 0.0) | (not positive)] = np.inf
    faults = [
        (~np.isfinite(quotes), "it is missing"),
        (_outside(strikes, spread, moneyness), f"it is outside the moneyness window {moneyness}"),
        (
            (quotes < least - slack) | (quotes < 0.0),
            "it is below its no-arbitrage bound, {least:g}",
        ),
        (quotes > most + slack, "it is above its no-arbitrage bound, {most:g}"),
    ]
    reasons: dict[int, str] = {}
    for failed, reason in reversed(faults):
        for i in np.flatnonzero(failed).tolist():
            reasons[i] = reason.format(least=least[i], most=most[i])
    keep = np.ones(batch.size, bool)
    keep[list(reasons)] = False
    chains = np.unique(np.stack([expiries, sign, w1, w2, f1, f2]), axis=1, return_inverse=True)[1]
    for chain in np.unique(chains):
        rows = np.flatnonzero(keep & (chains.ravel() == chain))
        # By parity a put is a call, so one set of conditions serves both.
        calls = quotes / discount + (sign < 0.0) * (spread - strikes)
        reasons |= _mend(rows[np.argsort(strikes[rows])], strikes, calls, slack / discount)
    keep[list(reasons)] = False
    names = {1.0: "call", -1.0: "put"}
    described = {
        i: f"the {names[sign[i]]} at strike {strikes[i]:g}, expiry {expiries[i]:.4g}, price "
        f"{quotes[i]:g}: {reasons[i]}"
        for i in sorted(reasons)
    }
    return Filtered(keep.reshape(batch.shape), described)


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


def _violations(strikes: Array, calls: Array, slack: Array) -> tuple[Array, Array]:
    """By how much each neighbouring pair is not monotone, and each triple is not convex."""
    rise, width = np.diff(calls), np.diff(strikes)
    monotone = np.maximum(rise, -rise - width) - slack[1:]
    share = width[:-1] / np.maximum(width[:-1] + width[1:], 1e-300)
    convex = calls[1:-1] - (calls[:-2] + share * (calls[2:] - calls[:-2])) - slack[1:-1]
    return np.maximum(monotone, 0.0), np.maximum(convex, 0.0)


def _mend(rows: NDArray[np.intp], strikes: Array, calls: Array, slack: Array) -> dict[int, str]:
    """Drop quotes from one chain, sorted by strike, until it has no violation."""
    if rows.size > MAX_CHAIN:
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
        culprit = min(suspects, key=lambda place: damage(np.delete(rows, place)))
        reasons[int(rows[culprit])] = f"prices are not {reason} in strike with it"
        rows = np.delete(rows, culprit)
    return reasons
