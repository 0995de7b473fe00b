"""How threads and scenarios scale, and whether memory stays flat."""

import os
import signal
import time

import numpy as np

import spreadcy as sc
from benchmarks import workloads
from benchmarks.processes import in_new_process, peak_megabytes
from benchmarks.timing import print_table, race, rounds
from tests.risk.books import book, price_shocks

EXPIRIES = np.arange(1, 25) / 12


def scenario_run(count: int) -> tuple[float, float]:
    trades, shocks = book(10_000, expiries=EXPIRIES), price_shocks(count)
    start = time.perf_counter()
    trades.scenarios(shocks, progress=False)
    return time.perf_counter() - start, peak_megabytes()


def changing_calls() -> list[float]:
    """Peak memory after 100,000 and after a million calls, each with a new model."""
    option, peaks = sc.SpreadOption(5.0, 0.5), []
    for i in range(1, 1_000_001):
        leg = workloads.moved(workloads.HESTON.leg1, 1 + i * 1e-7)
        model = sc.CopulaModel(leg, sc.Lognormal(0.2 + i * 1e-8), sc.Gumbel(2 + i * 1e-7))
        (model.price if i % 2 else model.greeks)(option, workloads.MARKET)
        if i in (100_000, 1_000_000):
            peaks.append(peak_megabytes())
    return peaks


def interrupt_delay(call) -> float:
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.5)
    start = time.perf_counter()
    try:
        call()
    except KeyboardInterrupt:
        return time.perf_counter() - start - 0.5
    raise RuntimeError("the call ended before the interrupt")


def run(seconds: float) -> None:
    chain, market = sc.SpreadOption(workloads.STRIKES, 1.0), workloads.MARKET
    trades, shocks = book(10_000, expiries=EXPIRIES), price_shocks(50)
    calls = {
        name: lambda n=n: trades.scenarios(shocks, workers=n, progress=False)
        for name, n in {"two threads": 2, "one thread": 1}.items()
    }
    print_table(
        f"10,000 trades by 50 scenarios, on {os.cpu_count()} cores", race(rounds(calls), seconds)
    )

    print("\n10,000 trades under forward shocks, each run in a new process")
    for count in (1_000, 10_000):
        elapsed, peak = in_new_process(scenario_run, count)
        print(f"  {count:>6,} scenarios: {elapsed:6.1f} s, peak memory {peak:.0f} MB")
    peaks = in_new_process(changing_calls)
    print("Peak memory after 100,000 and 1,000,000 new models: {:.1f} and {:.1f} MB".format(*peaks))

    many, model = sc.SpreadOption(np.full(5_000_000, 5.0), 1.0), workloads.HESTON
    delays = [
        interrupt_delay(lambda: model.price(many, market)),
        interrupt_delay(lambda: model.price(chain, market, sc.Midpoint(10**8))),
        interrupt_delay(lambda: model.price(chain, market, sc.MonteCarlo(10**9))),
        interrupt_delay(lambda: trades.scenarios(price_shocks(1000), workers=2, progress=False)),
    ]
    print(f"Slowest answer to Ctrl-C, of four kinds of long call: {max(delays):.3f} s")
