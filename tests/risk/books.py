"""A random book on two pairs that share an underlying."""

import numpy as np

import spreadcy as sc

MODELS = {
    "brent/wti": sc.CopulaModel(
        sc.Heston(0.09, 1.5, 0.08, 0.3, -0.5), sc.Lognormal(0.32), sc.Gumbel(2.9)
    ),
    "gasoil/brent": sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.28), sc.Gaussian(0.85)),
}
MARKETS = {
    "brent/wti": sc.Market((80, 75), 0.04),
    "gasoil/brent": sc.Market(spot=(92, 80), rate=0.04, dividend=(0.02, 0.01)),
}


def trades(n, expiries=(0.1, 0.5, 1.0)):
    rng = np.random.default_rng(0)
    return {
        "id": [f"T{i}" for i in range(n)],
        "pair": rng.choice(list(MODELS), n),
        "kind": rng.choice(["call", "put"], n),
        "strike": rng.uniform(-5, 20, n).round(1),
        "expiry": rng.choice(expiries, n),
        "quantity": rng.integers(-50, 50, n),
    }


def book(n, **options):
    return sc.Book(trades(n, **options), MODELS, MARKETS)


def price_shocks(n):
    moves = np.random.default_rng(1).normal(0, 0.02, (3, n))
    return dict(zip(["brent", "wti", "gasoil"], moves, strict=True))
