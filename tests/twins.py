"""Textbook formulas, written for clarity. Extra digits stand in for numerical care."""

from functools import cache
from types import SimpleNamespace

import mpmath as mp
import numpy as np
from scipy.special import ndtr, stdtrit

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


def _inverse_gaussian_garch(leg, p, t):
    eta = mp.mpf(leg.eta)
    drift, periods = (mp.sqrt(1 - 2 * eta) - 1) / eta**2, t * leg.periods_per_year
    a, b = 0, mp.frac(periods) * (p * drift + (1 - mp.sqrt(1 - 2 * eta * p)) / eta**2)
    for _ in range(int(periods)):
        d = 1 - 2 * leg.a * eta**4 * b
        a += leg.w * b - mp.log(d) / 2
        root = mp.sqrt(d) * mp.sqrt(1 - 2 * leg.c * b - 2 * eta * p)
        b = leg.b * b + p * drift + (1 - root) / eta**2
    return a + b * leg.h0


def _levy(exponent):
    """From a year's cumulant generating function, whatever its drift."""
    return lambda leg, p, t: t * (exponent(leg, p) - p * exponent(leg, mp.mpf(1)))


@_levy
def _nig(leg, z):
    def root(x):
        return mp.sqrt(mp.mpf(leg.alpha) ** 2 - (mp.mpf(leg.beta) + x) ** 2)

    return leg.delta * (root(0) - root(z))


@_levy
def _cgmy(leg, z):
    g, m, y = mp.mpf(leg.G), mp.mpf(leg.M), mp.mpf(leg.Y) + 1e-30  # off the poles at 0 and 1
    return leg.C * mp.gamma(-y) * ((m - z) ** y - m**y + (g + z) ** y - g**y)


@_levy
def _jumps(leg, z):
    return leg.intensity * mp.expm1(z * leg.jump_mean + (z * leg.jump_std) ** 2 / 2)


def _smile(leg, p, t):
    def log_moment(z):
        z *= leg.stretch * mp.sqrt(t / leg.expiry)
        kernels = zip(leg.weights, leg.centres, leg.widths, strict=True)
        return mp.log(sum(w * mp.exp(z * c + (z * s) ** 2 / 2) for w, c, s in kernels))

    return log_moment(p) - p * log_moment(1) - (1 - p) * log_moment(0)


def _surface(leg, p, t):
    """The fit has no closed form, so this takes its kernels, and checks only what follows."""
    kernels = [map(mp.mpf, kernel) for kernel in leg.compiled.kernels(float(t)).T.tolist()]
    return mp.log(sum(w * mp.exp(p * c + (p * s) ** 2 / 2) for w, c, s in kernels))


def _exponent(leg, p, t):
    return _EXPONENTS[type(leg).__name__](leg, p, t)


_EXPONENTS = {
    "Lognormal": _lognormal,
    "VarianceGamma": _variance_gamma,
    "Heston": _heston,
    "HestonNandi": _heston_nandi,
    "InverseGaussianGarch": _inverse_gaussian_garch,
    "NIG": _nig,
    "CGMY": _cgmy,
    "Merton": lambda leg, p, t: _lognormal(leg, p, t) + _jumps(leg, p, t),
    "Bates": lambda leg, p, t: _heston(leg, p, t) + _jumps(leg, p, t),
    "Normal": lambda leg, p, t: (p * leg.sigma) ** 2 * t / 2,  # of S_T - F
    "Shifted": lambda leg, p, t: _exponent(leg.base, p, t),
    "Smile": _smile,
    "Surface": _surface,
    "CustomMarginal": lambda leg, p, t: _heston(SimpleNamespace(**dict(leg.parameters)), p, t),
}


@mp.workdps(80)
def cf(leg, u, expiry):
    return complex(mp.exp(_exponent(leg, mp.mpc(0, u), mp.mpf(expiry))))


def gil_pelaez(cf, x):
    """P(X <= x), with no bands and no table, for a `cf` that has died by 2,000."""
    edges = np.append(0, np.geomspace(0.1, 2000, 100))
    return 0.5 - integrate(lambda u: (np.exp(-1j * u * x) * cf(u)).imag / u, edges, 1e-15) / np.pi


