"""A leg's law from one expiry's option prices, on the same fitter as a `Surface`.

Prices are known only to a tick, so the fit does not chase their rounding. A quote that allows
arbitrage is left out, so that it cannot drag its neighbours.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array
from .._base.checks import POSITIVE
from .._base.errors import AccuracyError, InputError
from .._core import core
from .._display.reports import Report, Reported, notes_as_footer
from ..marginals import Smile
from ..marginals.vanillas import implied_deviations
from ..pricing.resolve import columns_of
from .chains import Chain, checked_chain, price_step, vanilla_prices, vanilla_rows
from .results import warn_of

SPOILT, MOST_LEFT_OUT = 3.0, 20  # a quote missed by so many ticks is not just rounded
MOST_DEVIATION = 5.0  # of the log-price; a wider law would not fit in a Smile
MIN_QUOTES, MAX_QUOTES = 3, 5000


@dataclass(frozen=True, eq=False, repr=False)
class SmileFit(Reported):
    """A smile and how well it meets its quotes.

    Attributes
    ----------
    model : Smile
        The fitted marginal.
    residuals : ndarray
        The model's prices less the quotes.
    unmatched : ndarray of bool
        The quotes that it misses by more than a tick.
    notes : tuple of str
        Every doubt about the quotes or the fit.
    """

    model: Smile
    residuals: Array
    unmatched: NDArray[np.bool_]
    notes: tuple[str, ...]
    _chain: Chain

    def summary(self) -> str:
        """The errors and the notes, as text."""
        report = self._report()
        return "\n  ".join([report.title, *report.footer])

    def plot(self, ax: Any = None) -> Any:
        """Draw the quotes and the smile's own prices against the strike.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        return self._chain.draw(ax, self._report().title, self.residuals.ravel())

    def _report(self) -> Report:
        rmse, worst = np.sqrt(np.mean(self.residuals**2)), np.abs(self.residuals).max()
        title = (
            f"Smile from {self.residuals.size} quotes: RMSE {rmse:.3g}, largest error {worst:.3g}"
        )
        columns = self._chain.columns() | {"residual": self.residuals.ravel()}
        return Report(title, columns, {"residual": ".2g"}, notes_as_footer(self.notes))


def fit_smile(
    strike: ArrayLike,
    expiry: float,
    forward: float,
    *,
    vols: ArrayLike | None = None,
    prices: ArrayLike | None = None,
    kind: ArrayLike = "call",
    rate: float = 0.0,
    tick: float | None = None,
) -> SmileFit:
    """Build a smooth, arbitrage-free marginal from European quotes at one expiry.

    Parameters
    ----------
    strike : array_like
        At least three, all positive.
    expiry, forward : float
        The expiry in years, and the forward of the quotes.
    vols, prices : array_like
        Black's implied volatilities, or prices. Give exactly one.
    kind : {"call", "put"} or array_like of them
        Of the prices.
    rate : float
        The continuous rate at which the prices are discounted.
    tick : float, optional
        How closely a price is known; by default the step of the prices, or 1e-5 of the forward.

    Warns
    -----
    FitWarning
        Naming the quotes that are missed by more than a tick, or if `vols` look like percentages.
    """
    expiry, forward = POSITIVE.scalar("expiry", expiry), POSITIVE.scalar("forward", forward)
    rows = vanilla_rows(POSITIVE.values("strike", strike), expiry, forward, kind, rate)
    row = columns_of(rows)
    strikes, signs, discount = row.strike, row.sign, row.discount
    if np.unique(strikes).size < MIN_QUOTES or rows.size > MAX_QUOTES:
        raise InputError(f"a smile needs from {MIN_QUOTES} distinct strikes to {MAX_QUOTES:,}")
    if (vols is None) == (prices is None):
        raise InputError("give exactly one of vols and prices")
    notes, step = [], 0.0
    if prices is None:
        sigmas = checked_chain("vols", vols, rows.shape)
        if np.median(sigmas) > 3.0:
            notes.append("the vols are over 300%: if they are percentages, divide them by 100")
        quotes = forward * _time_values(strikes / forward, sigmas * expiry**0.5)
        quotes = discount * (quotes + np.maximum(signs * (forward - strikes), 0.0))
    else:
        quotes = checked_chain("prices", prices, rows.shape)
        step = price_step(quotes)
    tick = max(1e-5 * forward, step) if tick is None else POSITIVE.scalar("tick", tick)
    time_values = quotes / discount - np.maximum(signs * (forward - strikes), 0.0)
    model = _fit(expiry, strikes / forward, time_values / forward, tick / forward)
    residuals = discount * vanilla_prices(model, strikes, row.expiry, row.forward1, signs) - quotes
    unmatched = np.abs(residuals) > tick
    worst = np.argsort(-np.abs(residuals))[: min(unmatched.sum(), 10)]
    listed = ", ".join(f"{strikes[i]:g} (by {residuals[i]:+.2g})" for i in worst)
    note = f"{unmatched.sum()} quotes are missed by over {tick:g}; the worst strikes are {listed}"
    notes += [note] if unmatched.any() else []
    warn_of(notes)
    shape, chain = rows.shape, Chain.of(row, quotes)
    return SmileFit(model, residuals.reshape(shape), unmatched.reshape(shape), tuple(notes), chain)


def _fit(expiry: float, strikes: Array, time_values: Array, tick: float) -> Smile:
    """Fit the smile to prices that are scaled to a forward of 1."""
    kept = np.flatnonzero((time_values > 0.0) & (time_values <= np.minimum(strikes, 1.0) + 1e-12))
    if not kept.size:
        raise InputError("the quotes have no time value, or too much, so imply no law")
    kept, deviations = kept[np.argsort(strikes[kept], kind="stable")], np.zeros(strikes.size)
    implied = implied_deviations(1.0, strikes[kept], time_values[kept], False)
    deviations[kept] = np.minimum(implied, MOST_DEVIATION)
    for left_out in range(MOST_LEFT_OUT + 1):
        try:
            fitted = core.fit_slice(np.log(strikes[kept]), deviations[kept], tick)
        except AccuracyError as error:
            raise InputError(str(error)) from None
        misses = np.abs(_time_values(strikes[kept], fitted.deviations) - time_values[kept])
        if misses.max() <= SPOILT * tick or 4 * (left_out + 1) > kept.size:
            break
        kept = np.delete(kept, misses.argmax())
    return Smile(expiry, *fitted.kernels)


def _time_values(strikes: Array, deviations: Array) -> Array:
    result = np.empty(strikes.size)
    core.apply_elementwise("black", np.log(strikes), deviations, result)
    return result
