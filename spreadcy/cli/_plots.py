"""Pictures of a fit and of a calibration. They need no display, and leave pyplot alone."""

import io
import os
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from .._arrays import Array
from .._extras import require
from ..estimation import Calibration, Fit, ranks
from ..io.atomic import write_bytes
from ..io.history import PriceHistory
from ..io.quotes import Quotes

_DATA, _MODEL, _FAINT = "#3b76af", "#d1492e", "#999999"
_MOST_EXPIRIES = 8  # in a legend


def draw_fit(
    path: str,
    common: Sequence[PriceHistory],
    returns: Sequence[Array],
    legs: Sequence[Fit[Any]],
    copula: Fit[Any],
) -> None:
    """Each leg's returns under its fitted density, and the ranks against the copula."""
    figure = _figure(11, 9)
    top, (uniform, normal) = figure.subplots(2, 2)
    names = [os.path.basename(history.source).replace("$", r"\$") for history in common]
    for axes, name, sample, fit in zip(top, names, returns, legs, strict=True):
        _draw_returns(axes, sample, fit)
        axes.set_title(f"{name}: {type(fit.model).__name__}")
    u, v = (ranks(history.returns()) for history in common)
    draws = copula.model.sample(u.size, seed=0)
    uniform.scatter(
        *draws.T, s=9, color=_MODEL, alpha=0.4, linewidths=0, label="drawn from the fit"
    )
    uniform.scatter(u, v, s=9, color=_DATA, alpha=0.7, linewidths=0, label="observed")
    uniform.set(xlim=(0, 1), ylim=(0, 1), xlabel="rank, leg 1", ylabel="rank, leg 2")
    uniform.set_title(f"Ranks and the copula: {copula.name} (tau {copula.model.tau:.2f})")
    uniform.legend(loc="upper left", markerscale=2)
    _draw_scores(normal, u, v, copula.model)
    _save(figure, path)


def draw_calibration(
    path: str, quotes: Quotes, expiry: Array, keep: Any, result: Calibration[Any]
) -> None:
    """The model against the quotes, and below them the errors: calls left, puts right."""
    kinds, expiries = np.unique(quotes.kind[keep]), np.unique(expiry[keep])
    figure = _figure(4 + 3.5 * kinds.size, 7)
    grid = figure.subplots(
        2, kinds.size, sharex="col", sharey="row", squeeze=False, height_ratios=(5, 2)
    )
    errors = np.zeros(keep.size)
    errors[keep] = result.residuals
    for (above, below), kind in zip(grid.T, kinds, strict=True):
        for index, years in enumerate(expiries):
            rows = np.flatnonzero(keep & (quotes.kind == kind) & (expiry == years))
            rows = rows[np.argsort(quotes.strike[rows])]
            strike, price, color = quotes.strike[rows], quotes.price[rows], f"C{index % 10}"
            label = f"model, {years:.3g} years" if index < _MOST_EXPIRIES else None
            above.plot(strike, price + errors[rows], color=color, linewidth=1.3, label=label)
            above.plot(strike, price, "o", color=color, markersize=4, fillstyle="none", alpha=0.6)
            below.plot(strike, errors[rows], "o-", color=color, markersize=3, linewidth=0.6)
        above.plot([], [], "o", color="black", markersize=4, fillstyle="none", label="quoted")
        if (out := ~keep & (quotes.kind == kind)).any():
            # Quotes that were left out must not stretch the axes.
            marks = above.scatter([], [], s=16, marker="x", color=_FAINT, label="left out")
            marks.set_offsets(np.column_stack([quotes.strike[out], quotes.price[out]]))
        above.set_title(f"{kind.capitalize()}s")
        above.legend()
        below.axhline(0.0, color="black", linewidth=0.7)
        below.set_xlabel("strike")
    grid[0, 0].set_ylabel("price")
    grid[1, 0].set_ylabel("model less quote")
    figure.suptitle(f"Calibration to {keep.sum()} quotes: RMSE {result.rmse:.3g}, {result.status}")
    _save(figure, path)


def _draw_returns(axes: Any, sample: Array, fit: Fit[Any]) -> None:
    """On a log scale, because it is in the tails that models differ."""
    bins = int(np.clip(1.5 * sample.size**0.5, 8, 80))
    heights, edges, _ = axes.hist(
        sample, bins, density=True, color=_DATA, alpha=0.55, label="observed"
    )
    x = np.linspace(edges[0], edges[-1], 400)
    bell = NormalDist(float(sample.mean()), float(sample.std()))
    axes.plot(x, [bell.pdf(at) for at in x], "--", color="#555555", linewidth=1, label="normal")
    axes.plot(x, fit.density(x), color=_MODEL, linewidth=1.8, label="fitted")
    axes.set(yscale="log", xlabel="log-return", ylabel="density (log scale)")
    axes.set_ylim(0.3 * heights[heights > 0].min(), 2.5 * heights.max())
    axes.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%")
    axes.legend(loc="upper left")


def _draw_scores(axes: Any, u: Array, v: Array, copula: Any) -> None:
    """The ranks as normal scores, which spreads out the corners, in the copula's contours."""
    from scipy.special import ndtr, ndtri

    x, y = np.meshgrid(*[np.linspace(-3.6, 3.6, 241)] * 2)
    density = np.exp(copula.logpdf(ndtr(x), ndtr(y)) - (x * x + y * y) / 2)
    ordered = np.sort(density, axis=None)[::-1]
    inside = np.searchsorted(np.cumsum(ordered) / ordered.sum(), [0.5, 0.9, 0.99])
    axes.scatter(ndtri(u), ndtri(v), s=9, color=_DATA, alpha=0.6, linewidths=0, label="observed")
    axes.contour(x, y, density, np.unique(ordered[inside]), colors=_MODEL, linewidths=1.2)
    axes.plot([], [], color=_MODEL, label="50%, 90% and 99% of the fit")
    axes.set(xlabel="normal score, leg 1", ylabel="normal score, leg 2")
    axes.set_title("The same ranks as normal scores, to show the tails")
    axes.legend(loc="upper left", markerscale=2)


def _figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def _save(figure: Any, path: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    picture = io.BytesIO()
    figure.savefig(picture, format=path.rpartition(".")[2].lower(), dpi=120)
    write_bytes(path, picture.getvalue())
    print(f"wrote {path}")
