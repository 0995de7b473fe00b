"""The pictures that the `plot` methods draw. Each takes Matplotlib axes, or None for new ones."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.extras import import_extra

DATA, MODEL, FAINT = "#3b76af", "#d1492e", "#888888"
MOST_CURVES = 10  # that have colours of their own
MOST_TICKS = 24  # names that fit under a figure of the usual width


class Curve(NamedTuple):
    """The quotes of one expiry, and a model's line through or near them."""

    label: str
    quoted_at: Array
    quoted: Array
    fitted_at: Array
    fitted: Array


def prepared(ax: Any, title: str, xlabel: str, ylabel: str) -> Any:
    """The axes to draw on, with their title and labels.

    Only new axes touch pyplot, so that a program which brings its own needs no display.
    """
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    return ax


def draw_returns(ax: Any, title: str, moves: Array, density: Callable[[Array], Array]) -> Any:
    """Draw a histogram of returns under their fitted density. The scale is logarithmic, because
    it is in the tails that models differ."""
    ax = prepared(ax, title, "move in one period", "density (log scale)")
    heights, edges, _ = ax.hist(
        moves, _bins(moves), density=True, color=DATA, alpha=0.55, label="observed"
    )
    x = np.linspace(edges[0], edges[-1], 400)
    bell = np.exp(-0.5 * (x - moves.mean()) ** 2 / moves.var()) / np.sqrt(2 * np.pi * moves.var())
    ax.plot(x, density(x), color=MODEL, linewidth=1.8, label="fitted")
    ax.plot(x, bell, "--", color="#444444", linewidth=1, label="normal")
    ax.set(yscale="log", ylim=(0.3 * heights[heights > 0].min(), 2.5 * heights.max()))
    ax.legend(loc="upper left")
    return ax


def draw_copula(ax: Any, title: str, copula: Any, u: Array, v: Array, label: str) -> Any:
    """Draw pairs of probabilities as normal scores, which spreads out the corners, in the
    contours of a copula. A copula with no density has no contours."""
    from scipy.special import ndtr, ndtri

    ax = prepared(ax, title, "normal score of leg 1", "normal score of leg 2")
    ax.scatter(ndtri(u), ndtri(v), s=8, color=DATA, alpha=0.55, linewidths=0, label=label)
    x, y = np.meshgrid(*[np.linspace(-3.8, 3.8, 201)] * 2)
    with np.errstate(all="ignore"):
        density = np.exp(copula.logpdf(ndtr(x), ndtr(y)) - (x * x + y * y) / 2)
    if 0.0 < density.sum() < np.inf:
        ordered = np.sort(density, axis=None)[::-1]
        inside = np.searchsorted(np.cumsum(ordered) / ordered.sum(), [0.5, 0.9, 0.99])
        ax.contour(x, y, density, np.unique(ordered[inside]), colors=MODEL, linewidths=1.2)
        ax.plot([], [], color=MODEL, label="50%, 90% and 99% of the copula")
    ax.set(xlim=(-4, 4), ylim=(-4, 4))
    ax.legend(loc="lower right" if copula.tau >= 0.0 else "lower left", fontsize="small")
    return ax


def draw_curves(ax: Any, title: str, xlabel: str, ylabel: str, curves: Iterable[Curve]) -> Any:
    """Draw quotes as points and a model as lines. Curves with one label share a colour. Many are
    coloured along one scale, and the legend names a few of them."""
    ax, curves = prepared(ax, title, xlabel, ylabel), [*curves]
    labels = [*dict.fromkeys(curve.label for curve in curves)]
    colours: dict[str, Any] = {label: f"C{i}" for i, label in enumerate(labels)}
    named, size = {*labels}, 4.0
    if len(labels) > MOST_CURVES:
        scale = import_extra("matplotlib", "plot").colormaps["viridis"]
        colours = dict(zip(labels, scale(np.linspace(0.0, 0.92, len(labels))), strict=True))
        named, size = {labels[round(i)] for i in np.linspace(0, len(labels) - 1, 6)}, 2.5
    for curve in curves:
        colour, label = colours[curve.label], curve.label if curve.label in named else None
        named.discard(curve.label)
        ax.plot(curve.fitted_at, curve.fitted, color=colour, linewidth=size / 3, label=label)
        ax.plot(curve.quoted_at, curve.quoted, "o", color=colour, markersize=size, fillstyle="none")
    ax.plot([], [], "o", color="black", markersize=4, fillstyle="none", label="quotes")
    ax.legend(fontsize="small")
    return ax


