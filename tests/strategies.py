"""Hypothesis strategies over the ranges of `data/spread_prices.jsonl`."""

import math
from functools import partial

from hypothesis import strategies as st

import spreadcy as sc


def between(low, high):
    """Evenly spread numbers: `st.floats` spends most of a short run next to zero."""
    return st.integers(0, 250).map(lambda step: low + (high - low) * step / 250)


def log_between(low, high):
    return between(math.log(low), math.log(high)).map(math.exp)


@st.composite
def _heston_nandi(draw):
    alpha, beta = draw(between(1e-6, 1e-5)), draw(between(0.5, 0.92))
    persistence, lam = draw(between(beta, 0.99)), draw(between(-1, 2))
    skew = draw(st.sampled_from([1, -1])) * math.sqrt((persistence - beta) / alpha)
    omega, h0 = draw(between(0, 1e-5)), draw(between(8e-5, 9e-4))
    return sc.HestonNandi(omega, alpha, beta, skew - lam - 0.5, lam, h0)


marginals = st.one_of(
    st.builds(sc.Lognormal, between(0.05, 0.9)),
    st.builds(sc.VarianceGamma, between(0.1, 0.45), log_between(0.004, 0.5), between(-0.4, 0.1)),
    st.builds(
        sc.Heston,
        v0=between(0.02, 0.36),
        kappa=between(0.4, 6),
        theta=between(0.03, 0.25),
        sigma=between(1e-7, 0.9),
        rho=between(-0.9, 0.2),
    ),
    _heston_nandi(),
    st.builds(sc.NIG, between(12, 30), between(-6, 2), between(0.5, 2)),
    st.builds(sc.CGMY, between(0.3, 1), between(6, 12), between(8, 20), between(0.6, 1.4)),
    st.builds(
        sc.Merton, between(0.1, 0.4), between(0.2, 3), between(-0.15, 0.05), between(0.03, 0.2)
    ),
)

# Dependence rises with the parameter in every family.
PARAMETERS = {
    sc.Gumbel: log_between(1, 40),
    sc.Clayton: log_between(0.05, 120),
    sc.Frank: between(-7, 7.3).map(math.sinh),
    sc.Plackett: log_between(0.005, 1e5),
    sc.Gaussian: between(-2.3, 5).map(math.tanh),
    partial(sc.StudentT, df=3.3): between(-0.9, 0.99),
}
copulas = st.one_of(
    *(st.builds(family, values) for family, values in PARAMETERS.items()),
    st.builds(sc.StudentT, between(-0.7, 0.95), between(2.5, 15)),
)
models = st.builds(sc.CopulaModel, marginals, marginals, copulas)

expiries = st.sampled_from([0.25, 1 / 252, 5 / 252, 21 / 252, 90 / 252, 1.0, 3.0])
markets = st.builds(
    sc.Market, forward=st.tuples(between(80, 120), between(70, 130)), rate=between(-0.01, 0.08)
)
strikes = between(-30, 30)
