"""Write the simulated price histories and quotes that the docs use. No number in them is real.

Run ``python examples/simulate_inputs.py [FOLDER]``. The folder is by default this file's.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import spreadcy as sc

DAYS = 750
LEGS = (
    sc.HestonNandi(omega=6e-6, alpha=8e-6, beta=0.8, gamma=130.0),
    sc.HestonNandi(omega=8e-6, alpha=9e-6, beta=0.78, gamma=130.0),
)
FIRST_PRICES = (68.0, 70.0)
DAILY_COPULA = sc.Gumbel(3.0)
QUOTED_MODEL = sc.CopulaModel(*LEGS, sc.Gumbel(2.2))


def history(leg, price, shocks):
    variance = (leg.omega + leg.alpha) / (1 - leg.beta - leg.alpha * leg.gamma**2)
    for z in shocks:
        price *= np.exp(leg.lam * variance + variance**0.5 * z)
        surprise = z - leg.gamma * variance**0.5
        variance = leg.omega + leg.beta * variance + leg.alpha * surprise**2
        yield round(float(price), 2)


def write(path, header, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        title = ["Simulated by simulate_inputs.py: not market data"]
        csv.writer(file, lineterminator="\n").writerows([title, header, *rows])


def main(folder):
    rng = np.random.default_rng(3)
    dates = np.busday_offset("2021-01-04", np.arange(DAYS))
    shocks = ndtri(DAILY_COPULA.sample(DAYS, seed=rng)).T
    last = []
    for name, leg, price, column in zip("ab", LEGS, FIRST_PRICES, shocks, strict=True):
        rows = list(zip(dates, history(leg, price, column), strict=True))
        holidays = set(rng.choice(DAYS - 1, 6))  # each market has its own
        open_days = [row for day, row in enumerate(rows) if day not in holidays]
        write(folder / f"simulated_{name}.csv", ["Date", "Settle"], open_days)
        last.append(rows[-1][1])

    rows = []
    for days in (91, 182):
        for strike in round(last[0] - last[1]) + np.arange(-8, 9, 2):
            for kind in ("call", "put"):
                option = sc.SpreadOption(strike, days / 365, kind)
                price = QUOTED_MODEL.price(option, sc.Market(last))
                rows.append([kind, strike, days, f"{price:.2f}"])
    write(folder / "simulated_quotes.csv", ["Kind", "Strike", "Days", "Price"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