def draw_ladder(
    ax: Any, greek: str, ylabel: str, amounts: Mapping[str, Mapping[str, float]]
) -> Any:
    """Draw a bar for each underlying, grouped by curve. If there are many, only some are named."""
    ax, ticks, start = (
        prepared(ax, f"{greek.capitalize()} by underlying", "", ylabel),
        dict[Any, str](),
        0,
    )
    stride = -(-sum(map(len, amounts.values())) // MOST_TICKS)
    for place, (curve, own) in enumerate(amounts.items()):
        places = start + np.arange(len(own))
        colour = f"C{place}" if len(amounts) <= MOST_CURVES else DATA
        ax.bar(places, [*own.values()], color=colour, label=curve)
        ticks |= [*zip(places, own, strict=True)][: max(len(own) - stride // 2, 1) : stride]
        start += len(own) + (len(own) > 1) * max(stride // 2, 1)
    shown = [*ticks.items()][:: -(-len(ticks) // (2 * MOST_TICKS)) or 1]
    ax.set_xticks([x for x, _ in shown], [name for _, name in shown], rotation=90, size="small")
    ax.axhline(0.0, color="black", linewidth=0.7)
    ax.grid(False, axis="x")
    _label_money(ax.yaxis)
    if 1 < len(amounts) <= MOST_CURVES and stride > 1:
        ax.legend(fontsize="small", ncols=len(amounts))
    return ax


def _label_money(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{round(value, 9):z,f}".rstrip("0").rstrip("."))


def draw_losses(ax: Any, title: str, pnl: Array, losses: Mapping[str, float]) -> Any:
    ax = prepared(ax, title, "profit and loss", "scenarios")
    ax.hist(pnl, _bins(pnl), color=DATA, alpha=0.7)
    for (name, loss), style in zip(losses.items(), ("-", "--"), strict=True):
        ax.axvline(-loss, color=MODEL, linestyle=style, label=f"{name}: {amount(loss)}")
    ax.locator_params(axis="x", nbins=5)
    _label_money(ax.xaxis)
    ax.legend()
    return ax


def draw_waterfall(ax: Any, title: str, steps: Mapping[str, float]) -> Any:
    """Draw amounts as a waterfall: each bar starts where the last one ended, and a final one
    gives their sum."""
    ax = prepared(ax, title, "", "change in value")
    changes = np.array([*steps.values()])
    ends = np.cumsum(changes)
    colours = [*np.where(changes < 0.0, MODEL, DATA), FAINT]
    heights, bottoms = np.append(changes, ends[-1]), np.append(ends - changes, 0.0)
    bars = ax.bar([*steps, "total"], heights, bottom=bottoms, color=colours)
    ax.bar_label(bars, [amount(height) for height in heights], padding=2, size="small")
    ax.axhline(0.0, color="black", linewidth=0.7)
    ax.use_sticky_edges = False
    ax.margins(y=0.12)
    ax.grid(False, axis="x")
    ax.tick_params(axis="x", labelrotation=25, labelsize="small")
    _label_money(ax.yaxis)
    return ax


def amount(value: float) -> str:
    if abs(value) < 5e-5:
        return "0"
    return (
        f"{value:,.0f}" if abs(value) >= 1000.0 else f"{value:z.{2 if abs(value) >= 1.0 else 4}f}"
    )


def _bins(sample: Array) -> int:
    return int(np.clip(1.5 * sample.size**0.5, 8, 80))
