"""Prices on every code path and by the peers. Errors are against Adaptive(tol=1e-12)."""

from contextlib import ExitStack
from functools import partial

import spreadcy as sc
from benchmarks.processes import other_path
from benchmarks.timing import afresh, one_round, print_table, race, worst_error
from benchmarks.workloads import exact_prices, own_pricers


def own_round(title: str, seconds: float) -> float:
    return one_round(afresh(own_pricers()[title]), seconds)


def own_error(title: str) -> float:
    return worst_error(own_pricers()[title], exact_prices()[title])


def run(seconds: float) -> None:
    from benchmarks.peers import peers

    exact, own, paths = (
        exact_prices(),
        f"spreadcy, {sc.code_path()}",
        ["avx512", "avx2", "baseline"],
    )
    with ExitStack() as stack:
        narrower = paths[paths.index(sc.code_path()) + 1 :]
        others = {f"spreadcy, {path}": stack.enter_context(other_path(path)) for path in narrower}
        for title in exact:
            rivals, errors = {own: partial(own_round, title)}, {own: own_error(title)}
            for name, there in others.items():
                rivals[name], errors[name] = (
                    partial(there, own_round, title),
                    there(own_error, title),
                )
            for name, pricer, right in peers(title, exact):
                rivals[name] = partial(one_round, afresh(pricer))
                errors[name] = worst_error(pricer, right)
            print_table(title, race(rivals, seconds), errors)
