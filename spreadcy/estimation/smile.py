"""A leg's law from its option quotes (Breeden and Litzenberger, 1978).

The density is the second derivative of the call price, and differencing quotes would turn their
rounding into noise. So the law is a positive mixture of lognormal kernels, whose log-weights are
as straight as the quotes allow: past the last strike they go on in a line, and the tails are powers
of the price. The penalty on their curvature is relaxed until the quotes are met to within rounding,
or no longer get any closer.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Array
from .._checks import POSITIVE
from .._errors import InputError, quietly
from .._parameters import with_parameters
from ..marginals import Lognormal, Smile
from ..marginals.distribution import UnitLaw
from ..pricing.normal_option import implied_deviation
from ..pricing.rows import columns_of
from .chains import checked_quotes, price_step, vanilla_prices, vanilla_rows
from .results import warn_of

KERNELS = 81
MIN_QUOTES, MAX_QUOTES = 3, 5000


@dataclass(frozen=True, eq=False)
class SmileFit:
    """A smile and how well it meets its quotes.

    Attributes
    ----------
    model : Smile
    residuals : ndarray
        The model's prices less the quotes.
    unmatched : ndarray of bool
        The quotes that it misses by more than a tick.
    notes : tuple of str
    """

    model: Smile
    residuals: Array
    unmatched: NDArray[np.bool_]
    notes: tuple[str, ...]

    def summary(self) -> str:
        """The errors and the notes, as text."""
        rmse, worst = np.sqrt(np.mean(self.residuals**2)), np.abs(self.residuals).max()
        title = (
            f"Smile from {self.residuals.size} quotes: RMSE {rmse:.3g}, largest error {worst:.3g}"
        )
        return "\n".join([title, *(f"  note: {note}" for note in self.notes)])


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
    vols, prices : array_like
        Black's implied volatilities, or prices. Give exactly one.
    kind : {"call", "put"} or array_like of them
        Of the prices.
    rate : float
    tick : float, optional
        How closely a price is known; by default the step of the prices, or 1e-5 of the forward.

    Returns
    -------
    SmileFit
        With ``model``, ``residuals``, ``unmatched``, ``notes`` and ``summary()``.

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
        sigmas = checked_quotes("vols", vols, rows.shape)
        if np.median(sigmas) > 3.0:
            notes.append("the vols are over 300%: if they are percentages, divide them by 100")
        terms = zip(sigmas.tolist(), strikes, signs, strict=True)
        quotes = discount * [
            UnitLaw(with_parameters(Lognormal(0), {"sigma": sigma}), expiry).vanillas(
                np.array([k]), forward, s
            )[0]
            for sigma, k, s in terms
        ]
    else:
        quotes = checked_quotes("prices", prices, rows.shape)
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
    shape = rows.shape
    return SmileFit(model, residuals.reshape(shape), unmatched.reshape(shape), tuple(notes))


def _kernels(strikes: Array, time_values: Array) -> tuple[Array, Array, Array]:
    """Centres, close together near the money and further apart in the tails; their widths; and
    the same centres in standard deviations."""
    distances = np.abs(np.log(strikes))
    nearest = np.argsort(distances)[:5]
    usable = nearest[time_values[nearest] > 0.0]
    if not usable.size:
        raise InputError("the quotes nearest the forward have no time value, so imply no law")
    deviations = implied_deviation(strikes[usable] - 1.0, time_values[usable])
    deviation = min(float(np.median(deviations / np.sqrt(strikes[usable]))), 3.0)
    informative = np.log(strikes[time_values > 0.0]) / deviation
    low, high = min(1.3 * informative.min() - 3.0, -9.0), max(1.3 * informative.max() + 3.0, 9.0)
    low, high = max(low, -40.0, -25.0 / deviation), min(high, 40.0, 12.0 / deviation)
    t, step = np.linspace(np.arcsinh(low / 1.5), np.arcsinh(high / 1.5), KERNELS, retstep=True)
    scores = 1.5 * np.sinh(t)
    return deviation * (scores - 0.5 * deviation), 1.5 * deviation * np.cosh(t) * step, scores


@quietly()
def _fit(expiry: float, strikes: Array, time_values: Array, tick: float) -> Smile:
    """For a forward of 1."""
    from scipy.optimize import least_squares

    centres, widths, scores = _kernels(strikes, time_values)
    means, signs = np.exp(centres + 0.5 * widths**2), np.where(strikes >= 1.0, 1.0, -1.0)
    laws = [
        UnitLaw(Lognormal(w), 1.0).vanillas(strikes, m, signs)
        for w, m in zip(widths, means, strict=True)
    ]
    # The last row asks for the right mean, far more firmly than for any quote.
    table = np.vstack([np.transpose(laws), means]) / tick
    targets, firmness = np.r_[time_values, 1.0] / tick, 3.0 * np.sqrt(strikes.size)
    gaps = np.diff(scores)[:, np.newaxis]
    slopes = np.diff(np.eye(KERNELS), axis=0) / gaps
    curvature = np.diff(slopes, axis=0) / np.sqrt(0.5 * (gaps[1:] + gaps[:-1]))

    def weights_of(logs: Array) -> Array:
        weights = widths * np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())

    def softened(errors: Array) -> tuple[Array, Array]:
        """Past a tick an error counts by its size, not its square; with the derivative."""
        root = np.sqrt(1.0 + errors * errors)
        factor = np.sqrt(2.0 / (1.0 + root))
        values, derivative = errors * factor, 1.0 / (root * factor)
        values[-1], derivative[-1] = firmness * errors[-1], firmness
        return values, derivative

    def misfit(logs: Array, penalty: float) -> Array:
        errors = softened(table @ weights_of(logs) - targets)[0]
        return np.hstack([errors, penalty * curvature @ logs, logs[KERNELS // 2]])

    def jacobian(logs: Array, penalty: float) -> Array:
        weights = weights_of(logs)
        prices = table @ weights
        by_logs = softened(prices - targets)[1][:, np.newaxis] * (table - prices[:, np.newaxis])
        return np.vstack([by_logs * weights, penalty * curvature, np.eye(KERNELS)[KERNELS // 2]])

    logs, previous = -2.0 * np.sqrt(1.0 + scores**2), np.inf
    logs -= logs[KERNELS // 2]
    with np.errstate(under="ignore"):
        for penalty in np.sqrt(strikes.size) * 4.0 ** np.arange(1.0, -5.0, -1.0):
            trial = least_squares(misfit, logs, jacobian, args=(penalty,), max_nfev=200, ftol=1e-6)
            # Like a root mean square, but one wrong quote does not hide the others' progress.
            misses = (table @ weights_of(trial.x) - targets)[:-1]
            error = float(np.sqrt(np.expm1(np.mean(np.log1p(misses**2)))))
            if error > 0.9 * previous:
                break
            logs, previous = trial.x, error
            if error < 0.3 and np.abs(misses).max() < 1.0:  # just rounding
                break
        return Smile(expiry, weights_of(logs), centres, widths)
