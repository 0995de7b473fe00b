"""Prices on both code paths and by the peers. Errors are against Adaptive(tol=1e-12)."""

from functools import partial

import spreadcy as sc
from benchmarks.processes import baseline_path
from benchmarks.timing import afresh, one_round, print_table, race, worst_error
from benchmarks.workloads import exact_prices, own_pricers


def own_round(title: str, seconds: float) -> float:
    return one_round(afresh(own_pricers()[title]), seconds)


def own_error(title: str) -> float:
    return worst_error(own_pricers()[title], exact_prices()[title])


def run(seconds: float) -> None:
    from benchmarks.peers import peers

    exact, own, other = exact_prices(), f"spreadcy, {sc.code_path()}", "spreadcy, baseline path"
    with baseline_path() as there:
        for title in exact:
            rivals = {own: partial(own_round, title), other: partial(there, own_round, title)}
            errors = {own: own_error(title), other: there(own_error, title)}
            for name, pricer, right in peers(title, exact):
                rivals[name] = partial(one_round, afresh(pricer))
                errors[name] = worst_error(pricer, right)
            print_table(title, race(rivals, seconds), errors)
