"""What all the risk of a trade costs, in cold prices."""

from dataclasses import replace
from functools import partial

import numpy as np

import spreadcy as sc
from benchmarks import workloads
from benchmarks.peers import numpy_kirk
from benchmarks.timing import afresh, print_table, race, rounds
from spreadcy.risk.value.book_value import RESULTS

FEW_ROUNDS = 3  # for calls that may take seconds


def all_risk(model, option, market):
    greeks = model.greeks(option, market)
    return [getattr(greeks, name) for name in RESULTS], model.sensitivities(option, market)


def compare(title, new_model, option, market, seconds):
    calls = {
        "the price": afresh(lambda f: new_model(f).price(option, market)),
        "with deltas and gammas": afresh(lambda f: new_model(f).greeks(option, market)),
        "every Greek and sensitivity": afresh(lambda f: all_risk(new_model(f), option, market)),
    }
    print_table(title, race(rounds(calls), seconds))


def compare_books(seconds):
    calls = {
        "Kirk's prices in plain NumPy": numpy_kirk,
        "a valued book, with all Greeks": workloads.book_valuer(100_000),
    }
    print_table("100,000 lognormal trades in a DataFrame", race(rounds(calls), seconds))


def compare_average(seconds):
    month = sc.Average(np.arange(1, 22) / 252)
    options = {
        "a European": sc.SpreadOption(5.0, 21 / 252),
        "an average of 21 days on both legs": sc.SpreadOption(
            5.0, 21 / 252, fixings=(month, month)
        ),
    }
    calls = {
        name: afresh(lambda f, x=option: all_risk(workloads.new_heston(f), x, workloads.MARKET))
        for name, option in options.items()
    }
    print_table("All the risk of a month on Heston legs, cold", race(rounds(calls), seconds))


def compare_exercise(seconds):
    for title, strikes in {"One option": 5.0, "100 strikes": workloads.STRIKES}.items():
        options = {x: sc.SpreadOption(strikes, 1.0, exercise=x) for x in ("european", "american")}
        market = sc.Market(workloads.SPOTS, workloads.RATE)
        calls = {x: partial(workloads.HESTON.price, own, market) for x, own in options.items()}
        print_table(
            f"{title} on Heston legs, with their laws at hand", race(rounds(calls), seconds)
        )


def dated_valuer(size, pairs):
    """From columns to a valued book. Each pair has two underlyings of its own."""
    rng, today = np.random.default_rng(0), np.datetime64("2025-01-15")
    forwards = {f"{leg} {i}": x for i in range(pairs) for leg, x in (("A", 80.0), ("B", 76.0))}
    marginals = {"A*": sc.Lognormal(0.3), "B*": sc.Lognormal(0.32)}
    data = sc.MarketData(today, forwards, marginals, {"A*/B*": sc.Gaussian(0.9)}, workloads.RATE)
    trades = {
        "pair": [f"A {i % pairs}/B {i % pairs}" for i in range(size)],
        "strike": rng.uniform(0, 8, size),
        "expiry": today + np.timedelta64(30, "D") * rng.integers(1, 25, size),
    }
    return lambda: sc.Book.from_market_data(trades, data).value(progress=False)


def compare_pairs(seconds, size=20_000, counts=(10, 2_000)):
    calls = {f"on {pairs:,} pairs": dated_valuer(size, pairs) for pairs in counts}
    title = f"{size:,} lognormal dated trades, built and valued"
    print_table(title, race(rounds(calls), seconds, FEW_ROUNDS))


def compare_fixings(seconds, counts=(250, 2_500)):
    garch = sc.HestonNandi(omega=6e-6, alpha=8e-6, beta=0.8, gamma=130, h0=2e-4)

    def price(option, factor):
        model = sc.CopulaModel(workloads.moved(garch, factor), sc.Lognormal(0.2), sc.Gaussian(0.8))
        return model.price(option, workloads.MARKET)

    calls = {}
    for count in counts:
        days = sc.Average(np.arange(1, count + 1) / 252)
        option = sc.SpreadOption(5.0, count / 252, fixings=(days, None))
        calls[f"{count:,} daily fixings"] = afresh(partial(price, option))
    print_table("An average on a HestonNandi leg, cold", race(rounds(calls), seconds, FEW_ROUNDS))


def run(seconds: float) -> None:
    for title, strikes in {"One option": 5.0, "100 strikes": workloads.STRIKES}.items():
        option = sc.SpreadOption(strikes, 1.0)
        compare(
            f"{title}, Heston legs under Gumbel",
            workloads.new_heston,
            option,
            workloads.MARKET,
            seconds,
        )
    model, option, market = workloads.book_inputs()
    compare("100,000 lognormal trades", lambda _: replace(model), option, market, seconds)
    compare_books(seconds)
    compare_exercise(seconds)
    compare_average(seconds)
    compare_pairs(seconds)
    compare_fixings(seconds)
