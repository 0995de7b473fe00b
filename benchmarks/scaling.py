"""Time and added memory at a large everyday size and at ten times that, each in a new process."""

import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import spreadcy as sc
from benchmarks import desk
from benchmarks.processes import in_new_process, peak_megabytes
from benchmarks.workloads import HESTON, MARKET, book_valuer
from tests.estimation.simulate import GARCH, garch_returns
from tests.reference import paper_model
from tests.risk.books import book


def price(option, method=None, model=HESTON):
    return partial(model.price, option, MARKET, method)


def price_file(rows: int, folder: Path):
    days = np.datetime64("1700-01-01") + np.arange(rows) * desk.DAY
    with open(folder / "prices.csv", "w") as file:
        file.writelines(f"{day},{50 + np.sin(i):.4f}\n" for i, day in enumerate(days))
    return partial(sc.read_prices, folder / "prices.csv")


def quote_file(rows: int, folder: Path):
    with open(folder / "quotes.csv", "w") as file:
        file.write("strike,call\n")
        file.writelines(f"{i / 4},{1000 / (i + 1):.4f}\n" for i in range(rows))
    return partial(sc.read_quotes, folder / "quotes.csv")


def night(count: int, is_bespoke: bool):
    """All the risk, and four scenarios of prices and vols."""
    table, data = desk.trades(count), desk.market()
    table = desk.with_bespoke_dates(table) if is_bespoke else table

    def run():
        book = sc.Book.from_market_data(table, data)
        return book.value().sensitivities, book.scenarios(desk.shocks(table, 4))

    return run


ONE, DAILY = sc.SpreadOption(5.0, 1.0), paper_model("HestonNandi", "Frank")
WORK = {  # the usual size, and what makes the call
    "strikes": (100_000, lambda n, _: price(sc.SpreadOption(np.linspace(-20, 30, n), 1.0))),
    "Midpoint intervals": (100_000, lambda n, _: price(ONE, sc.Midpoint(n))),
    "Monte Carlo paths": (100_000, lambda n, _: price(ONE, sc.MonteCarlo(n, 0))),
    "GARCH steps": (1000, lambda n, _: price(sc.SpreadOption(5.0, n / 252), model=DAILY)),
    "trades valued": (10_000, lambda n, _: lambda: book(n).value()),
    "lognormal trades valued": (100_000, lambda n, _: book_valuer(n)),
    "trades of the desk": (5000, lambda n, _: night(n, False)),
    "with bespoke dates": (5000, lambda n, _: night(n, True)),
    "rows of prices read": (10_000, price_file),
    "rows of quotes read": (10_000, quote_file),
    "returns in a GARCH fit": (
        5000,
        lambda n, _: partial(sc.fit_marginal, sc.HestonNandi, garch_returns(GARCH, n, 0)),
    ),
    "returns in a copula fit": (
        5000,
        lambda n, _: partial(sc.fit_copula, sc.StudentT, *sc.StudentT(0.8, 4).sample(n, 0).T),
    ),
}


def measure(name: str, size: int) -> tuple[float, float]:
    warnings.simplefilter("ignore", sc.FitWarning)
    with tempfile.TemporaryDirectory() as folder:
        WORK[name][1](100, Path(folder))()  # so that imports are not counted
        call, before = WORK[name][1](size, Path(folder)), peak_megabytes()
        start = time.perf_counter()
        call()
        return time.perf_counter() - start, peak_megabytes() - before


def run(seconds: float) -> None:
    print(f"\n{'At ten times the size':<36}{'time, ms':>10}{'then':>9}{'added MB':>10}{'then':>7}")
    for name, (size, _) in WORK.items():
        usual, large = (
            np.min([in_new_process(measure, name, n) for _ in range(3)], axis=0)
            for n in (size, 10 * size)
        )
        times = f"{usual[0] * 1e3:>10,.1f}{large[0] * 1e3:>9,.0f}"
        print(f"  {size:>7,} {name:<26}{times}{usual[1]:>10.1f}{large[1]:>7.1f}")
