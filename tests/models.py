"""Examples of every marginal and every copula, for the suites that they must all pass."""

import numpy as np

import spreadcy as sc


def users_heston(u, t, v0, kappa, theta, sigma, rho):
    """As a user would copy it from a textbook."""
    b = kappa - 1j * u * rho * sigma
    d = np.sqrt(b * b + sigma**2 * (u * u + 1j * u))
    g, decay = (b - d) / (b + d), np.exp(-d * t)
    level = (b - d) * t - 2 * np.log((1 - g * decay) / (1 - g))
    return np.exp((kappa * theta * level + v0 * (b - d) * (1 - decay) / (1 - g * decay)) / sigma**2)


def counting_leg(built, sigma=0.3):
    """A lognormal leg that adds (expiry, sigma) to `built` for each law that is built."""

    def function(u, t, sigma):
        if u.size == 5 and u[0] == 0 and u[1] == -1j:  # the checks that start every law
            built.append((t, sigma))
        return np.exp(-0.5 * sigma**2 * t * (u * u + 1j * u))

    return sc.CustomMarginal(function, {"sigma": sigma})


EXPIRY = 0.4  # the only one that the smile knows
HESTON = {"v0": 0.09, "kappa": 1.5, "theta": 0.06, "sigma": 0.5, "rho": -0.6}
MARGINALS = [
    sc.Lognormal(0.3),
    sc.VarianceGamma(0.12, 0.2, -0.14),
    sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7),
    sc.HestonNandi(2.3e-6, 2.9e-6, 0.85, 184.25),
    sc.InverseGaussianGarch(1e-5, -0.45, 4e-6, 1e5, -2e-3, h0=2e-4),
    sc.NIG(15, -5, 0.9),
    sc.CGMY(0.6, 8, 12, 0.8),
    sc.Merton(0.2, 1.5, -0.1, 0.15),
    sc.Bates(0.04, 1, 0.05, 0.2, -0.7, 2, 0.02, 0.08),
    sc.Normal(14),
    sc.Shifted(sc.Merton(0.1, 1, 0.05, 0.1), 70),
    sc.Smile(EXPIRY, [0.2, 0.5, 0.3], [-0.2, 0, 0.1], [0.25, 0.12, 0.15]),
    sc.CustomMarginal(users_heston, HESTON),
    sc.Surface.from_deltas([[0.25], [1]], [0.8, 0.5, 0.2], [[0.34, 0.3, 0.31], [0.3, 0.28, 0.29]]),
]
COPULAS = [
    sc.Gumbel(2.9),
    sc.Clayton(6.57),
    sc.Frank(-4.0),
    sc.Plackett(50.52),
    sc.Gaussian(0.9),
    sc.StudentT(0.5, 5.3),
    sc.Independence(),
    sc.Comonotonic(),
    sc.Countermonotonic(),
    sc.Rotated(sc.Clayton(2), 90),
    sc.Rotated(sc.Gumbel(2), 180),
    sc.Mixture([sc.Clayton(3), sc.Rotated(sc.Gumbel(1.5), 270)], [3, 1]),
    sc.Khoudraji(sc.Gumbel(4), 0.7, 0.9),
]


def name(model):
    return type(model).__name__
