"""A picture of error against time, for every engine, on the two lognormal chains."""

from functools import partial

import matplotlib.pyplot as plt

import spreadcy as sc
from benchmarks.peers import peers
from benchmarks.timing import afresh, race, rounds, worst_error
from benchmarks.workloads import LOGNORMAL, MARKET, exact_prices, own_pricers

METHODS = {
    "Adaptive": [sc.Adaptive(tol) for tol in (1e-4, 1e-6, 1e-9, 1e-11)],
    "Midpoint": [sc.Midpoint(n) for n in (50, 500, 5000)],
    "Simpson": [sc.Simpson(n) for n in (50, 500, 5000)],
    "MonteCarlo": [sc.MonteCarlo(n, seed=0) for n in (1000, 100_000)],
}
FORMULAS = (sc.kirk, sc.bjerksund_stensland, sc.carmona_durrleman)


def engines(title: str, exact: dict) -> dict:
    """Each engine's pricers, one for each setting."""
    work = LOGNORMAL[title]
    option = sc.SpreadOption(work.strike, work.years)

    def classical(formula, _):
        return formula(option, MARKET, *work.vols, work.rho)

    found = {f"spreadcy {k}": [own_pricers(m)[title] for m in ms] for k, ms in METHODS.items()}
    found |= {f"spreadcy {f.__name__}": [partial(classical, f)] for f in FORMULAS}
    return found | {name: [pricer] for name, pricer, _ in peers(title, exact)}


def draw(path: str, seconds: float) -> None:
    exact = exact_prices()
    figure, panels = plt.subplots(1, 2, figsize=(11, 4.4), sharey=True, layout="constrained")
    for axes, title in zip(panels, LOGNORMAL, strict=False):
        found = engines(title, exact)
        calls = {(name, i): afresh(p) for name, ps in found.items() for i, p in enumerate(ps)}
        times = race(rounds(calls), seconds / 4)
        for index, (name, pricers) in enumerate(found.items()):
            x = [times[name, i] * 1e6 for i in range(len(pricers))]
            y = [worst_error(pricer, exact[title]) for pricer in pricers]
            marker = {"s": "o", "Q": "s", "P": "^"}[name[0]]
            style = "-" * (len(x) > 1) + marker
            axes.loglog(x, y, style, label=name, color=f"C{index % 10}", markersize=6)
        axes.set(title=title, xlabel="time for the chain, µs")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("worst error in price")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90)
