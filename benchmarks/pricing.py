"""Prices on both code paths and by the peers. Errors are against Adaptive(tol=1e-12)."""

import spreadcy as sc
from benchmarks.paths import on_baseline_path
from benchmarks.timing import Measurement, measure, print_table
from benchmarks.workloads import own_pricers

TIGHT = sc.Adaptive(tol=1e-12)


def own_measurement(title: str, seconds: float) -> Measurement:
    return measure(own_pricers()[title], own_pricers(TIGHT)[title](1.0), seconds)


def run(seconds: float) -> None:
    from benchmarks.peers import peers

    exact = {title: pricer(1.0) for title, pricer in own_pricers(TIGHT).items()}
    for title in exact:
        rows = [(f"spreadcy, {sc.code_path()}", own_measurement(title, seconds))]
        if sc.code_path() != "baseline":
            rows.append(("spreadcy, baseline", on_baseline_path(own_measurement, title, seconds)))
        for name, pricer, right in peers(title, exact):
            rows.append((name, measure(pricer, right, seconds)))
        print_table(title, rows)
