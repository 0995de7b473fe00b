"""Each hot kernel on both code paths, through the public API, and copulas beside pyvinecopulib."""

from functools import cache, partial

import numpy as np

import spreadcy as sc
from benchmarks.processes import other_path
from benchmarks.timing import afresh, one_round, race
from benchmarks.workloads import HESTON, moved

COPULAS = {
    "gaussian": sc.Gaussian(0.8),
    "student": sc.StudentT(0.8, 4.5),
    "gumbel": sc.Gumbel(2.9),
    "clayton": sc.Clayton(3.0),
    "frank": sc.Frank(8.0),
    "plackett": sc.Plackett(20.0),
}
LEGS = [
    HESTON.leg1,
    sc.VarianceGamma(0.25, 0.05, -0.2),
    sc.HestonNandi(0.0, 7e-6, 0.914, 96.5, h0=6e-4),
    sc.NIG(15, -5, 0.5),
    sc.CGMY(0.6, 9, 12, 0.8),
    sc.Merton(0.2, 1, -0.1, 0.15),
    sc.InverseGaussianGarch(1e-6, -19.3, 4.1e-6, 2.47e7, -6.16e-4, 1e-4),
]


@cache
def points() -> np.ndarray:
    return np.random.default_rng(0).uniform(size=(2, 1_000_000))


@cache
def own_calls() -> dict:
    u, v = points()
    calls = {
        f"{type(copula).__name__} {function}, a million points": partial(
            getattr(copula, function), u, v
        )
        for copula in COPULAS.values()
        for function in ("h1", "hinv1")
    }
    frequencies, law = 40 * u[:10_000], HESTON.leg1.distribution(1.0)
    calls |= {
        f"{type(leg).__name__} cf, 10,000 points": partial(leg.cf, frequencies, 0.25)
        for leg in LEGS
    }
    calls["Heston law, built"] = afresh(lambda x: moved(LEGS[0], x).distribution(1.0))
    calls["Variance Gamma law at a week, built"] = afresh(
        lambda x: moved(LEGS[1], x).distribution(0.02)
    )
    calls["Heston cdf, 10,000 points"] = partial(law.cdf, 2 * u[:10_000])
    calls["Heston ppf, 10,000 points"] = partial(law.ppf, u[:10_000])
    return calls


def own_round(title: str, seconds: float) -> float:
    return one_round(own_calls()[title], seconds)


def peer_calls() -> dict:
    import pyvinecopulib as pv

    table, calls = np.asfortranarray(points().T), {}
    for family, copula in COPULAS.items():
        if hasattr(pv.BicopFamily, family):
            parameters = np.array([[getattr(copula, name)] for name in copula.domains])
            peer = pv.Bicop(family=getattr(pv.BicopFamily, family), parameters=parameters)
            for function, method in (("h1", peer.hfunc1), ("hinv1", peer.hinv1)):
                calls[f"{type(copula).__name__} {function}, a million points"] = partial(
                    method, table
                )
    return calls


def run(seconds: float) -> None:
    peers = peer_calls()
    print(f"\n{'Kernels':<42}{'time, us':>11}{'baseline':>10}{'pyvinecopulib':>15}{'apart':>9}")
    with other_path() as there:
        for title, call in own_calls().items():
            rivals = {
                "own": partial(own_round, title),
                "baseline": partial(there, own_round, title),
            }
            if title in peers:
                rivals["peer"] = partial(one_round, peers[title])
            own, baseline, *peer = race(rivals, seconds / 4).values()
            line = f"  {title:<40}{own * 1e6:>11,.0f}{baseline / own:>10.2f}"
            if peer:
                line += f"{peer[0] / own:>15.1f}{np.abs(call() - peers[title]()).max():>9.0e}"
            print(line)
