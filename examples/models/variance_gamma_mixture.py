"""Variance Gamma as a finite mixture of normals (Loregian, Mercuri and Rroji, 2012).

Given its gamma clock, a Variance Gamma log-return is normal. Gauss-Laguerre quadrature replaces the
clock by a few values, each with its probability. The result is a `Smile`, so it serves one expiry.
It converges slowly where the expiry is shorter than `nu`, so that is refused.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

import spreadcy as sc


def variance_gamma_mixture(sigma, nu, theta, expiry, nodes=40):
    if expiry < nu:
        raise sc.InputError(f"expiry = {expiry:g} must be at least nu: use VarianceGamma itself")
    # Golub and Welsch's method gives the probabilities without the gamma function's overflow.
    shape, k = expiry / nu, np.arange(nodes)
    values, vectors = eigh_tridiagonal(2 * k + shape, np.sqrt(k * (k + shape - 1))[1:])
    clock, probabilities = nu * values, vectors[0] ** 2
    kept = probabilities > 1e-16
    return sc.Smile(expiry, probabilities[kept], theta * clock[kept], sigma * clock[kept] ** 0.5)


LEG = variance_gamma_mixture(sigma=0.3, nu=0.1, theta=-0.2, expiry=0.5)


if __name__ == "__main__":
    model = sc.CopulaModel(LEG, sc.Lognormal(0.25), sc.Gaussian(0.8))
    print(model.price(sc.SpreadOption([0, 5, 10], 0.5), sc.Market(forward=(55, 50))))
