"""What all the risk of a trade costs, in cold prices."""

from dataclasses import replace

import spreadcy as sc
from benchmarks import workloads
from benchmarks.peers import numpy_kirk
from benchmarks.timing import afresh, print_table, race, rounds
from spreadcy.risk.valuation import RESULTS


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
