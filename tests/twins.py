"""Textbook formulas, written for clarity. Extra digits stand in for numerical care."""

import mpmath as mp
import numpy as np
from scipy.special import ndtr

# Characteristic functions, as log E[(S_T / F) ** p] with p = iu.


def _lognormal(leg, p, t):
    return (p * p - p) * leg.sigma**2 * t / 2


def _variance_gamma(leg, p, t):
    def exponent(z):
        return -mp.log(1 - z * leg.theta * leg.nu - (z * leg.sigma) ** 2 * leg.nu / 2) / leg.nu

    return t * (exponent(p) - p * exponent(mp.mpf(1)))


def _heston(leg, p, t):
    sigma = mp.mpf(leg.sigma or 1e-25)
    b = leg.kappa - p * leg.rho * sigma
    d = mp.sqrt(b * b - sigma**2 * (p * p - p))
    g, decay = (b - d) / (b + d), mp.exp(-d * t)
    level = (b - d) * t - 2 * mp.log((1 - g * decay) / (1 - g))
    slope = (b - d) * (1 - decay) / (1 - g * decay)
    return (level * leg.kappa * leg.theta + slope * leg.v0) / sigma**2


def _heston_nandi(leg, p, t):
    gamma = mp.mpf(leg.gamma) + leg.lam + 0.5
    periods = t * leg.periods_per_year
    a, b = 0, mp.frac(periods) * (p * p - p) / 2
    for _ in range(int(periods)):
        d = 1 - 2 * leg.alpha * b
        a += leg.omega * b - mp.log(d) / 2
        b = p * (gamma - 0.5) - gamma**2 / 2 + leg.beta * b + (p - gamma) ** 2 / (2 * d)
    stationary = (leg.omega + leg.alpha) / (1 - leg.beta - leg.alpha * gamma**2)
    return a + b * (stationary if leg.h0 is None else leg.h0)


_EXPONENTS = {
    "Lognormal": _lognormal,
    "VarianceGamma": _variance_gamma,
    "Heston": _heston,
    "HestonNandi": _heston_nandi,
}


@mp.workdps(80)
def cf(leg, u, expiry):
    return complex(mp.exp(_EXPONENTS[type(leg).__name__](leg, mp.mpc(0, u), mp.mpf(expiry))))


# Copulas, as (C, dC/du, density).


def _gumbel(copula, u, v):
    t, x, y = mp.mpf(copula.theta), -mp.log(u), -mp.log(v)
    s = (x**t + y**t) ** (1 / t)
    c = mp.exp(-s)
    density = c / (u * v) * (x * y / s**2) ** (t - 1) * (1 + (t - 1) / s)
    return c, c / u * (x / s) ** (t - 1), density


def _clayton(copula, u, v):
    t = mp.mpf(copula.theta)
    c = (u**-t + v**-t - 1) ** (-1 / t)
    return c, (c / u) ** (1 + t), (1 + t) * c ** (1 + 2 * t) / (u * v) ** (1 + t)


def _frank(copula, u, v):
    t = mp.mpf(copula.theta)
    with mp.extraprec(int(2 * abs(t))):  # d cancels down to exp(-t)
        a, b, g = mp.expm1(-t * u), mp.expm1(-t * v), mp.expm1(-t)
        d = g + a * b
        return -mp.log(d / g) / t, mp.exp(-t * u) * b / d, -t * g * mp.exp(-t * (u + v)) / d**2


def _plackett(copula, u, v):
    t = mp.mpf(copula.theta)
    s = 1 + (t - 1) * (u + v)
    root = mp.sqrt(s * s - 4 * u * v * t * (t - 1))
    density = t * (1 + (t - 1) * (u + v - 2 * u * v)) / root**3
    return (s - root) / (2 * (t - 1)), (1 - (s - 2 * t * v) / root) / 2, density


def _gaussian(copula, u, v):
    rho = mp.mpf(copula.rho)
    x, y = (mp.sqrt(2) * mp.erfinv(2 * w - 1) for w in (u, v))
    spread = mp.sqrt(1 - rho**2)
    z = (y - rho * x) / spread
    gap, product = float(x - y) ** 2, float(x * y)

    def slope(angle):  # Sheppard's formula: dC/d(arcsin rho)
        return np.exp(-gap / (2 * np.cos(angle) ** 2) - product / (1 + np.sin(angle))) / (2 * np.pi)

    c = u * v + integrate(slope, np.linspace(0, np.arcsin(copula.rho), 20), tol=1e-16)
    return c, mp.ncdf(z), mp.npdf(z) / mp.npdf(y) / spread


_COPULAS = {
    "Gumbel": _gumbel,
    "Clayton": _clayton,
    "Frank": _frank,
    "Plackett": _plackett,
    "Gaussian": _gaussian,
}


@mp.workdps(60)
def copula_values(copula, u, v):
    """(cdf, h1, logpdf) at one point inside the unit square."""
    c, h1, density = _COPULAS[type(copula).__name__](copula, mp.mpf(u), mp.mpf(v))
    return float(c), float(h1), float(mp.log(density))


# Prices.


def black(forward, strike, deviation):
    """An undiscounted call, and the probability that it is exercised."""
    d2 = np.log(forward / np.asarray(strike)) / deviation - deviation / 2
    return forward * ndtr(d2 + deviation) - strike * ndtr(d2), ndtr(d2)


def integrate(f, edges, tol=1e-13):
    """Gauss-Legendre between `edges`, halving each panel until its halves agree with it."""
    nodes, weights = np.polynomial.legendre.leggauss(10)

    def rule(a, b):
        return f((a + b)[:, None] / 2 + (b - a)[:, None] / 2 * nodes) @ weights * (b - a) / 2

    total, a, b = 0.0, edges[:-1], edges[1:]
    while 0 < a.size < 100_000:
        mid = (a + b) / 2
        halves = rule(a, mid) + rule(mid, b)
        rough = ~(np.abs(halves - rule(a, b)) <= tol * (1 + np.abs(b - a)))
        total += halves[~rough].sum()
        a, b = np.append(a[rough], mid[rough]), np.append(mid[rough], b[rough])
    assert a.size == 0, "the integrand is too noisy"
    return total


def spread_call(model, strike, expiry, forward):
    """The undiscounted integral of P(S2 + K < s < S1), and a bound on what its range leaves out."""
    first = model.leg1.distribution(expiry, forward[0])
    second = model.leg2.distribution(expiry, forward[1])

    def between(s):
        v = second.cdf(s - strike)
        return v - model.copula.cdf(first.cdf(s), v)

    levels = ndtr(np.linspace(-7, 7, 141))
    top = first.ppf(levels[-1])
    edges = np.unique(np.minimum(np.append(first.ppf(levels), second.ppf(levels) + strike), top))
    return integrate(between, edges), first.call(top) + 1e-14 * top
