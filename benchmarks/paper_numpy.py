"""The paper's algorithm in vectorised NumPy.

Gil-Pelaez inversion on a fixed grid, linear interpolation of quantiles, and Theorem 1 by the
midpoint rule. Each leg's law is built once for all four copulas.
"""

import numpy as np

import spreadcy as sc
from benchmarks.workloads import PAPER_MODELS, moved
from tests.reference import PAPER, PAPER_EXPIRY

POINTS, FREQUENCIES, NODES = 2000, 100, 10_000


def paper_prices(factor: float) -> list[float]:
    """Return the paper's 60 prices, by marginal, then copula, then strike."""
    (s1, s2), w, prices = PAPER["forward"], (np.arange(NODES) + 0.5) / NODES, []
    for group in PAPER_MODELS:
        cdf1, ppf1 = _law(moved(group[0].leg1, factor))
        cdf2, ppf2 = _law(moved(group[0].leg2, factor))
        b = ppf2(w)
        for model in group:
            for strike in PAPER["strikes"]:
                d3 = cdf1(strike / s1) if strike > 0 else 0
                u = d3 + (1 - d3) * w
                a = ppf1(u)
                first = (1 - d3) * np.mean(a * _h1(model.copula, u, cdf2((s1 * a - strike) / s2)))
                c = _h1(model.copula, w, cdf1((s2 * b + strike) / s1))
                prices.append(s1 * first - s2 * (1 - np.mean(b * c)) - strike * (1 - c.mean()))
    return prices


def _law(leg):
    x, u = np.linspace(-1.8, 1.4, POINTS), np.arange(FREQUENCIES) + 0.5
    terms = np.exp(_LOG_MGF[type(leg)](leg, 1j * u) - 1j * np.outer(x, u)).imag / u
    cdf = np.maximum.accumulate(np.clip(0.5 - terms.sum(1) / np.pi, 1e-12, 1 - 1e-12))
    return (lambda s: np.interp(np.log(s), x, cdf)), (lambda p: np.exp(np.interp(p, cdf, x)))


def _variance_gamma(leg, p):
    def psi(z):
        return -np.log(1 - leg.nu * z * (leg.theta + leg.sigma**2 * z / 2)) / leg.nu

    return PAPER_EXPIRY * (psi(p) - p * psi(1.0))


def _heston(leg, p):
    s, b = leg.sigma, leg.kappa - leg.rho * leg.sigma * p
    d = np.sqrt(b * b + s * s * p * (1 - p))
    r = p * (p - 1) / (b + d)
    g, e = r * s * s / (b + d), np.exp(-d * PAPER_EXPIRY)
    level = r * PAPER_EXPIRY - 2 * np.log((1 - g * e) / (1 - g)) / s**2
    return leg.kappa * leg.theta * level + leg.v0 * r * (1 - e) / (1 - g * e)


def _heston_nandi(leg, p):
    g, a, b = leg.gamma + leg.lam + 0.5, 0 * p, 0 * p
    for _ in range(PAPER["trading_days"]):
        d = 1 - 2 * leg.alpha * b
        a = a + b * leg.omega - np.log(d) / 2
        b = leg.beta * b - p / 2 + (p * p / 2 + leg.alpha * g * b * (g - 2 * p)) / d
    return a + b * leg.h0


_LOG_MGF = {sc.VarianceGamma: _variance_gamma, sc.Heston: _heston, sc.HestonNandi: _heston_nandi}


def _h1(copula, u, v):
    """Return dC/du. The four families are symmetric, so it serves for dC/dv too."""
    t = copula.theta
    if isinstance(copula, sc.Gumbel):
        x = -np.log(u)
        s = (x**t + (-np.log(v)) ** t) ** (1 / t)
        return np.exp(-s) * (x / s) ** (t - 1) / u
    if isinstance(copula, sc.Clayton):
        return (1 + u**t * (v**-t - 1)) ** (-1 - 1 / t)
    if isinstance(copula, sc.Frank):
        a, b = np.exp(-t * u), np.exp(-t * v)
        return a * (1 - b) / (a + b - a * b - np.exp(-t))
    root = np.sqrt((1 + (t - 1) * (u + v)) ** 2 - 4 * u * v * t * (t - 1))
    return 0.5 - (1 + (t - 1) * u - (t + 1) * v) / root / 2
