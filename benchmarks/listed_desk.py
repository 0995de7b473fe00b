"""A desk whose trades are written as they are listed: what a night's risk costs, in passes.

Half of the trades are averages on nearby futures, which roll inside the month. The desk is in
`tests/risk/listed_desk.py`, and `benchmarks/desk.py` says what a pass is.
"""

import time
import warnings
from functools import partial
from typing import Any

import spreadcy as sc
from benchmarks.desk import ROUNDS, cold, kirk_pass
from benchmarks.processes import in_new_process, peak_megabytes
from benchmarks.timing import Round, print_table, race
from tests.risk import listed_desk
from tests.risk.listed_desk import TRADES, TWO_LEGS, market, shocks

Table = dict[str, Any]
PRICE_SCENARIOS, VOL_SCENARIOS = 250, 56
FEW_SCENARIOS = 4
UNUSED_COLUMNS = 100


def trades(count: int) -> Table:
    return listed_desk.trades(count, mix=TWO_LEGS)


def all_risk(table: Table, data: sc.MarketData) -> object:
    value = sc.Book.from_market_data(table, data).value(progress=False)
    return value.ladder(), value.sensitivities


def risk_round(table: Table) -> Round:
    return cold(lambda: partial(all_risk, table, market()))


def run_scenarios(book: sc.Book, moves: Table, workers: int = 1) -> object:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.InputWarning)  # which names the unused columns
        return book.scenarios(moves, workers=workers, progress=False, unused="ignore")


def scenarios_round(table: Table, moves: Table, workers: int = 1) -> Round:
    return cold(
        lambda: partial(run_scenarios, sc.Book.from_market_data(table, market()), moves, workers)
    )


def night(seconds: float, count: int) -> None:
    table = trades(count)

    def each_scenario(number: int, vols: bool, workers: int = 1) -> Round:
        """With its share of the work that a run does once, such as today's prices."""
        number = max(number * count // TRADES, 1)
        whole = scenarios_round(table, shocks(number, vols), workers)
        return lambda budget: whole(budget) / number

    rivals = {
        "a pass of QuantLib's KirkEngine": kirk_pass(count),
        "built, with all Greeks, ladder and quotes' vegas": risk_round(table),
        f"each of {PRICE_SCENARIOS} scenarios of prices": each_scenario(PRICE_SCENARIOS, False),
        f"each of {VOL_SCENARIOS} scenarios of prices and vols": each_scenario(VOL_SCENARIOS, True),
        "the same on two threads": each_scenario(VOL_SCENARIOS, True, 2),
    }
    print_table(f"A listed desk of {count:,} trades, in passes", race(rivals, seconds, ROUNDS))


def long_averages(seconds: float, lengths: tuple[int, ...] = (30, 300, 750)) -> None:
    def greeks(table: Table, data: sc.MarketData) -> object:
        return sc.Book.from_market_data(table, data).value(progress=False)

    def over(days: int) -> Round:
        return cold(lambda: partial(greeks, listed_desk.long_crack(days), market()))

    rivals = {f"over {days} days": over(days) for days in lengths}
    print_table("One rolling crack's Greeks", race(rivals, seconds, ROUNDS))


def unused_columns(seconds: float, count: int, columns: int = UNUSED_COLUMNS) -> None:
    table, used = trades(count), {"CL*": [0.01]}
    unused = listed_desk.unused_shocks(columns, 1)
    rivals = {
        "with no unused column": scenarios_round(table, used),
        f"with {columns} unused columns": scenarios_round(table, used | unused),
    }
    print_table(f"One scenario of {count:,} listed trades", race(rivals, seconds, ROUNDS))


def measure(count: int, scenarios: int, with_risk: bool) -> tuple[float, float]:
    """The time of one run, and what it adds to this process's peak of memory."""

    def work(table: Table, data: sc.MarketData, moves: Table) -> None:
        if with_risk:
            all_risk(table, data)
        run_scenarios(sc.Book.from_market_data(table, data), moves)

    work(trades(10), market(), {"CL*": [0.01]})  # so that imports are not counted
    arguments = trades(count), market(), shocks(scenarios)
    before, start = peak_megabytes(), time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start, peak_megabytes() - before


def at_ten_times(count: int) -> None:
    scenarios = max(VOL_SCENARIOS * count // TRADES, 1)
    runs = {
        f"{count:,} trades: risk, {FEW_SCENARIOS} scenarios": [
            (size, FEW_SCENARIOS, True) for size in (count, 10 * count)
        ],
        f"{scenarios} scenarios of prices and vols": [
            (count, size, False) for size in (scenarios, 10 * scenarios)
        ],
    }
    title = "The listed desk at ten times the size"
    print(f"\n{title:<40}{'time, ms':>10}{'then':>9}{'added MB':>10}{'then':>7}")
    for name, sizes in runs.items():
        usual, large = (in_new_process(measure, *arguments) for arguments in sizes)
        times = f"{usual[0] * 1e3:>10,.1f}{large[0] * 1e3:>9,.0f}"
        print(f"  {name:<38}{times}{usual[1]:>10.1f}{large[1]:>7.1f}")


def run(seconds: float, count: int = TRADES) -> None:
    night(seconds, count)
    long_averages(seconds)
    unused_columns(seconds, count)
    at_ten_times(count)
