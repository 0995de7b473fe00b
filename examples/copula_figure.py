"""Draws the figure of docs/models.md: one pair of legs, under six copulas with one Kendall's tau.

It needs the extra "plot".
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spreadcy as sc

TAU, LEG, MARKET = 0.6, sc.Lognormal(0.35), sc.Market((100, 100))
COPULAS = {
    family.__name__: family.from_tau(TAU)
    for family in (sc.Clayton, sc.Frank, sc.Plackett, sc.Gaussian, sc.Gumbel)
} | {"StudentT, df 4": sc.StudentT.from_tau(TAU, df=4)}


def draw(path):
    """Each copula's calls, and their ratio to the Gaussian's."""
    option = sc.SpreadOption(np.linspace(0, 50, 51), 1.0)
    prices = {
        name: sc.CopulaModel(LEG, LEG, copula).price(option, MARKET)
        for name, copula in COPULAS.items()
    }
    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name, price in prices.items():
        style = {"color": "black", "linestyle": "--"} if name == "Gaussian" else {}
        left.plot(option.strike, price, label=name, **style)
        right.plot(option.strike, price / prices["Gaussian"], **style)
    for axes, label in (left, "price of the call"), (right, "as a multiple of the Gaussian price"):
        axes.set(xlabel="strike", ylabel=label, xlim=(0, 50), ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    left.legend(frameon=False)
    figure.suptitle(f"Kendall's tau {TAU}; lognormal legs at 100, volatility {LEG.sigma}, one year")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw(Path(__file__).parents[1] / "docs" / "copulas.png")
