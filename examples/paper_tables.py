"""Print the three price tables of Berton and Mercuri, with spreadcy's prices beside them.

docs/paper.md explains the inputs, the errata and how close the two should be.
"""

import csv
import json
from collections import defaultdict
from functools import partial
from itertools import product
from pathlib import Path

import spreadcy as sc

DATA = Path(__file__).resolve().parents[1] / "tests" / "data"
INPUTS = json.loads((DATA / "paper_inputs.json").read_text())
MARKET = sc.Market(forward=tuple(INPUTS["forward"]), rate=INPUTS["rate"])
CALLS = sc.SpreadOption(INPUTS["strikes"], INPUTS["trading_days"] / INPUTS["periods_per_year"])
SIZES = (500, 10_000, 100_000)


def build_model(marginal, family):
    legs = [getattr(sc, marginal)(**parameters) for parameters in INPUTS["legs"][marginal]]
    special = (marginal, family) == ("HestonNandi", "Plackett")
    theta = INPUTS["plackett_with_heston_nandi"] if special else INPUTS["copulas"][family]
    return sc.CopulaModel(*legs, getattr(sc, family)(theta))


def quadrature_columns(model, cells, rule):
    """Yield (heading, a text for each strike) for the midpoint or the Simpson table."""
    for n in SIZES:
        column = [cell for cell in cells if int(cell["n"]) == n]
        yield f"paper N={n}", [("*" if c["erratum"] else "") + c["printed"] for c in column]
        yield "ours", [f"{price:.4f}" for price in model.price(CALLS, MARKET, rule(n))]


def monte_carlo_columns(model, cells):
    """Yield (heading, a text for each strike) for the table of formula against simulation."""
    yield "paper formula", [cell["printed"] for cell in cells]
    yield "ours", [f"{price:.6f}" for price in model.price(CALLS, MARKET)]
    yield "paper Monte Carlo", [f"{c['mc']} [{c['mc_low']}, {c['mc_high']}]" for c in cells]
    result = model.evaluate(CALLS, MARKET, sc.MonteCarlo(100_000, seed=1))
    estimates = zip(result.price, *result.interval, strict=True)
    yield "ours", [f"{price:.3f} [{low:.3f}, {high:.3f}]" for price, low, high in estimates]


TABLES = {
    "midpoint": ("Midpoint rule", partial(quadrature_columns, rule=sc.Midpoint)),
    "simpson": ("Simpson's rule", partial(quadrature_columns, rule=sc.Simpson)),
    "monte_carlo": ("Formula against Monte Carlo, with 95% intervals", monte_carlo_columns),
}


def print_block(columns):
    columns = [("strike", [f"{strike:g}" for strike in INPUTS["strikes"]]), *columns]
    texts = [[heading, *cells] for heading, cells in columns]
    for row in zip(*([text.rjust(max(map(len, c))) for text in c] for c in texts), strict=True):
        print("", *row, sep="  ")


def main():
    blocks = defaultdict(list)
    with (DATA / "paper_tables.csv").open(newline="") as file:
        for cell in csv.DictReader(file):
            blocks[cell["table"], cell["model"], cell["copula"]].append(cell)
    for table, (title, columns) in TABLES.items():
        print(f"{title}\n{'=' * len(title)}\n")
        for marginal, family in product(INPUTS["legs"], INPUTS["copulas"]):
            cells = blocks[table, marginal, family]
            print(f"{marginal} legs, {family} copula")
            print_block(columns(build_model(marginal, family), cells))
            for erratum in {cell["erratum"] for cell in cells} - {""}:
                print(f"  * Erratum in the paper: {erratum}.")
            print()


if __name__ == "__main__":
    main()
