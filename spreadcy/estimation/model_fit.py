"""What `fit_model` returns."""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._base.arrays import Array
from .._display.plots import DATA, MODEL, prepared
from .._display.reports import Report, Reported, as_html, as_text, notes_as_footer
from ..contracts import SpreadOption
from ..copulas import Copula
from ..marginals import Marginal
from ..market import Market
from ..market.prices import quoted_prices
from ..pricing import CopulaModel
from .results import Fit


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Reported):
    """A whole model from two price histories.

    Attributes
    ----------
    model : CopulaModel
        With the copula for the expiry that was asked for.
    market : Market
        The prices of the last common date as forwards, and a rate of 0.
    option : SpreadOption
        Five calls at round strikes around the spread, at that expiry.
    legs : pair of Fit
        The fit of each leg to its own history.
    daily_copulas : tuple of Fit
        The copulas of one period's innovations that were tried. The first is the one in use.
    gaps : mapping of str to ndarray
        A table that checks the model on options at and out of the money. Its columns are the
        distance from the money in ``deviations`` of the spread, the ``strike``, the prices under
        the simulated ``daily model`` and under ``this model``, and the ``gap`` between the two.
    notes : tuple of str
        Every doubt about the data, the legs, the copula and the match.
    """

    model: CopulaModel
    market: Market
    option: SpreadOption
    legs: tuple[Fit[Marginal], Fit[Marginal]]
    daily_copulas: tuple[Fit[Copula], ...]
    gaps: Mapping[str, Array]
    notes: tuple[str, ...]
    _sources: tuple[str, ...]  # a heading for each leg, and one for the copula
    _doubts: tuple[str, ...]  # those of the notes that no part has itself

    def summary(self) -> str:
        """Each part's estimates and notes, and the gaps from the daily model, as text."""
        parts = [f"{source}\n{fit.summary()}" for source, fit in self._parts()]
        if others := ", ".join(f"{fit.name} {fit.aic:.1f}" for fit in self.daily_copulas[1:]):
            parts[-1] += f"\n  AIC of the others: {others}"
        return "\n\n".join([*parts, as_text(self._report())])

    def plot(self, ax: Any = None) -> Any:
        """Draw the model's prices against those of the daily model.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        title = f"Out-of-the-money options at {self.option.expiry:.3g} years"
        ax, gaps = prepared(ax, title, "strike", "price"), self.gaps
        ax.plot(gaps["strike"], gaps["this model"], color=MODEL, label="this model")
        ax.plot(gaps["strike"], gaps["daily model"], "o", color=DATA, label="daily model")
        ax.legend()
        return ax

    def _parts(self) -> list[tuple[str, Fit[Any]]]:
        return [*zip(self._sources, (*self.legs, self.daily_copulas[0]), strict=True)]

    def _repr_html_(self) -> str:
        parts = (
            f"<p>{html.escape(source)}</p>{fit._repr_html_()}" for source, fit in self._parts()
        )
        return "\n".join([*parts, as_html(self._report())])

    def _report(self) -> Report:
        title = f"Model for {self.option.expiry:.4g} years, beside a simulation of the daily model"
        first, second = quoted_prices(self.market)
        copula = re.sub(r"\d+\.\d+", lambda x: f"{float(x[0]):.4g}", repr(self.model.copula))
        footer = [
            f"copula at expiry: {copula}",
            f"market: the last common prices, {first:g} and {second:g}, as forwards; rate 0",
        ]
        return Report(title, self.gaps, {"gap": "+.1%"}, footer + notes_as_footer(self._doubts))
