"""A jump-diffusion whose jumps come in clusters, as a Hawkes process makes them.

The log-price has the volatility `sigma`, and normal jumps with `jump_mean` and `jump_std`. Their
intensity starts at `intensity` a year, rises by `excitation` at each jump, and decays at the rate
`kappa` towards `baseline`. With no excitation, and a start at the baseline, it is Merton's model.
"""

import math

import numpy as np

import spreadcy as sc


def characteristic_function(
    u, expiry, sigma, intensity, baseline, kappa, excitation, jump_mean, jump_std
):
    def jump_moment(z):
        return np.exp(z * jump_mean + 0.5 * (z * jump_std) ** 2)

    z = 1j * u
    moment, compensation = jump_moment(z), 1 + z * (jump_moment(1.0) - 1)

    def slope(b):
        return moment * np.exp(excitation * b) - compensation - kappa * b

    # The exponent is a + b * intensity (Duffie, Pan and Singleton, 2000). The Runge-Kutta steps are
    # fixed, as adaptive ones would make the function rough in u.
    steps = math.ceil(20 * max(1.0, (kappa + excitation) * expiry))
    a, b, dt = 0.0, 0.0, expiry / steps
    for _ in range(steps):
        k1 = slope(b)
        k2 = slope(b + 0.5 * dt * k1)
        k3 = slope(b + 0.5 * dt * k2)
        k4 = slope(b + dt * k3)
        a = a + kappa * baseline * dt * (b + dt * (k1 + k2 + k3) / 6)
        b = b + dt * (k1 + 2 * k2 + 2 * k3 + k4) / 6
    return np.exp(0.5 * sigma**2 * expiry * z * (z - 1) + a + b * intensity)


LEG = sc.CustomMarginal(
    characteristic_function,
    {
        "sigma": 0.2,
        "intensity": 4.0,
        "baseline": 2.0,
        "kappa": 8.0,
        "excitation": 5.0,
        "jump_mean": -0.04,
        "jump_std": 0.07,
    },
)


if __name__ == "__main__":
    model = sc.CopulaModel(LEG, sc.Lognormal(0.25), sc.Gaussian(0.8))
    print(model.price(sc.SpreadOption([0, 5, 10], 0.5), sc.Market(forward=(55, 50))))
