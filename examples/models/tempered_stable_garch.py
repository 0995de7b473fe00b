"""A GARCH(1,1) with tempered stable innovations, after Mercuri (2008), under the pricing measure.

A day's log-return is `drift * h - Z`. The shock Z is positive and tempered stable, with variance h,
so returns are skewed to the left. Its index `alpha` is in (0, 1), and a shock of size x is damped
by exp(-tempering x). The next day's variance is

    omega + beta * h + reaction * Z * (1 - alpha) / tempering,

where the last term has the mean `reaction * h`. At `alpha = 1/2` the shock is inverse Gaussian.
"""

import numpy as np

import spreadcy as sc

DAYS_PER_YEAR = 252


def characteristic_function(u, expiry, omega, beta, reaction, alpha, tempering, h0):
    def shock(z):
        """The cumulant function of Z, for a variance of 1."""
        return tempering**2 * (1 - (1 - z / tempering) ** alpha) / (alpha * (1 - alpha))

    z, drift, feedback = 1j * u, -shock(-1.0), reaction * (1 - alpha) / tempering
    days, fraction = divmod(expiry * DAYS_PER_YEAR, 1.0)
    # Going back from expiry, the exponent is a + b * h, where h is the variance of the day ahead.
    a, b = 0.0, fraction * (drift * z + shock(-z))
    for _ in range(int(days)):
        a, b = a + omega * b, beta * b + drift * z + shock(feedback * b - z)
    return np.exp(a + b * h0)


LEG = sc.CustomMarginal(
    characteristic_function,
    {"omega": 2e-5, "beta": 0.6, "reaction": 0.35, "alpha": 0.6, "tempering": 60.0, "h0": 4e-4},
)


if __name__ == "__main__":
    model = sc.CopulaModel(LEG, sc.Lognormal(0.25), sc.Gaussian(0.8))
    print(model.price(sc.SpreadOption([0, 5, 10], 0.5), sc.Market(forward=(55, 50))))
