"""What it costs to read a large plain file, beside pandas."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import spreadcy as sc
from benchmarks.timing import print_table, race, rounds

ROWS = 50_000


def run(seconds: float) -> None:
    rng = np.random.default_rng(0)
    prices = (80 + rng.normal(0, 2, ROWS)).round(2)
    terms = {
        "kind": rng.choice(["call", "put"], ROWS),
        "strike": rng.uniform(1, 20, ROWS).round(2),
        "expiry": rng.uniform(0.1, 2, ROWS).round(4),
    }
    tables = {
        sc.read_prices: {"Date": np.busday_offset("1830-01-04", np.arange(ROWS)), "Close": prices},
        sc.read_quotes: terms | {"price": prices / 10},
        sc.read_trades: terms | {"id": np.arange(ROWS), "quantity": rng.integers(-99, 99, ROWS)},
        sc.read_shocks: {name: rng.normal(0, 0.02, ROWS).round(6) for name in ("brent", "wti")},
    }
    with tempfile.TemporaryDirectory() as folder:
        for reader, columns in tables.items():
            path = Path(folder, "table.csv")
            pd.DataFrame(columns).to_csv(path, index=False)
            calls = {
                "pandas.read_csv": partial(pd.read_csv, path),
                "spreadcy": partial(reader, path),
            }
            print_table(f"{ROWS:,} rows by {reader.__name__}", race(rounds(calls), seconds))
