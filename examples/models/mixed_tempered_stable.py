"""The Mixed Tempered Stable law (Rroji and Mercuri, 2015), as a Levy process.

It is Variance Gamma with its Brownian motion replaced by a tempered stable process: that process,
with a drift `theta` and a variance of `sigma**2` a year, runs on a gamma clock whose variance is
`nu` a year. `alpha`, in (0, 2] and not 1, sets how active the small jumps are. `up` and `down`
temper the large jumps of the log-price, so that one of size x is damped by exp(-up x) or
exp(-down |x|). At `alpha = 2` the model is Variance Gamma, and as `nu` vanishes it is CGMY.

At an expiry under about `nu / 2` its density has a pole, which `CustomMarginal` refuses.
"""

import numpy as np

import spreadcy as sc


def tempered_stable(z, alpha, up, down):
    """The cumulant function of a tempered stable law with mean 0 and variance 1."""
    jumps = (up - z) ** alpha - up**alpha + (down + z) ** alpha - down**alpha
    mean = alpha * (down ** (alpha - 1) - up ** (alpha - 1))
    return (jumps - mean * z) / (alpha * (alpha - 1) * (up ** (alpha - 2) + down ** (alpha - 2)))


def characteristic_function(u, expiry, sigma, nu, theta, alpha, up, down):
    def cumulant(z):
        per_unit_of_clock = theta * z + sigma**2 * tempered_stable(z, alpha, up, down)
        return -expiry / nu * np.log(1 - nu * per_unit_of_clock)

    return np.exp(cumulant(1j * u) - 1j * u * cumulant(1.0))


LEG = sc.CustomMarginal(
    characteristic_function,
    {"sigma": 0.3, "nu": 0.05, "theta": -0.1, "alpha": 1.5, "up": 12.0, "down": 8.0},
)


if __name__ == "__main__":
    model = sc.CopulaModel(LEG, sc.Lognormal(0.25), sc.Gaussian(0.8))
    print(model.price(sc.SpreadOption([0, 5, 10], 0.5), sc.Market(forward=(55, 50))))