# Copulas, as (C, dC/du, density). All but rotations and mixtures are exchangeable.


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


def _t_cdf(x, df):
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def _t_pdf(x, df):
    return (1 + x * x / df) ** (-(df + 1) / 2) / (mp.sqrt(df) * mp.beta(df / 2, 0.5))


@cache
def _t_quantile(u, df):
    if u >= 0.5:
        return -_t_quantile(1 - u, df) if u > 0.5 else mp.mpf(0)
    x = mp.mpf(stdtrit(float(df), float(u)))
    for _ in range(4):
        x -= (_t_cdf(x, df) - u) / _t_pdf(x, df)
    return x


def _student_t(copula, u, v):
    rho, df = mp.mpf(copula.rho), mp.mpf(copula.df)
    x, y = _t_quantile(u, df), _t_quantile(v, df)
    spread = mp.sqrt((1 - rho**2) * (df + x * x) / (df + 1))
    z = (y - rho * x) / spread
    gap, product = float(x - y) ** 2, float(x * y)

    def slope(angle):  # Sheppard's formula, averaged over the common scale
        form = gap / np.cos(angle) ** 2 + 2 * product / (1 + np.sin(angle))
        return np.exp(-copula.df / 2 * np.log1p(form / copula.df)) / (2 * np.pi)

    edges = np.linspace(np.arcsin(copula.rho), np.pi / 2, 20)
    c = min(u, v) - integrate(slope, edges, tol=1e-16)
    return c, _t_cdf(z, df + 1), _t_pdf(z, df + 1) / _t_pdf(y, df) / spread


def _values(copula, u, v):
    """(C, dC/du, dC/dv, density)."""
    name = type(copula).__name__
    if name == "Mixture":
        each = np.array([_values(part, u, v) for part in copula.copulas])
        return np.dot(copula.weights, each) / sum(copula.weights)
    if name == "Rotated":
        turned = {90: (v, 1 - u), 180: (1 - u, 1 - v), 270: (1 - v, u)}[copula.degrees]
        c, h1, h2, density = _values(copula.base, *turned)
        return {
            90: (v - c, h2, 1 - h1, density),
            180: (u + v - 1 + c, 1 - h1, 1 - h2, density),
            270: (u - c, 1 - h2, h1, density),
        }[copula.degrees]
    if name == "Khoudraji":
        a, b = mp.mpf(copula.a), mp.mpf(copula.b)
        x, y = u**a, v**b
        c, h1, h2, density = _values(copula.base, x, y)
        mixed = (1 - a) * ((1 - b) * c / y + b * h2) / x + a * (1 - b) * h1 / y
        slopes = v / y * ((1 - a) * c / x + a * h1), u / x * ((1 - b) * c / y + b * h2)
        return u * v * c / (x * y), *slopes, mixed + a * b * density
    c, h1, density = _COPULAS[name](copula, u, v)
    return c, h1, _COPULAS[name](copula, v, u)[1], density


_COPULAS = {
    "Gumbel": _gumbel,
    "Clayton": _clayton,
    "Frank": _frank,
    "Plackett": _plackett,
    "Gaussian": _gaussian,
    "StudentT": _student_t,
    "Independence": lambda _, u, v: (u * v, v, 1),
    "Comonotonic": lambda _, u, v: (min(u, v), int(v > u), 0),
    "Countermonotonic": lambda _, u, v: (max(u + v - 1, 0), int(u + v > 1), 0),
}


@mp.workdps(60)
def copula_values(copula, u, v):
    """(cdf, h1, h2, logpdf) at one point inside the unit square."""
    *values, density = _values(copula, mp.mpf(u), mp.mpf(v))
    return *map(float, values), float(mp.log(density))


# Prices.


def black(forward, strike, deviation):
    """An undiscounted call, and the probability that it is exercised."""
    d2 = np.log(forward / np.asarray(strike)) / deviation - deviation / 2
    return forward * ndtr(d2 + deviation) - strike * ndtr(d2), ndtr(d2)


def bachelier(margin, deviation):
    """The mean of the positive part of a normal variable, and the probability of that part."""
    d = margin / deviation
    return margin * ndtr(d) + deviation * np.exp(-d * d / 2) / np.sqrt(2 * np.pi), ndtr(d)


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
